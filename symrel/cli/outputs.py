"""Printing what a command found: as a report or as JSON, with the warnings on stderr."""

import io
import json
import sys
from collections.abc import Iterable, Sequence
from typing import Any

from rich.console import Console, RenderableType

from symrel.cli import streams
from symrel.methods.records import plain
from symrel.methods.result import NOT_CONVERGED, Result
from symrel.model.model import Model
from symrel.report.wording import point_name

JSON_FORMAT = 1
_MOST_STUDY_WARNINGS = 10


def show(blocks: Iterable[RenderableType]) -> None:
    console = Console(file=sys.stdout, markup=False, emoji=False, highlight=False)
    console.width = max(console.width, 80)  # any narrower, and numbers would break over lines
    with console.capture() as capture:
        for block in blocks:
            console.print(block)
            console.line()
        console.file = io.StringIO()  # ending a capture touches the file, and streams must see any failure
    streams.write("\n".join(line.rstrip() for line in capture.get().rstrip().split("\n")))


def show_json(model: Model | None, results: Iterable[Result], /, **more: Any) -> None:
    """`more` holds a command's own top-level keys."""
    records = [result.to_dict() for result in results]
    for record in records:
        record["warnings"] = [*(model_warnings(model) if model else ()), *record["warnings"]]
    streams.write(json.dumps({"format": JSON_FORMAT, **plain(more), "results": records}, indent=2, allow_nan=False))


def model_warnings(model: Model) -> list[str]:
    return [f"line {warning.line}: {warning.message}" for warning in model.warnings]


def warn_of(results: Sequence[Result]) -> None:
    """Each warning once, however many points of a study repeat it."""
    sources: dict[tuple[int, str], list[Result]] = {}
    for result in results:
        failure = [f"No answer. {result.reason}"] if result.varied and result.status == NOT_CONVERGED else []
        for warning in (*result.warnings, *failure):
            sources.setdefault((result.flim, warning), []).append(result)
    from_study = []
    for (flim, warning), (first, *others) in sources.items():
        if first.varied:
            more = f" and {len(others):,} more" if others else ""
            from_study.append(f"FLIM({flim}) at {point_name(first)}{more}: {warning}")
        else:
            streams.warn(f"FLIM({flim}): {warning}")
    for warning in from_study[:_MOST_STUDY_WARNINGS]:
        streams.warn(warning)
    if len(from_study) > _MOST_STUDY_WARNINGS:
        streams.warn(f"The study has {len(from_study) - _MOST_STUDY_WARNINGS:,} more warnings; --json lists them all.")
