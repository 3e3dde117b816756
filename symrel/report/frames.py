"""The table of a study, for the terminal and for a page."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from rich.console import RenderableType

from symrel.records.parts import beta_of
from symrel.records.result import NOT_CONVERGED, OK, Result, verdict_between
from symrel.report import wording
from symrel.report.layout import VERDICT_STYLES, Cell, section, table, text

_MOST_WARNINGS = 100
_FIGURES = ("beta", "beta_low", "beta_high", "pf", "cov", "mean", "sd", "bias")


def of_results(points: Sequence[Result]) -> pd.DataFrame:
    first = points[0]
    columns = {name: [point.parameters[name] for point in points] for name in first.varied}
    frame = pd.DataFrame(columns).rename(columns={"beta": "beta_input"})
    frame.attrs = {"varied": tuple(frame.columns), "method": first.method}
    frame.attrs["target"] = first.target if len({point.target for point in points}) == 1 else None
    frame["beta"] = np.array([point.beta for point in points], float)
    frame["status"] = [point.status for point in points]
    for side in ("beta_low", "beta_high") if any(point.bounds for point in points) else ():
        frame[side] = [point.bounds[side] if point.bounds else np.nan for point in points]
    return frame


def _place(frame: pd.DataFrame, row: int) -> str:
    names = [name for name in frame.attrs.get("varied", ()) if name in frame]
    return ", ".join(f"{name} = {wording.parameter(frame[name].iloc[row])}" for name in names) or f"row {row + 1}"


def verdict(frame: pd.DataFrame) -> RenderableType:
    lines, target = [], frame.attrs.get("target")
    beta = frame["beta"].to_numpy(float) if "beta" in frame else np.full(1, np.nan)
    if not np.isnan(beta).all():
        low, high = (wording.beta(float(end), target) for end in (np.nanmin(beta), np.nanmax(beta)))
        lines += [
            text(f"beta from {low} to {high}", "bold"),
            text(f"The lowest is at {_place(frame, int(np.nanargmin(beta)))}."),
        ]
        if target is not None:
            reached = int((beta >= target).sum())
            sentence = (
                f"Beta reaches the target of {wording.parameter(target)} at {reached:,} of the {beta.size:,} points."
            )
            lines.append(text(sentence, VERDICT_STYLES["met" if reached == beta.size else "undecided"]))
        if frame.attrs.get("method") == "bounds":
            lines.append(text("These betas are the safe ends of the bounds over the life."))
    if missing := int((frame["status"] == NOT_CONVERGED).sum()):
        lines.append(text(f"There is no answer at {wording.count(missing, 'point')}.", "bold red"))
    method = f", by {wording.method_name(frame.attrs['method'])}" if "method" in frame.attrs else ""
    subject = f"FLIM({frame.attrs['flim']}): a" if "flim" in frame.attrs else "A"
    instant = "" if frame.attrs.get("at") is None else f" at time {wording.parameter(frame.attrs['at'])}"
    return section(f"{subject} study of {wording.count(len(frame), 'point')}{instant}{method}", *lines)


def study_report(frame: pd.DataFrame, out: str | None) -> list[RenderableType]:
    written = [text(f"Wrote {wording.count(len(frame), 'point')} to {out}.")] if out else []
    return [verdict(frame), listing(frame), *written]


def listing(frame: pd.DataFrame, whole: bool = False) -> RenderableType:
    """Of a long table, both ends. A page, which is `whole`, has more room than a terminal."""
    most_rows, most_labels, width = (2000, None, 200) if whole else (100, 3, 24)
    names, target = list(frame.columns), frame.attrs.get("target")
    inputs = names[: min(names.index(name) for name in ("beta", "mean", "status") if name in names)]
    varied = [name for name in inputs if name in frame.attrs.get("varied", inputs)]
    labels = [name for name in inputs if name not in varied][:most_labels]
    figures = [name for name in _FIGURES if name in names and name not in inputs]
    if "beta_low" in figures and frame["beta_low"].equals(frame["beta"]):
        figures.remove("beta")
    end = most_rows // 8 if len(frame) > most_rows else 0
    shown = pd.concat([frame.iloc[:end], frame.iloc[-end:]]) if end else frame
    rows: list[list[Cell]] = [
        [
            *(_label(row[name], width) for name in labels),
            *(
                wording.parameter(row[name]) if isinstance(row[name], float) else _label(row[name], width)
                for name in varied
            ),
            *(_figure(name, row[name], target) for name in figures),
            _outcome(row, target),
        ]
        for row in shown.to_dict("records")
    ]
    if end:
        rows.insert(end, [*["..."] * (len(rows[0]) - 1), ""])
    headers = [*(f"<{_label(name, width)}" for name in labels), *varied, *(name.replace("_", " ") for name in figures)]
    headers.append("<" if target is None else f"<target {wording.parameter(target)}")
    more = [text(f"{len(frame) - len(shown):,} points are not shown; --out FILE writes all.", "dim")] * bool(end)
    return section("The points", table(headers, rows), *more)


def _label(value: object, width: int) -> str:
    return str(value) if len(str(value)) <= width else str(value)[: width - 3] + "..."


def _figure(name: str, value: float, target: float | None) -> str:
    if name.startswith("beta"):
        return wording.beta(value, target)
    return wording.probability(value) if name == "pf" else wording.number(None if np.isnan(value) else value, 4)


def _outcome(row: Mapping[Any, Any], target: float | None) -> Cell:
    if row["status"] != OK:
        return text("no answer", "bold red") if row["status"] == NOT_CONVERGED else row["status"].replace("_", " ")
    if target is None:
        return ""
    low = high = row["beta"]
    if not np.isnan(row.get("ci95_low", np.nan)):
        low, high = beta_of(row["ci95_high"]), beta_of(row["ci95_low"])
    elif row.get("beta_low") == low:
        high = row["beta_high"]
    return text(found := verdict_between(low, high, target), VERDICT_STYLES[found])


def warnings(frame: pd.DataFrame) -> list[str]:
    """Each once, with the first point where it arose. Points without an answer come first."""
    found = []
    for column in (name for name in ("reason", "warnings") if name in frame):
        texts = frame[column].reset_index(drop=True)
        counts = texts[texts != ""].value_counts(sort=False)
        for row, warning in texts[texts != ""].drop_duplicates().iloc[:_MOST_WARNINGS].items():
            index = int(str(row))
            lead = "No answer. " * (column == "reason" and frame["status"].iloc[index] == NOT_CONVERGED)
            found.append(f"At {_place(frame, index)}{wording.and_more(counts[warning] - 1)}: {lead}{warning}")
    return found
