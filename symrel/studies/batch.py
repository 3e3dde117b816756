"""Many parameter points solved together, in which a point that fails spoils no other."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from symrel.frozen import FrozenDict
from symrel.kernels.arrays import Floats, Indices, chunks
from symrel.methods.result import NOT_CONVERGED, Result
from symrel.model.limit_state import LimitState
from symrel.model.points import Points
from symrel.studies.grid import Grid
from symrel.studies.plan import Plan

_BATCH_VALUES = 60_000


@dataclass
class Rows:
    """What a table needs of some points: numbers by column, and the few texts by position."""

    size: int
    numbers: dict[str, Floats]
    """beta, pf, the alphas, and whatever else the method gives."""
    unanswered: dict[int, tuple[str, str]] = field(default_factory=dict)
    """Status and reason."""
    warnings: dict[int, tuple[str, ...]] = field(default_factory=dict)


class Batch:
    """`values` has an array for each varied parameter."""

    def __init__(self, base: Points, plan: Plan, values: Mapping[str, Floats], size: int) -> None:
        self.plan, self.size, self.varied = plan, size, tuple(values)
        self.points = Points(base.structure, {**base.overrides, **values}, size)
        self.refused = {
            column: f"Line {faults[0].line}: {faults[0].message}. {faults[0].remedy}"
            for column, faults in self.points.faults().items()
        }
        self.sound = np.setdiff1d(np.arange(size), list(self.refused)) if self.refused else np.arange(size)
        points = self.points.take(self.sound) if self.refused else self.points
        self.outcomes = plan.run(points) if self.sound.size else None

    def rows(self) -> Rows:
        variables = [name for name, variable in self.points.structure.variables.items() if variable.random]
        rows = Rows(self.size, {name: np.full(self.size, np.nan) for name in ("beta", "pf")})
        rows.numbers |= {f"alpha_{name}": np.full(self.size, np.nan) for name in variables}
        rows.unanswered = {column: (NOT_CONVERGED, reason) for column, reason in self.refused.items()}
        if (outcomes := self.outcomes) is None:
            return rows
        known = ~np.isnan(outcomes.pf) & (np.abs(outcomes.alpha).sum(0) > 0)
        used = zip(outcomes.surface.limit_state.variables, outcomes.alpha, strict=True)
        alphas = dict.fromkeys(variables, np.zeros(1)) | {variable.name: alpha + 0.0 for variable, alpha in used}
        found = {"beta": outcomes.beta, "pf": outcomes.pf, **outcomes.columns}
        found |= {f"alpha_{name}": np.where(known, alpha, np.nan) for name, alpha in alphas.items()}
        for name, values in found.items():
            rows.numbers.setdefault(name, np.full(self.size, np.nan))[self.sound] = values
        rows.unanswered |= {int(self.sound[index]): why for index, why in outcomes.unanswered.items()}
        rows.warnings = {int(self.sound[index]): tuple(texts) for index, texts in outcomes.warnings.items()}
        return rows

    def result(self, column: int) -> Result:
        if column in self.refused or self.outcomes is None:
            fields = {"status": NOT_CONVERGED, "reason": self.refused[column]}
        else:
            with np.errstate(all="ignore"):
                fields = self.outcomes.fields(int(np.searchsorted(self.sound, column)))
        return self.plan.result(self.points, column, varied=self.varied, **fields)


def batch_size(base: Points, plan: Plan) -> int:
    """Large enough to hide Python's overhead, and small enough for the cache and for steady progress."""
    if "cov" in plan.entry.options:
        return 1
    structure = base.structure
    limit_state = LimitState.of(structure, structure.quantities[structure.limit_states[plan.flim]])
    cells = 2 ** len(limit_state.intermittent) * (50 if plan.in_time and limit_state.depends_on_time else 1)
    slower = 8 if plan.method == "cornell" or plan.at is not None else 1
    return max(_BATCH_VALUES // ((len(limit_state.variables) + 3) * cells * slower), 1)


def batches(base: Points, plan: Plan, grid: Grid) -> Iterator[tuple[Indices, Batch]]:
    """The rows of a grid, a batch at a time. The plan's progress hears of the whole."""
    progress, quiet = plan.options.progress, replace(plan, options=replace(plan.options, progress=None))
    for rows in chunks(grid.size, batch_size(base, plan)):
        batch = Batch(base, quiet, grid.values(rows), rows.size)
        if batch.outcomes and batch.outcomes.interrupted:
            raise KeyboardInterrupt
        yield rows, batch
        if progress:
            progress((rows[-1] + 1) / grid.size)


def all_results(base: Points, plan: Plan, grid: Grid) -> Iterator[Result]:
    for rows, batch in batches(base, plan, grid):
        labels = {name: values.tolist() for name, values in grid.labels(rows).items()}
        for column in range(rows.size):
            result = batch.result(column)
            yield replace(result, labels=FrozenDict({k: v[column] for k, v in labels.items()})) if labels else result


def all_rows(base: Points, plan: Plan, grid: Grid) -> Rows:
    whole = Rows(grid.size, {})
    for rows, batch in batches(base, plan, grid):
        gather(whole, int(rows[0]), batch.rows())
    return whole


def gather(whole: Rows, start: int, part: Rows) -> None:
    for name, values in part.numbers.items():
        if name not in whole.numbers:
            whole.numbers[name] = np.full(whole.size, np.nan)
        whole.numbers[name][start : start + part.size] = values
    whole.unanswered |= {start + index: why for index, why in part.unanswered.items()}
    whole.warnings |= {start + index: texts for index, texts in part.warnings.items()}
