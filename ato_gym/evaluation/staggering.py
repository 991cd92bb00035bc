"""Staggering: how a run stays unbiased when a policy works in long cycles.

All copies start alike. If a lot lasts T periods they stay in step, so that every copy counts the
same fraction of a cycle too many, and the interval does not show it. A run with the `stagger` W
mends this twice over:

1. It opens with a lead-in of W periods, which puts the components' cycles out of step with each
   other (`simulation.opening`).
2. Each copy begins to count a random time of up to W after its warm-up. So the counted stretches
   begin evenly over any cycle, even over one that follows the clock and not the demand.

The copies stay independent, so what is left of the cycle is noise, which the interval holds. W is
four times the longest cycle that matters. The cycles of a system's own lots are known beforehand.
Any other is found in the run: it shows as a wave in the copies' mean position or backlog.
"""

import math
from typing import NamedTuple

import numpy as np

from ato_gym.evaluation.run import Run, scored_cycle
from ato_gym.model.lots import in_step_after, usual_lots
from ato_gym.model.system import System
from ato_gym.runtime.compiling import lean_kernel
from ato_gym.simulation import Simulator
from ato_gym.simulation.opening import LeadIn, smooth_times
from ato_gym.validation import Array

# A stagger is so many cycles long. `smooth_times` then leaves at most 0.4% of a cycle's swing.
_CYCLES_IN_STAGGER = 4
# Marks the random numbers of staggering apart from those of the customers.
_STAGGERING = 0x57A66
# A mean path holds at most so many numbers, and under continuous review this many moments.
_PATH_NUMBERS, _CONTINUOUS_MOMENTS = 2_000_000, 512
# Each part of a mean path that is searched for waves is this many times as long as the last.
_PART_GROWTH = 1.5
# Noise is measured between so many groups of copies, which is quicker than between all copies.
# Fewer than the second number show none.
_GROUPS, _LEAST_GROUPS = 16, 8
# A wave counts from so many standard errors on, which chance gives at most once in 100,000 times.
_WAVE_ERRORS = 5
# A beat between two lots is looked for if each has this share of what all lots cost to hold.
_BEATING_SHARE = 0.1


class Cycle(NamedTuple):
    """Something that the copies do in step: its length in periods, the `item` that shows it, and
    the `swing` that it gives to the cost per period."""

    periods: float
    item: str
    swing: float

    @property
    def stagger(self) -> int:
        """The least that evens it out."""
        return math.ceil(_CYCLES_IN_STAGGER * self.periods)


def draw_stagger(system: System, run: Run) -> tuple[LeadIn | None, Array]:
    """A run's lead-in, and by how long each copy's warm-up is put off: (copies,), or (1,) zero."""
    if not run.stagger:
        return None, np.zeros(1)
    seeds = np.random.SeedSequence(run.seed, spawn_key=(_STAGGERING,)).spawn(2)
    for_lead_in, for_delays = map(np.random.default_rng, seeds)
    delays = smooth_times(for_delays, run.stagger, run.copies)
    if run.review != "periodic":
        return None, delays
    # Certain usage can be met by standing orders, which would never make up for a pause in it.
    if not system.usage_sd[system.components_in_use].all():
        return None, run.stagger + np.round(delays)
    lead_in = LeadIn.draw(system, run.stagger, run.copies, for_lead_in)
    return lead_in, run.stagger + np.round(delays)


def lot_cycles(system: System, warmup: float) -> list[Cycle]:
    """The cycles of the system's own lots that outlast a `warmup`, and the beats between them.

    A lot of Q lasts Q / u periods, and its stock swings by Q / 2 either way.
    """
    lots, in_step = usual_lots(system), np.flatnonzero(in_step_after(system, warmup))
    swings = system.holding_costs * lots / 2
    cycles = [
        Cycle(lots[j] / system.mean_usage[j], system.components[j], swings[j]) for j in in_step
    ]
    weighty = in_step[swings[in_step] >= _BEATING_SHARE * swings[in_step].sum()]
    pairs = ((j, k) for j in weighty for k in weighty if j < k)
    return cycles + [beat for j, k in pairs if (beat := _beat(system, j, k))]


def _beat(system: System, j: int, k: int) -> Cycle | None:
    """Two parts of a product cost less while they run out together. If their lots are nearly alike,
    they drift apart and together again only slowly, as two tones beat.

    A unit of product i moves the one's cycle against the other's by A_ji / Q_j − A_ki / Q_k. A
    lead-in pauses each product for a time of its own, so these moves add up in squares. Only lots
    that the supplier sets are known well enough for this.
    """
    lots, bom = usual_lots(system), system.bom * system.sells
    moves = bom[j] / lots[j] - bom[k] / lots[k]
    is_set = (lots == system.lots.least)[[j, k]].all()
    if not (is_set and (bom[j] * bom[k]).any() and moves.any()):
        return None
    swing = (system.holding_costs * lots)[[j, k]].min() / 2
    name = f"{system.components[j]} with {system.components[k]}"
    return Cycle(1 / float(np.linalg.norm(moves * system.demand.mean)), name, swing)


def groups_of(run: Run) -> Array:
    """The edges of the groups of copies between which a `MeanPath` measures noise."""
    # Under continuous review each copy has a clock of its own.
    groups = min(_GROUPS, run.copies) if run.review == "periodic" else run.copies
    return run.copies * np.arange(groups + 1) // groups


