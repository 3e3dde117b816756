"""Rare-event simulation of whole lives.

A life fails if any of its intervals does, so pf is the expected sum, over failed intervals, of
1/(the number of failed intervals in that life). One interval is drawn by importance sampling, and the
rest of its life follows from the loads' own law.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from symrel.geometry.rays import failed
from symrel.kernels.arrays import Floats, Indices, Mask, norm
from symrel.sampling.blocks import sample_cost
from symrel.sampling.estimate import Tally, undefined_example
from symrel.sampling.gaussian_fit import effective_size
from symrel.timevariant.first_guess import Guess
from symrel.timevariant.histories import Histories, Starts
from symrel.timevariant.landmarks import BESIDE
from symrel.timevariant.life import Lives
from symrel.timevariant.proposal import Proposal
from symrel.timevariant.sequences import change_count
from symrel.timevariant.snapshot import Readings

_PILOT_COST, _MOST_ROUNDS, _GOOD_VARIANCE = 3e8, 7, 3.0


@dataclass(frozen=True)
class _Failures:
    u: Floats
    on: Mask
    eras: Indices
    log_weights: Floats
    first_time: Floats
    g: Floats
    time: Floats


@dataclass(frozen=True)
class LifeSampler:
    """A step runs from one fixed check to the next. `chances` holds that of each step within its era."""

    histories: Histories
    proposal: Proposal
    step_eras: Indices
    chances: Floats
    curve_times: Floats
    log_scale: float | None = None
    """Of pf, once a pilot has found failures."""

    @staticmethod
    def of(lives: Lives, guess: Guess) -> "LifeSampler":
        loads, readings = lives.loads, lives.timeline.readings
        start, span = loads.start[0], loads.span[0]
        changes = [start + step * np.arange(1, int(change_count(step, span)) + 1) for step in loads.intervals[:, 0]]
        checks = np.unique(np.concatenate([_telling_times(readings), *changes]))
        histories, lengths = Histories(loads, checks), np.diff(checks, append=loads.end[0])
        before = np.searchsorted(readings.time, checks, "right") - 1
        after = np.searchsorted(readings.time, checks + lengths).clip(max=readings.time.size - 1)
        worse = np.where(readings.pf[after] > readings.pf[before], after, before)
        intervals = 1 + lengths * (histories.events - checks.size) / span
        eras = guess.eras[worse]
        chances = np.zeros(checks.size)
        for share, weights in ((0.9, intervals * (readings.pf[worse] + 1e-300)), (0.1, intervals)):
            chances += share * weights / np.bincount(eras, weights)[eras]
        return LifeSampler(histories, guess.proposal, eras, chances, lives.curve_times(0))

    @property
    def cost(self) -> float:
        """Of one sample, in the units of `sample_cost`."""
        surface = self.histories.loads.surface
        each = 25 + 6 * len(surface.limit_state.processes) + 20 * surface.limit_state.depends_on_time
        return 3 * sample_cost(surface) + 10 * len(self.proposal.parts) + each * self.histories.events

    @property
    def largest_block(self) -> int:
        return int(np.clip(5e7 / self.cost, 16, 8192))

    def _starts(self, rng: np.random.Generator, size: int) -> tuple[Starts, Indices, Indices, Floats]:
        """With the era and step of each, and the expected number of intervals that start in that step and state."""
        histories, (u, on, eras) = self.histories, self.proposal.sample(rng, size)
        order = np.argsort(self.step_eras, kind="stable")
        present = np.unique(self.step_eras)
        position = np.searchsorted(present, eras) + rng.random(size)
        steps = order[np.minimum(np.searchsorted(self.chances[order].cumsum(), position), order.size - 1)]
        lengths = np.diff(histories.checks, append=histories.loads.end[0])[steps]
        counts = np.vstack([np.ones(size), histories.event_rates(on) * lengths]).cumsum(0)
        cause = (counts[:-1] < rng.random(size) * counts[-1]).sum(0) - 1
        time = histories.checks[steps] + (cause >= 0) * lengths * rng.random(size)
        # An era can be left without a step of its own; a sample drawn there counts as nothing.
        return Starts(time, cause, on, u), eras, steps, counts[-1] * (self.step_eras[steps] == eras)

    def _failures(self, rng: np.random.Generator, size: int) -> _Failures:
        loads, (starts, eras, steps, intervals) = self.histories.loads, self._starts(rng, size)
        same = np.zeros(size, np.intp)
        g, time = loads.surface.in_states(same, starts.time, starts.on).value(starts.u), starts.time
        if loads.surface.limit_state.depends_on_time:  # an interval can also fail on its way to the next check
            closes = np.append(self.histories.checks[1:], loads.end[0])[steps]
            later = loads.surface.in_states(same, closes, starts.on).value(starts.u)
            g, time = np.where(failed(g), g, later), np.where(failed(g), time, closes)
        lives = np.flatnonzero(failed(g) & (intervals > 0))
        shares, first_time = np.zeros((2, size))
        shares[lives], first_time[lives] = self.histories.follow(starts.take(lives), rng)
        lives = np.flatnonzero(shares)
        u, on = starts.u[:, lives], starts.on[:, lives]
        log_weights = np.log(shares * intervals / self.chances[steps])[lives]
        log_weights += np.log(np.where(on, loads.p_on, loads.p_off)).sum(0) - self.proposal.log_density(
            u, on, eras[lives]
        )
        return _Failures(u, on, eras[lives], log_weights, first_time[lives], g[lives], time[lives])

    def draw(self, rng: np.random.Generator, size: int) -> Tally:
        found = self._failures(rng, size)
        weights = np.exp(found.log_weights - (self.log_scale or 0))
        states = self.histories.loads.surface.in_states(np.zeros(weights.size, np.intp), found.time, found.on)
        bins = np.minimum(np.searchsorted(self.curve_times, found.first_time), self.curve_times.size - 1)
        return Tally(
            samples=size,
            evaluations=size + int(weights.size * self.histories.events),
            units=size,
            hits=weights.size,
            total=float(weights.sum()),
            squares=float((weights * weights).sum()),
            undefined=float(weights[np.isnan(found.g)].sum()),
            undefined_at=undefined_example(states, found.u, found.g),
            parts=np.bincount(bins, weights, self.curve_times.size),
            scale=math.exp(self.log_scale or 0),
        )

    def adapted(self, rng: np.random.Generator) -> "LifeSampler":
        """The design points of an instant overrate weak structures, which fail in many intervals of one life."""
        sampler, before = self, math.inf
        size = int(np.clip(_PILOT_COST / self.cost, 300, max(3000, 6 * len(self.proposal.parts))))
        for _ in range(_MOST_ROUNDS):
            found = sampler._failures(rng, size)
            if not np.isfinite(found.log_weights).any():
                break
            top = found.log_weights.max()
            weights = np.exp(found.log_weights - top)
            variance = size / effective_size(weights) - 1
            proposal = sampler.proposal.refitted(found.u, found.on, found.eras, weights)
            sampler = replace(sampler, proposal=proposal, log_scale=float(top + np.log(weights.sum() / size)))
            if variance < _GOOD_VARIANCE or 0.8 * before < variance < 8:
                break
            before = variance
        return sampler


def _telling_times(readings: Readings) -> Floats:
    """The instants between which g can be taken as monotonic: around peaks and jumps, and as the design point turns."""
    time, direction = readings.time, np.nan_to_num(readings.leading_u / norm(readings.leading_u))
    turned = np.append(0, (norm(np.diff(direction)) * norm(readings.leading_u)[1:]).cumsum())
    progress = np.floor(turned / 0.1) + np.floor((time - time[0]) / (time[-1] - time[0]) * 50 + 1e-6)
    rise, brief = np.diff(readings.pf), np.diff(time) < 10 * BESIDE * (time[-1] - time[0])
    special = np.append(True, (rise[:-1] >= 0) & (rise[1:] <= 0)) | brief
    beside = np.convolve(special, np.ones(3))[1:-1] > 0
    return time[:-1][beside | (np.diff(progress, prepend=-1)[:-1] > 0)]


@dataclass(frozen=True)
class PlainLives:
    """Lives as they come. Where no failure is known, only these can set an upper limit on pf."""

    histories: Histories
    curve_times: Floats
    largest_block: int

    def draw(self, rng: np.random.Generator, size: int) -> Tally:
        loads = self.histories.loads
        on, u = rng.random((len(loads.p_on), size)) < loads.p_on, rng.standard_normal((loads.surface.dimension, size))
        first_time = self.histories.follow(Starts(np.full(size, loads.start[0]), np.full(size, -1), on, u), rng)[1]
        counts = np.bincount(np.searchsorted(self.curve_times, first_time), minlength=self.curve_times.size + 1)[:-1]
        hits = int(counts.sum())
        return Tally(size, int(size * self.histories.events), size, hits, hits, hits, parts=counts, binomial=True)
