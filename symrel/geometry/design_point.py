"""The design point reached from the median, with the ways out when that search goes nowhere."""

from dataclasses import dataclass

import numpy as np

from symrel.geometry.corners import search_corner
from symrel.geometry.rays import RADII, axis_directions, failed, first_crossings, scattered_directions
from symrel.geometry.search import DesignPoints, search
from symrel.kernels.arrays import Floats, Indices, Mask, chunks
from symrel.model.limit_state import Surface

_RESTARTS = 4


@dataclass
class Local:
    """`at_origin` is g there; `one_sided` marks the problems where g was never seen to change sign."""

    points: DesignPoints
    at_origin: Floats
    one_sided: Mask

    def reason(self, surface: Surface, problem: int) -> str:
        """Why a problem has no design point."""
        if not np.isfinite(self.at_origin[problem]):
            culprit = surface.single(problem).why_undefined(np.zeros(surface.dimension))
            return f"With every variable at its median, {culprit}. Correct the formula or its inputs."
        if not surface.dimension:
            return "There is no design point: the limit state depends on no random variable. Use an R variable in it."
        if self.one_sided[problem]:
            state, seems = ("positive", "impossible") if self.at_origin[problem] > 0 else ("negative", "certain")
            return (
                f"No design point was found: the limit state is {state} wherever the search went, so failure seems "
                f"{seems}. Check its sign and the limits of the distributions, or use method auto."
            )
        return (
            "The search for a design point did not converge: the limit state may jump, be flat or become undefined "
            "where it first fails. Use method auto, which does not need a design point."
        )


def from_origin(surface: Surface) -> Local:
    origin = np.zeros((surface.dimension, surface.size))
    at_origin = surface.value(origin)
    if not surface.dimension:
        return Local(DesignPoints.none(0, surface.size), at_origin, np.ones(surface.size, bool))
    points = facing_origin(search(surface, origin), at_origin)
    local = Local(points, at_origin, np.zeros(surface.size, bool))
    lost = np.flatnonzero(~points.found & np.isfinite(at_origin))
    for part in chunks(lost.size, 20_000 // surface.dimension**2):
        _restart(surface.take(lost[part]), lost[part], local)
    return local


def facing_origin(points: DesignPoints, at_origin: Floats) -> DesignPoints:
    """Drops the points on the far side of a region, where the sign of beta contradicts g at the origin."""
    far_side = np.flatnonzero(np.where(failed(at_origin), points.beta > 1e-6, points.beta < -1e-6))
    if far_side.size:
        points.put(far_side, DesignPoints.none(len(points.u), 1))
    return points


def _restart(surface: Surface, problems: Indices, local: Local) -> None:
    """From the nearest crossings along rays or, where there are none, from points around the origin."""
    n, size, at_origin = surface.dimension, problems.size, local.at_origin[problems]
    downhill = -surface.gradient(np.zeros((n, size)))[1] * np.sign(at_origin)
    common = np.hstack([scattered_directions(n, 16), axis_directions(n)])
    rays = np.concatenate(
        [np.repeat(common[:, :, None], size, 2), _unit(downhill)[:, None], _unit(np.sign(downhill))[:, None]],
        1,
    )
    owner = np.tile(np.arange(size), rays.shape[1])
    radii = first_crossings(surface.take(owner), rays.reshape(n, -1), failed(at_origin)[owner]).reshape(-1, size)
    chosen = np.argsort(radii, axis=0, kind="stable")[:_RESTARTS]
    start_radii = np.take_along_axis(radii, chosen, 0)
    starts = np.take_along_axis(rays, chosen[None], 1) * np.where(np.isfinite(start_radii), start_radii, 1.0)
    owner = owner[: _RESTARTS * size]
    found = facing_origin(search(surface.take(owner), starts.reshape(n, -1), 150), at_origin[owner])
    # A point beyond a crossing that a ray has seen is known not to be the design point.
    distance = np.abs(found.beta).reshape(-1, size)
    distance = np.where(distance <= start_radii[0] + 1e-6, distance, np.inf)
    solved = np.flatnonzero(np.isfinite(distance.min(0)))
    local.points.put(problems[solved], found.take(distance.argmin(0)[solved] * size + solved))
    local.points.evaluations[problems] += found.evaluations.reshape(-1, size).sum(0) + len(radii) * RADII.size
    if surface.limit_state.has_kinks:
        for index in np.flatnonzero(~local.points.found[problems]).tolist():
            corner = search_corner(surface.single(index), np.zeros(n), 1 if at_origin[index] > 0 else -1)
            if abs(corner.beta[0]) <= start_radii[0, index] + 1e-6:
                local.points.put(problems[[index]], corner)
    local.one_sided[problems] = np.isinf(start_radii[0]) & ~local.points.found[problems]


def _unit(vectors: Floats) -> Floats:
    return np.nan_to_num(vectors / np.hypot.reduce(vectors, initial=0.0))
