"""Design points on a corner, such as that of a parallel system, where a gradient search zigzags."""

import numpy as np

from symrel.geometry.rays import failed
from symrel.geometry.search import DesignPoints
from symrel.kernels.arrays import Floats
from symrel.model.limit_state import Surface

_SAME_FACE = 0.999


def nearest_beyond(normals: Floats, offsets: Floats) -> Floats | None:
    """The shortest u with normals @ u + offsets <= 0, by Lawson and Hanson's least-distance method."""
    from scipy.optimize import nnls

    system = np.vstack([-normals.T, offsets])
    goal = np.append(np.zeros(normals.shape[1]), 1.0)
    residual = system @ nnls(system, goal, maxiter=50 * len(offsets))[0] - goal
    return None if residual[-1] > -1e-9 else -residual[:-1] / residual[-1]


def search_corner(surface: Surface, start: Floats, side: float) -> DesignPoints:
    """Cutting planes, for one problem. `side` is 1 if the origin is safe, else -1."""
    point = DesignPoints.none(surface.dimension, 1)
    u, normals, offsets = start, np.empty((0, surface.dimension)), np.empty(0)
    for _ in range(60 + 3 * surface.dimension):
        g, gradient = surface.gradient(u[:, None])
        point.evaluations += 1
        slope = np.linalg.norm(gradient)
        if not (0 < slope < np.inf and np.isfinite(g[0])):
            break
        normal, distance = side * gradient[:, 0] / slope, side * g[0] / slope
        # A plane that cuts off a point of a curved face would do so for ever; the newer one replaces it.
        fresh = (normals @ normal < _SAME_FACE) & (normals @ u + offsets < max(distance, 0) + 1e-7)
        normals, offsets = (
            np.vstack([normals[fresh], normal]),
            np.append(offsets[fresh], distance - normal @ u),
        )
        following = nearest_beyond(normals, offsets)
        if following is None:
            break
        if abs(distance) < 1e-7 and np.linalg.norm(following - u) < 1e-5:
            return _verified(surface, u, side, point)
        u = following
    return point


def _verified(surface: Surface, u: Floats, side: float, point: DesignPoints) -> DesignPoints:
    radius = np.linalg.norm(u)
    if radius > 0 and failed(surface.value(u[:, None] * (1 - 1e-4)))[0] == (side < 0):
        point.u[:, 0], point.normal[:, 0], point.beta[0], point.corner[0] = (
            u,
            -side * u / radius,
            side * radius,
            True,
        )
    return point