class MeanPath:
    """Each item's mean over the copies at evenly spaced moments, and its variance among them.

    The items are the products' backlogs and then the components' positions. The moments begin a
    third into the warm-up. The start's pipeline has then come, and a cycle that fades later is
    still plain to see. `groups` are the edges of the simulator's own groups.
    """

    def __init__(self, simulator: Simulator, run: Run, groups: Array) -> None:
        self._simulator, items = simulator, sum(simulator.system.bom.shape)
        skipped = run.warmup / 3
        length = run.warmup - skipped + run.periods
        if run.review == "periodic":
            first, self._spacing = float(run.stagger + int(skipped)), 1.0
        else:
            first, self._spacing = skipped, length / _CONTINUOUS_MOMENTS
        self._groups = groups
        self._shortest_part = max(skipped / self._spacing, 1)
        moments = min(int(length / self._spacing), _PATH_NUMBERS // items)
        # Over the groups, the sums of their totals and of total² / size.
        self._totals = np.zeros((2, moments, items))
        self._grid, self._watched = (first, self._spacing), (simulator.backlog, simulator.position)

    def add_step(self, start: Array, end: Array) -> None:
        """`start` and `end` are the simulator's times by copy, or one for all."""
        _add_moments((start, end), self._grid, self._groups, self._watched, self._totals)

    def join(self, other: "MeanPath") -> None:
        """Once both have ended: put the `other` copies after these."""
        theirs = vars(other)
        self._groups = np.append(self._groups, self._groups[-1] + theirs["_groups"][1:])
        self._totals += theirs["_totals"]

    def cycles(self) -> list[Cycle]:
        """The waves in the path. One that fades shows best in a first part of it, so ever longer
        parts are tried. Whatever does not repeat within the whole is left to `drift`."""
        moments, calendar = self._totals.shape[1], scored_cycle(self._simulator.system)
        if len(self._groups) - 1 < _LEAST_GROUPS:
            return []
        lengths = [moments]
        while lengths[-1] / _PART_GROWTH >= self._shortest_part:
            lengths.append(int(lengths[-1] / _PART_GROWTH))
        whole = {length // calendar for length in lengths if length >= 2 * max(calendar, 2)}
        return [wave for count in sorted(whole) for wave in self._waves(count * calendar, calendar)]

    def _waves(self, moments: int, calendar: int) -> list[Cycle]:
        """In the first `moments`: each item's strongest wave, if noise cannot explain it.

        In a steady state a mean over N copies has the variance Var / N, and no wave in it has more.
        What repeats with the `calendar` of season and order days is taken out first.
        """
        system, copies = self._simulator.system, self._groups[-1]
        (sums, squares), degrees = self._totals[:, :moments], len(self._groups) - 2
        variance = (squares - sums**2 / copies).mean(axis=0) / degrees
        by_phase = sums.reshape(-1, calendar, sums.shape[1]) / copies
        wiggles = (by_phase - by_phase.mean(axis=0)).reshape(sums.shape)
        least = _WAVE_ERRORS**2 * variance / copies
        if (2 * (wiggles**2).mean(axis=0) <= least).all():  # by Parseval, no wave can then count
            return []
        amplitudes = 2 * np.abs(np.fft.rfft(wiggles, axis=0)) / moments
        amplitude, strongest = amplitudes.max(axis=0), amplitudes.argmax(axis=0)
        is_wave = (strongest > 1) & (amplitude**2 / 2 > least)
        repeats = _fundamentals(amplitudes)
        names = (*system.products, *system.components)
        swings = np.concatenate([system.shortage_costs, system.holding_costs]) * amplitude
        lengths = moments * self._spacing / np.maximum(repeats, 1)
        return [Cycle(lengths[item], names[item], swings[item]) for item in np.flatnonzero(is_wave)]


def _fundamentals(amplitudes: Array) -> Array:
    """For spectra (frequencies, items): how often each wave repeats, from twice on.

    A short pulse has overtones about as strong as its fundamental, which is therefore taken to be
    the lowest peak of at least half the highest.
    """
    falls_next = np.diff(amplitudes, axis=0, append=0) <= 0
    has_risen = np.diff(amplitudes, axis=0, prepend=0) >= 0
    is_peak = falls_next & has_risen & (amplitudes >= amplitudes.max(axis=0) / 2)
    is_peak[:2] = False
    return is_peak.argmax(axis=0)


@lean_kernel
def _add_moments(
    step: tuple[Array, Array],
    grid: tuple[float, float],
    groups: Array,
    watched: tuple[Array, Array],
    totals: Array,
) -> None:
    """Add each group's `watched` units to the `totals` of the moments within its step."""
    (start, end), (first, spacing), (sums, squares) = step, grid, (totals[0], totals[1])
    for group in range(len(groups) - 1):
        clock, size = min(group, len(start) - 1), groups[group + 1] - groups[group]
        earliest = max(math.ceil((start[clock] - first) / spacing), 0)
        for moment in range(earliest, min(math.ceil((end[clock] - first) / spacing), len(sums))):
            item = 0
            for block in watched:
                for row in range(len(block)):
                    units, total = block[row][groups[group] : groups[group + 1]], 0
                    for k in range(len(units)):
                        total += units[k]
                    sums[moment, item] += total
                    squares[moment, item] += float(total) ** 2 / size
                    item += 1
