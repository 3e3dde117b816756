"""symrel study"""

import json
import os
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Annotated

import typer

from symrel.cli import flags, grids, streams
from symrel.cli.status import Status
from symrel.errors import InputError

if TYPE_CHECKING:
    from rich.console import RenderableType

    from symrel.methods.result import Result
    from symrel.model.model import Model
    from symrel.studies.batch import Rows
    from symrel.studies.grid import Grid
    from symrel.studies.plan import Plan

Out = Annotated[str | None, typer.Option("--out", metavar="FILE", help="Write every point to .csv, .xlsx or .json.")]
_MOST_ROWS, _ROWS_AT_EACH_END = 100, 15
_MOST_LABELS, _LABEL_WIDTH = 3, 24
_MOST_WARNINGS = 10


def study(
    file: flags.ModelFile,
    vary: grids.Vary = None,
    cases: grids.Cases = None,
    out: Out = None,
    method: flags.Method = None,
    flim: flags.Flim = None,
    settings: flags.Settings = None,
    seed: flags.Seed = None,
    samples: flags.Samples = None,
    cov: flags.Cov = None,
    at: flags.At = None,
    as_json: flags.Json = False,
) -> None:
    """Analyse a grid of parameter values, times a table of cases."""
    from symrel.cli import inputs, outputs
    from symrel.cli.progress import progress_bar
    from symrel.model.model import points_of
    from symrel.studies.batch import Rows
    from symrel.studies.plan import make_plan
    from symrel.studies.study import as_table, study_grid
    from symrel.tables.writer import suffix_of, write_pieces, write_table

    model, changed = inputs.open_model(file, settings)
    grid = study_grid(model, grids.axes(model, "--vary", vary) or None, cases)
    if both := [name for name in grid.varied if name in changed]:
        raise InputError(f"{both[0]} has a value from --set, but the study varies it. Give its values in one place.")
    if out is not None:
        _check_out(out, grid.size, {"model": file, "table of cases": cases})
    for warning in grid.warnings:
        streams.warn(warning)

    json_file = out if out and suffix_of(out) == ".json" else None
    rows, shown = Rows(grid.size, {}), dict[int, "Result"]()
    with progress_bar("study") as progress:
        structure = points_of(model).structure
        plan = make_plan(structure, flim, method, seed=seed, samples=samples, cov=cov, at=at, progress=progress)
        results = _results(model, plan, grid, rows, shown, every=as_json or bool(json_file))
        lines = _echoed(_json_lines(model, grid, results), as_json)
        if json_file:
            write_pieces(json_file, (f"{line}\n".encode() for line in lines))
        else:
            for _ in lines:
                pass  # the analyses run as the lines are drawn
    try:
        if out and not json_file:
            write_table(as_table(points_of(model), plan, grid, rows), out)
        if not as_json:
            outputs.show([_report(grid, rows, shown, out)])
    finally:  # last, where they are seen
        _warn(grid, rows)
    if _failures(rows) == grid.size:
        streams.tell("error: No point of the study has an answer.")
        raise typer.Exit(Status.NO_ANSWER)


def _check_out(out: str, size: int, sources: Mapping[str, str | None]) -> None:
    from symrel.tables.writer import check_table_path, suffix_of
    from symrel.text import check_writable

    check_writable(out)
    for role, path in sources.items():
        if path and os.path.exists(out) and os.path.samefile(out, path):
            raise InputError(f"--out {out} would overwrite the {role}. Choose another name.")
    if suffix_of(out) not in (".csv", ".xlsx", ".json"):
        raise InputError(f"--out {out} does not say what to write. End the name with .csv, .xlsx or .json.")
    if suffix_of(out) != ".json":
        check_table_path(out, size)


def _results(
    model: "Model", plan: "Plan", grid: "Grid", rows: "Rows", shown: "dict[int, Result]", *, every: bool
) -> "Iterator[Result]":
    """One pass that fills `rows` and `shown`. A Result costs far more than a row, so `every` is only for JSON."""
    from symrel.frozen import FrozenDict
    from symrel.model.model import points_of
    from symrel.studies.batch import batches, gather

    ends = range(_ROWS_AT_EACH_END)
    listed = set(range(grid.size)) if grid.size <= _MOST_ROWS else {*ends, *(grid.size - 1 - i for i in ends)}
    for indices, batch in batches(points_of(model), plan, grid):
        part = range(int(indices[0]), int(indices[-1]) + 1)
        gather(rows, part.start, batch.rows())
        labels = {name: values.tolist() for name, values in grid.labels(indices).items()}
        for index in part if every else sorted(index for index in listed if index in part):
            column = index - part.start
            result = replace(batch.result(column), labels=FrozenDict({k: v[column] for k, v in labels.items()}))
            if index in listed:
                shown[index] = result
            if every:
                yield result


