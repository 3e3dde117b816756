"""FORM: the limit state taken as its tangent plane at the design point."""

import numpy as np

from symrel.methods.design_point import Local, from_origin
from symrel.methods.options import Options
from symrel.methods.outcomes import Outcomes, representative_alpha
from symrel.model.limit_state import Surface

_CORNER = "The design point is on a corner of the limit state, where FORM overstates the far side. Use method auto."
_BRANCHES = (
    "The limit state has branches (MIN, MAX, ABS or ITE), and this design point covers one. Method auto covers all."
)


def form(surface: Surface, options: Options) -> Outcomes:
    return first_order(surface, from_origin(surface))


def first_order(surface: Surface, local: Local) -> Outcomes:
    points, outcomes = local.points, Outcomes(surface)
    outcomes.set_beta(points.beta)
    outcomes.u, outcomes.alpha = points.u, representative_alpha(surface, points.normal)
    outcomes.evaluations += points.evaluations
    for problem in np.flatnonzero(~points.found).tolist():
        outcomes.fail(problem, local.reason(surface, problem))
    if surface.limit_state.has_kinks:
        for problem in np.flatnonzero(points.found).tolist():
            outcomes.warn(problem, _CORNER if points.corner[problem] else _BRANCHES)
    return outcomes
