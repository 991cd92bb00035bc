"""The least long-run cost of one `Item`, by relative value iteration over its position.

With the usage D from one order day to the next, and the orders q that the rules allow,

    W(y) = G(y) + E V_next(y − D),        V(x) = min(W(x), K + min over q of W(x + q)).

For any V, a cycle of these steps raises it somewhere by no more than the least cost of a cycle
(Odoni's bound). So every iteration gives a bound.

Positions are cut to a range that holds the minimum of every G. That is a relaxation, whatever the
range: its two ends stand for all positions beyond them, cost no more than those, and may do all
that those may. From the top, any position from `top − D` up may follow. From the bottom, any order
within the capacity may.
"""

from typing import NamedTuple

import numpy as np
from scipy import fft
from scipy.ndimage import minimum_filter1d

from ato_gym.bounds.itemwise.item import Item
from ato_gym.demand.usage import Pmf
from ato_gym.runtime import effort
from ato_gym.validation import Array, TooLarge

# The most positions, and positions times stages.
_MOST_POSITIONS, _MOST_STATES = 2**19, 2**22
# Beyond the best levels, the range goes on until G is about this many times the least cost.
_MARGIN = 2.5
# Under a capacity, it goes on for so many times the scale of the shortfall's exponential tail.
_SHORTFALL_SCALES = 10
# Each iteration keeps this share of the old V, so that order cycles do not make it oscillate.
_DAMPING = 0.3
# It ends when the bound is within this share of the optimum.
_PRECISION = 1e-6
# What the transforms' rounding may add to V, relative to its largest value.
_ROUNDING = 1e-14
# Shorter laws are convolved directly.
_DIRECT = 64


class Solution(NamedTuple):
    """The bound per period, and for each stage the last iteration's decisions.

    It orders at or below the `reorder_points`, and `targets` are where it would like to be.
    """

    value: float
    reorder_points: Array
    targets: Array
    has_iterated: bool = True


def myopic_cost(item: Item) -> float:
    """The least cost if the position could be set freely on each order day."""
    return _myopic(item, [item.mixture(day) for day in item.order_days]).value


def _myopic(item: Item, mixtures: list[Pmf]) -> Solution:
    levels = np.array([item.best_level(mixture) for mixture in mixtures])
    pairs = zip(mixtures, levels.tolist(), strict=True)
    cost = sum(item.stage_costs(mixture, level, level)[0] for mixture, level in pairs)
    return Solution(float(cost) / item.order_days.stop, levels - 1, levels, has_iterated=False)


def solve(item: Item, budget: float) -> Solution:
    """Where the iteration is too large, the order rules and costs are dropped."""
    days = item.order_days
    mixtures = [item.mixture(day) for day in days]
    relaxed = _myopic(item, mixtures)
    is_myopic = len(days) == 1 and item.least == 1 and not item.order_cost and not item.is_limited
    if is_myopic or not item.holding:
        return relaxed
    try:
        iteration = _Iteration(item, mixtures, relaxed.targets)
    except TooLarge:
        return relaxed
    solution = iteration.run(effort.value_iterations(budget, len(days), iteration.positions))
    return solution._replace(value=max(solution.value, relaxed.value))


class _Iteration:
    def __init__(self, item: Item, mixtures: list[Pmf], levels: Array) -> None:
        self._item = item
        self._lowest, highest = _range(item, levels)
        self.positions = highest - self._lowest + 1
        if self.positions > min(_MOST_POSITIONS, _MOST_STATES / len(levels)):
            raise TooLarge
        self._costs = [item.stage_costs(mixture, self._lowest, highest) for mixture in mixtures]
        self._usages = [item.usage(day, item.every) for day in item.order_days]

    def run(self, iterations: int) -> Solution:
        values, best, stages = np.zeros(self.positions), 0.0, len(self._costs)
        reorder_points, targets = np.zeros((2, stages), np.int64)
        for _ in range(iterations):
            updated = values
            for stage in range(stages - 1, -1, -1):
                staying = self._costs[stage] + self._expected(updated, self._usages[stage])
                ordering = self._item.order_cost + self._best_after_ordering(staying)
                updated, targets[stage] = np.minimum(staying, ordering), staying.argmin()
                orders = np.flatnonzero((ordering < staying)[: targets[stage]])
                reorder_points[stage] = orders[-1] if len(orders) else 0
            rises = updated - values
            best = max(best, rises.min() - _ROUNDING * stages * updated.max())
            if rises.max() - rises.min() <= _PRECISION * rises.max():
                break
            values = _DAMPING * values + (1 - _DAMPING) * updated
            values -= values.min()
        periods = self._item.order_days.stop
        return Solution(best / periods, self._lowest + reorder_points, self._lowest + targets)

    def _expected(self, values: Array, usage: Pmf) -> Array:
        """E V(y − D) for each y."""
        chances, most = usage.probabilities, usage.first + len(usage.probabilities) - 1
        padded = np.concatenate([np.full(most, values[0]), values])[
            : len(values) + len(chances) - 1
        ]
        if len(chances) <= _DIRECT:
            expected = np.convolve(padded, chances, "valid")
        else:
            size = fft.next_fast_len(len(padded), True)
            circular = fft.irfft(fft.rfft(padded, size) * fft.rfft(chances, size), size)
            expected = circular[len(chances) - 1 : len(padded)]
        best_from_top = np.minimum.accumulate(values[::-1])
        expected[-1] = chances @ best_from_top[np.minimum(usage.values, len(values) - 1)]
        return expected

    def _best_after_ordering(self, staying: Array) -> Array:
        """min W(x + q) over the positive orders q, for each x."""
        item, size = self._item, len(staying)
        # Positions that lie whole packs apart stand in one column.
        pack = min(item.pack, size)
        reached = np.full(-(-size // pack) * pack, staying[-1])
        reached[: max(size - item.least, 0)] = staying[item.least :]
        table, choices = reached.reshape(-1, pack), (item.most - item.least) // item.pack + 1
        if choices < len(table):
            table = minimum_filter1d(table, choices, 0, mode="nearest", origin=-(choices // 2))
        else:
            table = np.minimum.accumulate(table[::-1])[::-1]
        best = table.ravel()[:size]
        best[0] = staying[: item.most + 1].min()
        return best


def _range(item: Item, levels: Array) -> tuple[int, int]:
    """Any range that holds the `levels` is valid, and a wide one is tight."""
    cost = float(item.rough_cost(item.shortage, item.order_cost))
    lot = float(item.usual_lot(item.shortage))
    cycle_usage = item.mean * item.every + item.sd * np.sqrt(item.every)
    below = _MARGIN * (cost / item.shortage + cycle_usage + item.window_sd)
    above = _MARGIN * (cost / item.holding + cycle_usage) + lot
    if item.is_limited:
        spare = max(item.most - item.mean * item.every, 1e-9)
        shortfall = _SHORTFALL_SCALES * item.sd**2 * item.every / (2 * spare) + item.season_swing
        below, above = below + shortfall, above + shortfall
    return int(levels.min() - below - item.least), int(levels.max() + above) + 1
