"""The table of a study, for a page."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from rich.console import RenderableType

from symrel.methods.result import NOT_CONVERGED, Result
from symrel.report import wording
from symrel.report.layout import VERDICT_STYLES, section, table, text

_MOST_ROWS, _MOST_WARNINGS = 2000, 100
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
    return section(f"A study of {wording.count(len(frame), 'point')}{method}", *lines)


def listing(frame: pd.DataFrame) -> RenderableType:
    names, shown = list(frame.columns), frame.iloc[:_MOST_ROWS]
    inputs = names[: min(names.index(name) for name in ("beta", "mean", "status") if name in names)]
    figures = [name for name in _FIGURES if name in names]
    if "beta_low" in figures and frame["beta_low"].equals(frame["beta"]):
        figures.remove("beta")

    def cell(name: str, value: object) -> str:
        if not isinstance(value, float):
            return "" if name == "status" and value == "ok" else str(value)
        if name in inputs:
            return wording.parameter(value)
        if name.startswith("beta"):
            return wording.beta(value, frame.attrs.get("target"))
        return wording.probability(value) if name == "pf" else wording.number(None if np.isnan(value) else value, 4)

    columns = [*inputs, *figures, "status"]
    rows = [[cell(*pair) for pair in zip(columns, row, strict=True)] for row in shown[columns].itertuples(index=False)]
    headers = [name if pd.api.types.is_numeric_dtype(frame[name]) else f"<{name}" for name in columns]
    more = [text(f"The first {len(shown):,} of {len(frame):,} points; --out writes them all.", "dim")]
    return section("The points", table(headers, rows), *more * (len(shown) < len(frame)))


def warnings(frame: pd.DataFrame) -> list[str]:
    found = list(frame.attrs.get("warnings", ()))
    for column in {"reason", "warnings"}.intersection(frame.columns):
        texts = frame[column].reset_index(drop=True)
        counts = texts[texts != ""].value_counts(sort=False)
        for row, warning in texts[texts != ""].drop_duplicates().iloc[:_MOST_WARNINGS].items():
            more = f" and {counts[warning] - 1:,} more" if counts[warning] > 1 else ""
            found.append(f"{_place(frame, int(str(row)))}{more}: {warning}")
    return sorted(found)


def grouped(places: Mapping[str, Sequence[str]]) -> list[str]:
    """Each warning once, with the first place where it arose."""
    return [
        f"{first}{f' and {len(others):,} more' if others else ''}: {warning}"
        for warning, (first, *others) in places.items()
    ]
