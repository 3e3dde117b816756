"""Expressions as a graph in which equal subexpressions are one node.

Sharing keeps nested definitions small. Nothing here simplifies algebra: `SQRT(x)^2` must stay
undefined for negative x. Nothing recurses either, since a long sum is a deep graph.
"""

import math
import operator
import threading
from collections.abc import Callable, Container, Hashable, Iterable, Mapping
from typing import Any
from weakref import WeakValueDictionary

_FOLDABLE = {"add": operator.add, "sub": operator.sub, "mul": operator.mul, "chain": operator.mul}


class Node:
    """One operation on other nodes. Make nodes with `apply`, `constant` and `symbol`."""

    __slots__ = ("__weakref__", "args", "op", "payload")

    def __init__(self, op: str, args: tuple["Node", ...], payload: Any) -> None:
        self.op, self.args, self.payload = op, args, payload

    def __add__(self, other: "Operand") -> "Node":
        return apply("add", self, other)

    def __radd__(self, other: float) -> "Node":
        return apply("add", other, self)

    def __sub__(self, other: "Operand") -> "Node":
        return apply("sub", self, other)

    def __rsub__(self, other: float) -> "Node":
        return apply("sub", other, self)

    def __mul__(self, other: "Operand") -> "Node":
        return apply("mul", self, other)

    def __rmul__(self, other: float) -> "Node":
        return apply("mul", other, self)

    def __truediv__(self, other: "Operand") -> "Node":
        return apply("div", self, other)

    def __rtruediv__(self, other: float) -> "Node":
        return apply("div", other, self)

    def __pow__(self, other: "Operand") -> "Node":
        return apply("pow", self, other)

    def __neg__(self) -> "Node":
        return apply("neg", self)

    def __lt__(self, other: "Operand") -> "Node":
        return apply("lt", self, other)

    def __le__(self, other: "Operand") -> "Node":
        return apply("le", self, other)

    def __gt__(self, other: "Operand") -> "Node":
        return apply("lt", other, self)

    def __ge__(self, other: "Operand") -> "Node":
        return apply("le", other, self)

    def __and__(self, other: "Node") -> "Node":
        return apply("and", self, other)


Operand = Node | float
_nodes: WeakValueDictionary[Hashable, Node] = WeakValueDictionary()
_lock = threading.RLock()
SCORE = "z"
"""The first key of the symbols that are standard normal."""


def _intern(op: str, args: tuple[Node, ...], payload: Hashable) -> Node:
    # A key that held the arguments would keep a dropped graph alive one level at a time.
    key = (op, payload, *map(id, args))
    node = _nodes.get(key)
    if node is None:
        with _lock:  # two threads must not make two nodes of one expression
            node = _nodes.setdefault(key, Node(op, args, payload))
    return node


def constant(value: float) -> Node:
    return _intern("const", (), float(value) + 0.0)


def symbol(*key: Hashable) -> Node:
    """An input of the graph; equal keys give the same node."""
    return _intern("symbol", (), key)


ZERO, ONE = constant(0), constant(1)


def as_node(value: Operand) -> Node:
    return value if isinstance(value, Node) else constant(value)


def apply(op: str, *operands: Operand, payload: Hashable = None) -> Node:
    args = tuple(map(as_node, operands))
    return _shortcut(op, args) or _intern(op, args, payload)


def _shortcut(op: str, args: tuple[Node, ...]) -> Node | None:
    """The identities that hold for every float, NaN included."""
    first, last = (args[0], args[-1]) if args else (ZERO, ZERO)
    if op == "neg":
        return constant(-first.payload) if first.op == "const" else first.args[0] if first.op == op else None
    if op in _FOLDABLE and first.op == last.op == "const":
        value = _FOLDABLE[op](first.payload, last.payload)
        return constant(value) if math.isfinite(value) else None
    if (op in ("add", "sub") and last is ZERO) or (op in ("mul", "chain", "div", "pow") and last is ONE):
        return first
    if (op == "add" and first is ZERO) or (op in ("mul", "chain") and first is ONE):
        return last
    if op == "chain" and ZERO in args:
        return ZERO
    return None


def ordered(roots: Iterable[Node], known: Container[Node] = ()) -> list[Node]:
    """The nodes under `roots`, each after its arguments, without going into `known` ones."""
    done: dict[Node, None] = {}
    stack = [(root, False) for root in reversed(list(roots))]
    while stack:
        node, expanded = stack.pop()
        if expanded:
            done[node] = None
        elif node not in done and node not in known:
            stack.append((node, True))
            stack.extend((arg, False) for arg in reversed(node.args))
    return list(done)


def dependents(nodes: Iterable[Node], sources: Iterable[Node]) -> set[Node]:
    """The sources, and those of the ordered `nodes` that depend on one."""
    found = set(sources)
    for node in nodes:
        if not found.isdisjoint(node.args):
            found.add(node)
    return found


def substitute(
    root: Node, replacements: Mapping[Node, Node], on_copy: Callable[[Node, Node], None] | None = None
) -> Node:
    """`root` with all the replacements made at once; `on_copy(old, new)` hears of each rebuilt node."""
    copies = dict(replacements)
    for node in ordered([root], replacements):
        if any(arg in copies for arg in node.args):
            copies[node] = apply(node.op, *(copies.get(arg, arg) for arg in node.args), payload=node.payload)
            if on_copy:
                on_copy(node, copies[node])
    return copies.get(root, root)


def _unary(op: str) -> Callable[[Operand], Node]:
    return lambda x: apply(op, x)


exp, log, sqrt, normal_cdf, normal_quantile = map(_unary, ("exp", "ln", "sqrt", "cphi", "icphi"))


def select(condition: Node, then: Operand, otherwise: Operand) -> Node:
    return apply("ite", condition, then, otherwise)


def named(name: str, value: Node) -> Node:
    """`value` as a node of its own, which can be given another value or be differentiated in."""
    return apply("named", value, payload=name)
