"""FORM: the limit state taken as its tangent plane at the design point."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from symrel.firstorder.sensitivity import sensitivity_fields
from symrel.firstorder.system import system_fields
from symrel.geometry.design_point import Local, from_origin
from symrel.geometry.search import DesignPoints
from symrel.model.limit_state import Surface
from symrel.records.options import Options
from symrel.records.outcomes import Outcomes, representative_alpha

_CORNER = "The design point is on a corner of the limit state, where FORM overstates the far side. Use method auto."
_BRANCHES = (
    "The limit state has branches (MIN, MAX, ABS or ITE), and this design point covers one. Method auto covers all."
)


def form(surface: Surface, options: Options) -> Outcomes:
    return explained(first_order(surface, from_origin(surface)))


def explained(outcomes: Outcomes) -> Outcomes:
    """With sensitivities where there is an answer, and a system's components in any case; both on request."""
    surface, u, unanswered = outcomes.surface, outcomes.u, outcomes.unanswered
    if surface.external:  # they would cost calls that nobody asked for
        return outcomes

    def details(problem: int) -> dict[str, Any]:
        single, point = surface.single(problem), u[:, problem]
        known = problem not in unanswered and point.size and np.isfinite(point).all()
        return system_fields(single) | (sensitivity_fields(single, point) if known else {})

    outcomes.details.append(details)
    return outcomes


def first_order(surface: Surface, local: Local) -> Outcomes:
    return at_design_points(surface, local.points, partial(local.reason, surface))


def at_design_points(surface: Surface, points: DesignPoints, why_none: Callable[[int], str]) -> Outcomes:
    outcomes = Outcomes(surface)
    outcomes.set_beta(points.beta)
    outcomes.u, outcomes.alpha = points.u, representative_alpha(surface, points.normal)
    outcomes.evaluations += points.evaluations
    for problem in np.flatnonzero(~points.found).tolist():
        outcomes.fail(problem, why_none(problem))
    if surface.limit_state.has_kinks:
        for problem in np.flatnonzero(points.found).tolist():
            outcomes.warn(problem, _CORNER if points.corner[problem] else _BRANCHES)
    return outcomes
