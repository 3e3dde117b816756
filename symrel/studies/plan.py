"""What to analyse and how: the checked arguments of a verb."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from symrel.errors import InputError, did_you_mean
from symrel.frozen import FrozenDict
from symrel.methods.form import form
from symrel.methods.options import Options
from symrel.methods.outcomes import Outcomes
from symrel.methods.result import Result
from symrel.methods.sorm import sorm
from symrel.model.limit_state import LimitState, Surface
from symrel.model.points import Points
from symrel.model.structure import Structure
from symrel.timevariant.bounds import bounds

Method = Callable[[Surface, Options], Outcomes]
AT_AN_INSTANT: dict[str, Method] = {"form": form, "sorm": sorm}
IN_TIME: dict[str, Method] = {"bounds": bounds}


@dataclass(frozen=True)
class Plan:
    flim: int
    method: str
    options: Options

    def run(self, points: Points) -> Outcomes:
        structure = points.structure
        surface = Surface.over(points, structure.quantities[structure.limit_states[self.flim]])
        with np.errstate(all="ignore"):
            return (AT_AN_INSTANT | IN_TIME)[self.method](surface, self.options)

    def result(self, points: Points, column: int, **fields: object) -> Result:
        structure = points.structure
        return Result(
            flim=self.flim,
            label=structure.labels[structure.limit_states[self.flim]],
            method=self.method,
            target=None if structure.target is None else points.number(structure.target, column),
            parameters=FrozenDict({name: points.number(node, column) for name, node in structure.parameters.items()}),
            **fields,  # type: ignore[arg-type]
        )


def choose_flim(structure: Structure, flim: int | None) -> int:
    numbers = ", ".join(map(str, structure.limit_states))
    if not numbers:
        raise InputError(f"{structure.source.name} has no limit state. Add one, as in FLIM(1) = resistance - load.")
    if flim is None:
        if len(structure.limit_states) > 1:
            raise InputError(f"The model has several limit states ({numbers}). Choose one with flim (--flim).")
        return next(iter(structure.limit_states))
    if flim not in structure.limit_states:
        raise InputError(f"The model has no FLIM({flim}). Choose one of: {numbers}.")
    return int(flim)


def make_plan(structure: Structure, flim: int | None, method: str | None) -> Plan:
    flim = choose_flim(structure, flim)
    limit_state = LimitState.of(structure, structure.quantities[structure.limit_states[flim]])
    in_time = bool(limit_state.processes) or limit_state.depends_on_time
    method = ("bounds" if in_time else "sorm") if method is None else str(method).lower()
    known = [*AT_AN_INSTANT, *IN_TIME]
    if method not in known:
        raise InputError(f"There is no method {method}. {did_you_mean(method, known, 'Use ' + ', '.join(known) + '.')}")
    if in_time and method not in IN_TIME:
        raise InputError(f"FLIM({flim}) changes in time, and {method} looks at one instant. Use method bounds.")
    if method in IN_TIME and structure.window is None:
        raise InputError(f"Method {method} needs a model with a TIME statement. Use method sorm.")
    return Plan(flim, method, Options())
