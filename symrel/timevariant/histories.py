"""Whole lives of J and Q loads, simulated from their own law but for one known state.

A life is cut into intervals at the fixed `checks` and at every event. Arrays are shaped (lives, events).
"""

from dataclasses import dataclass, fields
from functools import cached_property

import numpy as np

from symrel.geometry.rays import failed
from symrel.kernels.arrays import Floats, Indices, Mask, Values, chunks
from symrel.kernels.compiler import Kernel
from symrel.model.structure import TIME
from symrel.model.variables import Variable
from symrel.timevariant.loads import Loads
from symrel.timevariant.sequences import change_count

_NEVER = np.inf
_EVENTS_AT_ONCE = 60_000


@dataclass
class Starts:
    """The known state of each life: that of the interval which starts at `time`."""

    time: Floats
    cause: Indices
    """The J load whose event starts the interval, as an index of the processes; -1 for a fixed check."""
    on: Mask
    u: Floats

    def take(self, lives: Indices) -> "Starts":
        return Starts(*(getattr(self, field.name)[..., lives] for field in fields(self)))


@dataclass
class Histories:
    """For `loads` with one problem. `checks` start with the life and hold every change of a Q sequence."""

    loads: Loads
    checks: Floats

    @cached_property
    def _processes(self) -> list[Variable]:
        return self.loads.surface.limit_state.processes

    def _attribute(self, load: Variable, name: str) -> float:
        return float(self.loads.surface.array(load.attributes[name])[0]) if name in load.attributes else 0.0

    @property
    def events(self) -> float:
        """About how many a life has."""
        rates = (self._attribute(load, "rate") * (1 + ("duration" in load.attributes)) for load in self._processes)
        return self.checks.size + sum(rates) * float(self.loads.span[0])

    def event_rates(self, on: Mask) -> Floats:
        """For each process and state, the rate at which its events lead to that state."""
        switched, rates = self.loads.surface.limit_state.intermittent, np.zeros((len(self._processes), on.shape[1]))
        for index, load in enumerate(self._processes):
            rates[index] = self._attribute(load, "rate")
            if "duration" in load.attributes:
                rates[index] += on[switched.index(load)] / self._attribute(load, "duration")
            elif load.intermittent:
                rates[index] *= on[switched.index(load)]
        return rates

    def follow(self, starts: Starts, rng: np.random.Generator) -> Floats:
        """Two rows: 1/(the failed intervals of a life) if the known one fails, else 0; and when it first fails."""
        result = np.empty((2, starts.time.size))
        for part in chunks(starts.time.size, int(_EVENTS_AT_ONCE / self.events)):
            result[:, part] = self._follow(starts.take(part), rng)
        return result

    def _follow(self, starts: Starts, rng: np.random.Generator) -> tuple[Floats, Floats]:
        surface, end = self.loads.surface, self.loads.end[0]
        limit_state, count = surface.limit_state, starts.time.size
        scores = dict(zip(limit_state.variables, surface.scores(starts.u), strict=True))
        constant = {v.z: z[:, None] for v, z in scores.items() if not v.is_process}
        tracks = [self._track(index, starts, scores, rng) for index in range(len(self._processes))]
        times = np.hstack([np.broadcast_to(self.checks, (count, self.checks.size)), *(track[0] for track in tracks)])
        source = np.repeat(
            np.arange(-1, len(tracks), dtype=np.int16), [self.checks.size, *(t[0].shape[1] for t in tracks)]
        )
        order = np.argsort(times, 1)[:, : (times < end).sum(1).max()]
        times, source = np.minimum(np.take_along_axis(times, order, 1), end), source[order]
        ends = np.hstack([times[:, 1:], np.full((count, 1), end)])
        inputs = dict(constant)
        for index, (load, (_, z, on)) in enumerate(zip(self._processes, tracks, strict=True)):
            values = np.broadcast_to(
                self._run(load.node, {**constant, load.z: z, **({load.on: on} if load.intermittent else {})}), z.shape
            )
            if "duration" in load.attributes:  # a pulse, then nothing, in turn
                values = np.stack([values, np.zeros(z.shape)], 2).reshape(count, -1)
            if load.kind == "Q":
                inputs[load.node] = np.take_along_axis(values, self._epoch(load, times), 1)
            else:
                inputs[load.node] = _held(values, source == index)
        real = ends > times
        at_start = real & failed(self._run(limit_state.output, {**inputs, TIME: times}))
        fails = at_start
        if limit_state.depends_on_time:
            fails = at_start | (real & failed(self._run(limit_state.output, {**inputs, TIME: ends})))
        lives, first = np.arange(count), fails.argmax(1)
        known = fails[lives, (times <= starts.time[:, None]).sum(1) - 1]
        # Failure just after a check belongs to the time after it, unless the life starts there.
        opening = np.where(first == real.argmax(1), times[lives, first], np.nextafter(times[lives, first], _NEVER))
        first_time = np.where(at_start[lives, first], opening, ends[lives, first])
        return known / np.maximum(fails.sum(1), 1), np.where(fails[lives, first], first_time, _NEVER)

    def _run(self, output: Values, inputs: dict[Values, Values]) -> Values:
        surface = self.loads.surface
        key = ("history", output, tuple(inputs))
        kernel = surface.limit_state.structure.once(key, lambda: Kernel([output], list(inputs)))
        return kernel(list(inputs.values()), surface.constants_of(kernel))[0]

    def _epoch(self, load: Variable, times: Floats) -> Indices:
        interval = self._attribute(load, "interval")
        last = change_count(np.array(interval), self.loads.span[0])
        return np.minimum((times - self.loads.start[0]) / interval + 1e-7, last).astype(np.intp)

    def _track(
        self, index: int, starts: Starts, scores: dict[Variable, Floats], rng: np.random.Generator
    ) -> tuple[Floats, Floats, Values]:
        """The times of one load's events, the score of each of its values, and whether it is present at all."""
        load, count = self._processes[index], starts.time.size
        lives, known = np.arange(count), scores.get(load, np.zeros(count))
        if load.kind == "Q":
            z = rng.standard_normal((count, int(self._epoch(load, self.loads.end)[0]) + 1))
            z[lives, self._epoch(load, starts.time)] = known
            return np.zeros((count, 0)), z, 1.0
        on = starts.on[self.loads.surface.limit_state.intermittent.index(load)] if load.intermittent else lives >= 0
        start, span, caused = self.loads.start[0], self.loads.span[0], starts.cause == index
        pulsed = "duration" in load.attributes
        counts = rng.poisson(self._attribute(load, "rate") * span * (on | pulsed))
        arrivals = start + span * rng.random((count, counts.max() + 1))
        arrivals[np.arange(arrivals.shape[1]) >= counts[:, None]] = _NEVER
        if pulsed:
            return self._pulses(load, arrivals, starts.time, on, caused, known, rng)
        arrivals[:, -1] = np.where(caused, starts.time, _NEVER)
        z = rng.standard_normal((count, arrivals.shape[1] + 1))
        z[lives, (arrivals <= starts.time[:, None]).sum(1)] = known
        return arrivals, z, on[:, None] * 1.0

    def _pulses(
        self,
        load: Variable,
        arrivals: Floats,
        now: Floats,
        on: Mask,
        caused: Mask,
        known: Floats,
        rng: np.random.Generator,
    ) -> tuple[Floats, Floats, Values]:
        """Looking back, the load has been on for Exp(rate + 1/duration), or off for Exp(rate) after such a pulse."""
        rate, duration, start = self._attribute(load, "rate"), self._attribute(load, "duration"), self.loads.start[0]
        count, lives = now.size, np.arange(now.size)
        ended = now - np.where(on | caused, 0, rng.exponential(1 / rate, count))
        began = ended - np.where(on & caused, 0, rng.exponential(1 / (rate + 1 / duration), count))
        arrivals[(arrivals > began[:, None]) & (arrivals < now[:, None])] = _NEVER
        arrivals[:, -1] = np.where(began > start, began, _NEVER)
        arrivals.sort(1)
        current = (arrivals <= now[:, None]).sum(1)
        ends = rng.exponential(duration, (count, arrivals.shape[1] + 1))
        ends[:, 0] = start + ends[:, 0] * (rng.random(count) < rate * duration / (1 + rate * duration))
        ends[:, 1:] += arrivals
        ends[lives, current] = np.where(on, now + rng.exponential(duration, count), np.maximum(ended, start))
        np.minimum(ends[:, :-1], arrivals, out=ends[:, :-1])
        z = rng.standard_normal(ends.shape)
        z[lives[on], current[on]] = known[on]
        return np.hstack([arrivals, ends]), z, 1.0


def _held(values: Floats, changes: Mask) -> Floats:
    """Each row's first value, and then the next one from each of its changes on."""
    lives, width = changes.shape
    places = np.flatnonzero(changes)
    used = np.arange(values.shape[1]) <= np.bincount(places // width, minlength=lives)[:, None]
    edges = np.sort(np.concatenate([places, np.arange(lives + 1) * width]), kind="stable")
    return np.repeat(values[used], np.diff(edges)).reshape(lives, width)
