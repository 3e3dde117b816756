"""Limit states that are built to mislead a search, each with its exact pf."""

import math

import numpy as np
from scipy import integrate, special, stats

tail = stats.norm.sf


def standard(count, formula):
    return "\n".join([*(f"R x{k} = NORMAL(0, 1)" for k in range(1, count + 1)), f"FLIM(1) = {formula}"])


def each(term, first, last, joint=" + "):
    return joint.join(term.replace("#", f"x{k}") for k in range(first, last + 1))


def ball(dimension, distance, radius):
    return stats.ncx2.cdf(radius**2, dimension, distance**2)


def either(*probabilities):
    return -math.expm1(sum(math.log1p(-p) for p in probabilities))


def over_normal(function, low=-9, high=9):
    return integrate.quad(lambda x: stats.norm.pdf(x) * function(x), low, high, limit=500, epsabs=0, epsrel=1e-6)[0]


def over_chi2(function, dof):
    edges = stats.chi2.ppf([1e-14, 0.5, 1 - 1e-14], dof)
    q = np.linspace(0, math.sqrt(edges[-1]), 200_001)[1:] ** 2
    return np.trapezoid(stats.chi2.pdf(q, dof) * function(q), q)


def exponential_sum(count, level):
    lines = [f"R x{k} = EXPONENTIAL(mean=1)" for k in range(1, count + 1)]
    return "\n".join([*lines, f"FLIM(1) = {level} - ({each('#', 1, count)})"]), stats.gamma.sf(level, count)


_ISLANDS = [(3.5, 0), (-2, 3), (0, -4)]
_BUMP = "1 - 2*EXP(-((x1 + 3)^2 + (x2 - 2)^2)/0.05^2)"

