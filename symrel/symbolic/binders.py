"""Roots and integrals: the operations that bind a variable."""

from dataclasses import dataclass
from itertools import combinations, pairwise

from symrel.symbolic.graph import (
    ZERO,
    Node,
    Operand,
    apply,
    as_node,
    dependents,
    ordered,
    select,
    substitute,
    symbol,
)

_MOST_SPLITS = 8


@dataclass(frozen=True)
class Body:
    """An expression closed over `slots`: the bound variable, then the values it takes from outside."""

    expression: Node
    slots: tuple[Node, ...]


def _close(expression: Node, variable: Node) -> tuple[Body, list[Node]]:
    nodes = ordered([expression])
    inside = dependents(nodes, [variable])
    edge = [arg for node in nodes if node in inside for arg in node.args] + [expression]
    captured = list(dict.fromkeys(node for node in edge if node not in inside and node.op != "const"))
    slots = tuple(symbol("slot", index) for index in range(len(captured) + 1))
    return Body(substitute(expression, dict(zip([variable, *captured], slots, strict=True))), slots), captured


def root(expression: Node, variable: Node, lower: Operand, upper: Operand) -> Node:
    """Where `expression` is zero; undefined unless it changes sign between the limits."""
    body, captured = _close(expression, variable)
    return apply("root", lower, upper, *captured, payload=body)


def unit_integral(expression: Node, variable: Node) -> Node:
    """The integral from 0 to 1. With fixed limits, its derivative is the integral of the derivative."""
    if expression is ZERO:
        return ZERO
    body, captured = _close(expression, variable)
    return apply("integral", *captured, payload=body)


def integral(expression: Node, variable: Node, lower: Operand, upper: Operand) -> Node:
    """The integral, split where the integrand changes branch, so that moving breaks are differentiated."""
    share = symbol("share", variable.payload)
    width = as_node(upper) - lower
    scaled = substitute(expression, {variable: lower + width * share})
    total = ZERO
    for start, end in pairwise([ZERO, *_sorted(_breaks(scaled, share)), as_node(1)]):
        piece = unit_integral(substitute(scaled, {share: start + (end - start) * share}), share)
        total = total + apply("chain", end - start, piece)
    return width * total


def switching_functions(node: Node) -> list[Node]:
    """The expressions at whose zeros this node changes branch."""
    if node.op in ("abs", "sign"):
        return [node.args[0]]
    if node.op in ("lt", "le") or (node.op in ("min", "max") and len(node.args) <= 4):
        return [a - b for a, b in combinations(node.args, 2)]
    return []


def _breaks(expression: Node, share: Node) -> list[Node]:
    nodes = ordered([expression])
    moving = dependents(nodes, [share])
    switches = dict.fromkeys(f for node in nodes if node in moving for f in switching_functions(node))
    breaks = []
    for function in list(switches)[:_MOST_SPLITS]:
        at_ends = substitute(function, {share: ZERO}) * substitute(function, {share: as_node(1)})
        crossing = select(at_ends < 0, root(function, share, 0, 1), 1)
        breaks.append(apply("fallback", crossing, 1))
    return breaks


def _sorted(values: list[Node]) -> list[Node]:
    result: list[Node] = []
    for value in values:
        for index, held in enumerate(result):
            result[index], value = apply("min", held, value), apply("max", held, value)
        result.append(value)
    return result


def depth(expression: Node) -> int:
    """How many roots and integrals stand inside one another."""
    bodies = {node.payload for node in ordered([expression]) if isinstance(node.payload, Body)}
    return max((1 + depth(body.expression) for body in bodies), default=0)
