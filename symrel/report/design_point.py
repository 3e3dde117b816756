"""The design point, with its alphas as bars."""

from rich.console import RenderableType

from symrel.methods.result import Result
from symrel.model.summary import Summary
from symrel.report import wording
from symrel.report.layout import AlphaBar, left_out, section, table

_MOST_VARIABLES = 20


def design_point(result: Result, summary: Summary) -> RenderableType:
    alpha, values = result.alpha or {}, result.design_point or {}
    variables = {variable.name: variable for variable in summary.variables}
    names = sorted(alpha, key=lambda name: -round(abs(alpha[name]), 9))
    shown, hidden = names[:_MOST_VARIABLES], names[_MOST_VARIABLES:]
    rows = [
        (
            name,
            variables[name].label,
            wording.number(variables[name].mean),
            wording.number(values[name]),
            wording.alpha(alpha[name]),
            AlphaBar(alpha[name]),
        )
        for name in shown
    ]
    parts: list[RenderableType] = [table(("<", "<", "mean", "value", "alpha", "load resistance"), rows)]
    if hidden:
        weight = wording.share(sum(alpha[name] ** 2 for name in hidden))
        parts.append(left_out(f"{wording.count(len(hidden), 'more variable')}, with {weight} of alpha^2"))
    return section(_heading(result), *parts)


def _heading(result: Result) -> str:
    if len(result.load_cases) > 1:
        for case in result.load_cases:
            if case.design_point == result.design_point:
                return f"Design point, in the load case with {', '.join(case.on) or 'no intermittent load'} on"
    return "Design point"