def _json_lines(model: "Model", grid: "Grid", results: "Iterable[Result]") -> Iterator[str]:
    """One object, with a point on each line, so that it never has to be in memory as a whole."""
    from symrel.cli.outputs import JSON_FORMAT, model_warnings

    shared = [*model_warnings(model), *grid.warnings]
    yield f'{{"format": {JSON_FORMAT}, "results": ['
    for count, result in enumerate(results, 1):
        record = result.to_dict()
        record["warnings"] = [*shared, *record["warnings"]]
        yield json.dumps(record, allow_nan=False) + ("," if count < grid.size else "")
    yield "]}"


def _echoed(lines: Iterable[str], to_stdout: bool) -> Iterator[str]:
    for line in lines:
        if to_stdout:
            streams.write(line)
        yield line


def _report(grid: "Grid", rows: "Rows", shown: "Mapping[int, Result]", out: str | None) -> "RenderableType":
    import numpy as np

    from symrel.report import wording
    from symrel.report.layout import VERDICT_STYLES, Cell, section, table, text

    first, labels = shown[0], list(grid.case_labels)[:_MOST_LABELS]
    bounded, targets = any(map(wording.is_bound, shown.values())), {point.target for point in shown.values()}
    one_target = first.target if len(targets) == 1 else None
    headers = [*(f"<{_clipped(name)}" for name in labels), *grid.varied]
    headers += ["beta low", "beta high", "pf upper"] if bounded else ["beta", "", "pf"]
    headers += ["c.o.v.", "target", "<" if one_target is None else f"<target {wording.parameter(one_target)}"]
    lines: list[list[Cell]] = []
    for index, point in shown.items():
        line: list[Cell] = [_clipped(str(point.labels[name])) for name in labels]
        line += [wording.parameter(point.parameters[name]) for name in grid.varied]
        line += [
            wording.beta(point.beta, point.target),
            wording.beta(point.bounds.beta_high if point.bounds else None, point.target) if bounded else "",
            wording.probability(point.pf),
            "" if point.cov is None else wording.share(point.cov),
            wording.number(point.target) if len(targets) > 1 else "",
        ]
        if index in rows.unanswered:
            line.append(text(point.status.replace("not_converged", "no answer").replace("_", " "), "bold red"))
        else:
            line.append(text(point.verdict, VERDICT_STYLES[point.verdict]) if point.verdict else "")
        if index and index - 1 not in shown:
            lines.append(["..." if cell != "" and isinstance(cell, str) else "" for cell in line])
        lines.append(line)
    notes = []
    if len(shown) < grid.size:
        if not np.isnan(beta := rows.numbers["beta"]).all():
            for word, index in (("lowest", int(np.nanargmin(beta))), ("highest", int(np.nanargmax(beta)))):
                notes.append(f"The {word} beta is {wording.beta(beta[index], one_target)}, at {_place(grid, index)}.")
        notes.append(f"{grid.size - len(shown):,} points are not shown." + ("" if out else " --out FILE writes all."))
    if out:
        notes.append(f"Wrote {wording.count(grid.size, 'point')} to {out}.")
    title = f"{wording.limit_state_name(first)}: {wording.count(grid.size, 'point')}"
    instant = "" if first.at is None else f", at time {wording.parameter(first.at)}"
    return section(f"{title} by {wording.method_name(first.method)}{instant}", table(headers, lines), *map(text, notes))


def _clipped(label: str) -> str:
    return label if len(label) <= _LABEL_WIDTH else label[: _LABEL_WIDTH - 3] + "..."


def _place(grid: "Grid", index: int) -> str:
    import numpy as np

    from symrel.report.wording import parameter

    return ", ".join(f"{name} = {parameter(values[0])}" for name, values in grid.values(np.array([index])).items())


def _failures(rows: "Rows") -> int:
    """As in run, finding no failure is an answer."""
    from symrel.methods.result import NOT_CONVERGED

    return sum(status == NOT_CONVERGED for status, _ in rows.unanswered.values())


def _warn(grid: "Grid", rows: "Rows") -> None:
    """Each warning once, however many points repeat it; those without an answer come first."""
    from symrel.methods.result import NOT_CONVERGED

    sources: dict[str, list[int]] = {}
    for index, (status, reason) in sorted(rows.unanswered.items()):
        sources.setdefault(f"No answer. {reason}" if status == NOT_CONVERGED else reason, []).append(index)
    for index, texts in sorted(rows.warnings.items()):
        for warning in texts:
            sources.setdefault(warning, []).append(index)
    for warning, (first, *others) in list(sources.items())[:_MOST_WARNINGS]:
        streams.warn(f"At {_place(grid, first)}{f' and {len(others):,} more' if others else ''}: {warning}")
    if len(sources) > _MOST_WARNINGS:
        streams.warn(f"The study has {len(sources) - _MOST_WARNINGS:,} more warnings; --out and --json list them all.")
    if 0 < (missing := _failures(rows)) < grid.size:
        streams.warn(f"{missing:,} of {grid.size:,} points {'has' if missing == 1 else 'have'} no answer.")
