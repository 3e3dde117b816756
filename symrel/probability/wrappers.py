"""Distributions made from another one. Each maps z to the z of the distribution inside it."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import ClassVar, Self

from symrel.probability.bounded import score_of
from symrel.probability.distribution import Distribution, Requirement, in_order, positive
from symrel.symbolic.graph import Node, apply, constant, log, normal_cdf, select


@dataclass(frozen=True)
class Wrapper(Distribution):
    inner: Distribution

    @property
    def family(self) -> Distribution:
        return self.inner.family

    def with_moments(self, mean: Node, sd: Node) -> Self:
        return replace(self, inner=self.inner.with_moments(mean, sd))

    def describe(self) -> str:
        return f"{self.name} {self.inner.describe()}"


def _between(a: Node, b: Node) -> Node:
    """Phi(b) - Phi(a), from the nearer tail."""
    return select(a > -b, normal_cdf(-a) - normal_cdf(-b), normal_cdf(b) - normal_cdf(a))


@dataclass(frozen=True)
class Truncated(Wrapper):
    name = "TRUNCATED"
    lower: Node = constant(-math.inf)
    upper: Node = constant(math.inf)

    def _cuts(self) -> list[Node]:
        limits = (self.lower, self.upper)
        return [x if x.op == "const" and math.isinf(x.payload) else self.inner.score(x) for x in limits]

    def quantile(self, z: Node) -> Node:
        (a, b), left, right = self._cuts(), normal_cdf(z), normal_cdf(-z)
        below = normal_cdf(a) * right + normal_cdf(b) * left
        above = normal_cdf(-a) * right + normal_cdf(-b) * left
        return apply("clamp", self.inner.quantile(score_of(below, above)), self.lower, self.upper)

    def score(self, x: Node) -> Node:
        a, b = self._cuts()
        z = apply("min", apply("max", self.inner.score(x), a), b)
        return score_of(_between(a, z) / _between(a, b), _between(z, b) / _between(a, b))

    def requirements(self) -> Iterator[Requirement]:
        yield in_order(self.lower, self.upper)
        message = "the distribution has no probability between {} and {}"
        remedy = "Check the limits and their units."
        yield Requirement(_between(*self._cuts()) > 1e-200, message, remedy, (self.lower, self.upper))


@dataclass(frozen=True)
class Maximum(Wrapper):
    """On the Gumbel scale, the largest of n values is a shift by log n."""

    name = "MAXIMUM"
    _sign: ClassVar[float] = 1
    n: Node

    def _shifted(self, z: Node, shift: Node) -> Node:
        return self._sign * apply("gumbel_score", apply("gumbel_quantile", self._sign * z) + shift)

    def quantile(self, z: Node) -> Node:
        return self.inner.quantile(self._shifted(z, log(self.n)))

    def score(self, x: Node) -> Node:
        return self._shifted(self.inner.score(x), -log(self.n))

    def requirements(self) -> Iterator[Requirement]:
        yield positive("n", self.n)


class Minimum(Maximum):
    name = "MINIMUM"
    _sign = -1