HARD = {
    "sphere-2": (standard(2, "25 - x1^2 - x2^2"), stats.chi2.sf(25, 2)),
    "sphere-10": (standard(10, f"50 - ({each('#^2', 1, 10)})"), stats.chi2.sf(50, 10)),
    "sphere-30": (standard(30, f"9 - SQRT({each('#^2', 1, 30)})"), stats.chi2.sf(81, 30)),
    "sphere-100": (standard(100, f"190 - ({each('#^2', 1, 100)})"), stats.chi2.sf(190, 100)),
    "inside-sphere-20": (standard(20, f"{each('#^2', 1, 20)} - 2"), stats.chi2.cdf(2, 20)),
    "inside-sphere-100": (standard(100, f"{each('#^2', 1, 100)} - 45"), stats.chi2.cdf(45, 100)),
    "plane-100": (standard(100, f"50 - ({each('#', 1, 100)})"), tail(5)),
    "far-plane": (standard(3, "30*SQRT(3) - x1 - x2 - x3"), tail(30)),
    "series-100": (standard(100, f"5 - MAX({each('#', 1, 100, ', ')})"), either(*[tail(5)] * 100)),
    "box-20": (standard(20, f"4.5 - MAX({each('ABS(#)', 1, 20, ', ')})"), either(*[2 * tail(4.5)] * 20)),
    "parallel-8": (standard(8, f"MAX({each('1.5 - #', 1, 8, ', ')})"), tail(1.5) ** 8),
    "parallel-30": (standard(30, f"MAX({each('-#', 1, 30, ', ')})"), 0.5**30),
    "four-quadrants": (standard(2, "12.5 - ABS(x1*x2)"), 4 * over_normal(lambda x: tail(12.5 / x), 0.1)),
    "exponentials-50": exponential_sum(50, 95),
    "paraboloid-40": (
        standard(40, f"2 - x1 + 0.1*({each('#^2', 2, 40)})"),
        over_chi2(lambda q: tail(2 + 0.1 * q), 39),
    ),
    "concave-40": (
        standard(40, f"11 - x1 - 0.1*({each('#^2', 2, 40)})"),
        over_chi2(lambda q: tail(11 - 0.1 * q), 39),
    ),
    "saddle-60": (
        standard(60, f"({each('#^2', 1, 30)})*4 - ({each('#^2', 31, 60)})"),
        stats.f.sf(4, 30, 30),
    ),
    "island": (standard(2, "(x1 - 3)^2 + (x2 - 2)^2 - 0.01"), ball(2, math.sqrt(13), 0.1)),
    "island-6": (standard(6, f"(x1 - 3)^2 + {each('#^2', 2, 6)} - 0.04"), ball(6, 3, 0.2)),
    "island-20": (standard(20, f"(x1 - 2)^2 + {each('#^2', 2, 20)} - 1"), ball(20, 2, 1)),
    "islands-by-product": (
        standard(2, "*".join(f"((x1 - {a})^2 + (x2 - {b})^2 - 0.04)" for a, b in _ISLANDS)),
        sum(ball(2, math.hypot(a, b), 0.2) for a, b in _ISLANDS),
    ),
    "island-beside-a-plane": (
        standard(3, "MIN(5 - x1, (x1 + 2)^2 + (x2 - 1)^2 + x3^2 - 0.0004)"),
        tail(5) + ball(3, math.sqrt(5), 0.02),
    ),
    "smooth-bump": (
        standard(2, f"(5 - x1)*({_BUMP})"),
        tail(5) + ball(2, math.sqrt(13), 0.05 * math.sqrt(math.log(2))),
    ),
    "indicator-box": (
        standard(4, "ITE(x1 > 2 AND x1 < 2.1 AND x2 > 3 AND x2 < 3.05 AND ABS(x3 + 1) < 0.01, -1, 5.5 - x4)"),
        either(tail(5.5), (tail(2) - tail(2.1)) * (tail(3) - tail(3.05)) * (tail(0.99) - tail(1.01))),
    ),
    "flat-step": (standard(3, "ITE(x1 + x2 + x3 > 9, -1, 1)"), tail(9 / math.sqrt(3))),
    "sign": (standard(2, "SIGN(7 - x1 - x2)"), tail(7 / math.sqrt(2))),
    "thin-band": (standard(2, "ABS(x1 + x2 - 4) - 0.0001"), tail(3.9999 / 2**0.5) - tail(4.0001 / 2**0.5)),
    "thin-band-50": (
        standard(50, f"({each('#', 1, 50)} - 20)^2 - 0.0001"),
        tail(19.99 / 50**0.5) - tail(20.01 / 50**0.5),
    ),
    "thin-ring": (
        standard(2, "ABS(SQRT(x1^2 + x2^2) - 4) - 0.01"),
        math.exp(-(3.99**2) / 2) - math.exp(-(4.01**2) / 2),
    ),
    "thin-parabola": (
        standard(2, "ABS(x1 - 3 - 0.5*x2^2) - 0.002"),
        over_normal(lambda x: tail(2.998 + x * x / 2) - tail(3.002 + x * x / 2)),
    ),
    "needle": (standard(3, "3 - x1 + 1000*(x2^2 + x3^2)"), over_chi2(lambda q: tail(3 + 1000 * q), 2)),
    "stripes": (
        standard(2, "MAX(3.5 - x1, 0.9 - SIN(20*x2))"),
        tail(3.5) * (1 - 2 * math.asin(0.9) / math.pi) / 2,
    ),
    "waves": (standard(2, "5 - x1 + 1.5*SIN(6*x2)"), over_normal(lambda x: tail(5 + 1.5 * math.sin(6 * x)))),
    "petals": (
        standard(2, "5 + 0.7*COS(7*ATAN2(x2, x1)) - SQRT(x1^2 + x2^2)"),
        integrate.quad(lambda a: math.exp(-((5 + 0.7 * math.cos(a)) ** 2) / 2), 0, math.pi)[0] / math.pi,
    ),
    "hidden-second-plane-50": (
        standard(50, f"(4.5 - x1)*(4.3 - ({each('#', 2, 50)})/7)^3"),
        either(tail(4.5), tail(4.3)),
    ),
    "steep-minor-mode-30": (
        standard(30, f"MIN(0.001*(5.5 - x1), 1000*(25 - ({each('#', 6, 30)})))"),
        either(tail(5.5), tail(5)),
    ),
    "pole": (
        standard(2, "6 - x1 - 0.001/(x2 + 3)"),
        over_normal(lambda x: tail(3 - 0.001 / (6 - x)) - tail(3), -9, 5.9) + tail(6),
    ),
    "undefined-only": (standard(2, "SQRT(x1 + 5) + 1 + x2^2"), tail(5)),
    "heavy-tail": ("R x = STUDENT(dof=2)\nR y = STUDENT(dof=2)\nFLIM(1) = 1000 - MAX(x, y)", 2 * stats.t.sf(1000, 2)),
    "bounded-corner": (
        "\n".join(
            [*(f"R x{k} = UNIFORM(lower=0, upper=1)" for k in range(1, 7)), f"FLIM(1) = {each('#', 1, 6)} - 0.1"]
        ),
        0.1**6 / special.factorial(6),
    ),
}
