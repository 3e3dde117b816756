"""The branches of MIN, MAX, ITE and ABS, each as a limit state of its own."""

from symrel.model.limit_state import LimitState
from symrel.symbolic.graph import Node, ordered, substitute

_MOST_BRANCHES = 200


def branches(limit_state: LimitState) -> list[LimitState]:
    """The limit state itself, then with one branch forced, along with those that lead down to it."""
    return limit_state.structure.once(("branches", limit_state), lambda: _forced(limit_state))


def _options(node: Node, random: set[Node]) -> tuple[Node, ...]:
    if node.op in ("min", "max"):
        return node.args
    if node.op == "ite" and node.args[0] in random:
        return node.args[1:]
    return (node.args[0], -node.args[0]) if node.op == "abs" else ()


def _forced(limit_state: LimitState) -> list[LimitState]:
    random = {*limit_state.random_nodes, *(variable.node for variable in limit_state.variables)}
    kinks = dict.fromkeys(node for node in limit_state.random_nodes if _options(node, random))
    outputs, queue = {limit_state.output: None}, [(limit_state.output, limit_state.output)]
    for output, part in queue:
        outermost = [part] + [arg for node in ordered([part], kinks) for arg in node.args]
        for kink in dict.fromkeys(node for node in outermost if node in kinks):
            for option in _options(kink, random):
                if len(outputs) <= _MOST_BRANCHES and (forced := substitute(output, {kink: option})) not in outputs:
                    outputs[forced] = None
                    queue.append((forced, option))
    return [limit_state, *(limit_state.variant(output) for output in list(outputs)[1:])]
