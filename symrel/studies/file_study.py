"""The STUDY statements of a model file, as one result a point."""

from typing import Any

from symrel.model.model import Model, points_of
from symrel.records.result import Result
from symrel.studies.batch import all_results
from symrel.studies.grid import make_grid
from symrel.studies.plan import make_plan


def run_file_study(model: Model, method: str | None, flim: int | None, **options: Any) -> list[Result]:
    """Without a method, the study uses sorm or bounds, and the options for sampling are not meant for it."""
    if not model.grid:
        return []
    base = points_of(model)
    if method is None:
        options = {
            name: value for name, value in options.items() if name in ("at", "max_calls", "executor", "progress")
        }
    plan = make_plan(base.structure, flim, method, **options)
    return list(all_results(base, plan, make_grid(base.structure, model.grid)))
