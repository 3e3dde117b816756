"""A parameter study, as a table."""

import warnings
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from symrel.errors import InputError
from symrel.methods.options import Progress
from symrel.methods.result import OK
from symrel.model.model import Model, points_of
from symrel.model.points import Points
from symrel.studies.batch import Rows, all_rows
from symrel.studies.grid import CaseTable, Grid, Vary, make_grid
from symrel.studies.plan import Plan, make_plan
from symrel.symbolic.graph import ordered

if TYPE_CHECKING:
    import pandas as pd


def study(
    model: Model,
    vary: Vary | None = None,
    *,
    cases: CaseTable | None = None,
    method: str | None = None,
    flim: int | None = None,
    seed: int | None = None,
    samples: float | None = None,
    cov: float | None = None,
    at: float | None = None,
    progress: Progress | None = None,
) -> "pd.DataFrame":
    """One row for each combination of the `vary` values and each row of `cases`; without both, the model's STUDY.

    A point without an answer is a row with its `status` and `reason`.
    """
    base, grid = points_of(model), study_grid(model, vary, cases)
    plan = make_plan(base.structure, flim, method, seed=seed, samples=samples, cov=cov, at=at, progress=progress)
    for warning in grid.warnings:
        warnings.warn(warning, stacklevel=2)
    return as_table(base, plan, grid, all_rows(base, plan, grid))


def study_grid(model: Model, vary: Vary | None, cases: CaseTable | None) -> Grid:
    grid = make_grid(points_of(model).structure, model.grid if vary is None and cases is None else vary, cases)
    if not grid.varied:
        raise InputError("There is nothing to vary. Give values (--vary), cases (--cases) or a STUDY statement.")
    return grid


def as_table(base: Points, plan: Plan, grid: Grid, rows: Rows) -> "pd.DataFrame":
    """Its `attrs` hold what plots and reports need to know."""
    status, reason, notes = (np.full(rows.size, text, object) for text in (OK, "", ""))
    for index, why in rows.unanswered.items():
        status[index], reason[index] = why
    for index, texts in rows.warnings.items():
        notes[index] = " ".join(texts)
    numbers = dict(rows.numbers)
    found = {"beta": numbers.pop("beta"), "pf": numbers.pop("pf"), "status": status}
    table = with_inputs(grid, found | numbers | {"reason": reason, "warnings": notes})
    seed = plan.options.seed if "seed" in plan.entry.options else None
    table.attrs |= {"flim": plan.flim, "method": plan.method, "seed": seed, "target": _common_target(base, grid)}
    return table


def _common_target(base: Points, grid: Grid) -> float | None:
    """None if the study moves it."""
    structure, target = base.structure, base.structure.target
    if target is None or any(structure.parameters[name] in ordered([target]) for name in grid.varied):
        return None
    return base.number(target)


def with_inputs(grid: Grid, found: Mapping[str, Any]) -> "pd.DataFrame":
    """The varied parameters and the labels, then what was found. An input with a result's name gets `_input`."""
    import pandas as pd

    everything = np.arange(grid.size)
    inputs, table = {**grid.values(everything), **grid.labels(everything)}, {}
    for name, values in inputs.items():
        free = name
        while free in found or (free != name and free in inputs):
            free += "_input"
        table[free] = values
    frame = pd.DataFrame({**table, **found}, copy=False)
    frame.attrs = {"varied": tuple(table)[: len(grid.varied)], "warnings": grid.warnings}
    return frame
