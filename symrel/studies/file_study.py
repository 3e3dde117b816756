"""The STUDY statements of a model file, as one result a point."""

import math

import numpy as np

from symrel.errors import InputError
from symrel.kernels.arrays import chunks
from symrel.methods.result import NOT_CONVERGED, Result
from symrel.model.limits import MAX_STUDY_POINTS
from symrel.model.model import Model, points_of
from symrel.model.points import Points
from symrel.studies.plan import make_plan


def run_file_study(model: Model, method: str | None = None, *, flim: int | None = None) -> list[Result]:
    base, grid = points_of(model), model.grid
    if not grid:
        return []
    plan, shape = make_plan(base.structure, flim, method), tuple(map(len, grid.values()))
    if math.prod(shape) > MAX_STUDY_POINTS:
        raise InputError(f"The study has more than the limit of {MAX_STUDY_POINTS:,} points. Use larger steps.")
    results = []
    for rows in chunks(math.prod(shape), 1000):
        values = {
            name: np.take(grid[name], index) for name, index in zip(grid, np.unravel_index(rows, shape), strict=True)
        }
        points = Points(base.structure, {**base.overrides, **values}, rows.size)
        faults = points.faults()
        sound = [row for row in range(rows.size) if row not in faults]
        fields = {row: {"status": NOT_CONVERGED, "reason": found[0].message} for row, found in faults.items()}
        if sound:
            outcomes = plan.run(points.take(np.array(sound)))
            with np.errstate(all="ignore"):
                fields |= {row: outcomes.fields(index) for index, row in enumerate(sound)}
        results += [plan.result(points, row, varied=tuple(grid), **fields[row]) for row in range(rows.size)]
    return results
