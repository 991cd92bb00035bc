"""The Bellman equation of one `Item`, on a finite table of positions.

With the usage D from one order day to the next, and the orders q that the rules allow, a step is

    W(y) = G(y) + E V_next(y − D),        V(x) = min(W(x), K + min over q of W(x + q)).

Take any bounded V, and let a cycle of steps raise it by at least g at every position. Summed along
a run, the V cancel, so every policy costs at least g a cycle (Odoni's bound). A table gives V at
every position, and `Table.proven_rise` gives no more than the true g, for two reasons.

Under regimes V has a row for each, and the mean is over the next regime too. No decision moves the
regime, so a cycle starts in r with the long-run chance π_r. With the least rise g_r in each row,
the bound is therefore Σ π_r·g_r.

**The ends.** The table has rows of one pack. Beyond it, V repeats the first or the last row. The
minimum of every G lies between those rows, so a position in them costs no more than those that it
stands for. It may also do all that those may. From the last row, any position that is whole packs
above y − D may follow. From the first, any order within the capacity may.

**Cells.** Where the positions are too many, the table holds *knots* that lie a cell apart, and V is
linear between them. E V(y − D) at a knot is then exact if D is rounded up or down at random, so as
to keep its mean. Now let y lie between two knots, and κ be the second differences over knots.

- Between the two knots less D, V has one kink, so V(y − D) is at most κ⁺/4 below its chord.
- G is convex, so its slope stays between those of the chords on either side. It is below its own
  chord by at most a quarter of the two knots' κ together.

Lower V by a quarter and G by half of the greatest κ⁺ within one knot. Take W from those at the
knots, and linear between them: it is below the true W. Let the order rules be whole cells, which
widens them if they are not. A step then gives no less than the line between its values at the
knots, so the least rise is at a knot.
"""

import math
from collections.abc import Callable
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from scipy import fft
from scipy.ndimage import minimum_filter1d

from ato_gym.bounds.itemwise.item import Item, Move
from ato_gym.bounds.itemwise.stage import StageCost
from ato_gym.model.demand.usage import Pmf
from ato_gym.validation import Array

# What the transforms' rounding may add to V, relative to its largest value.
_ROUNDING = 1e-14
# Shorter laws are convolved directly.
_DIRECT = 64


class Stages(NamedTuple):
    """For each order day: G in each regime, the laws of D, and where each G is least."""

    costs: list[list[StageCost]]
    moves: list[list[Move]]
    levels: Array

    @classmethod
    def of(cls, item: Item, costs: list[list[StageCost]]) -> "Stages":
        """For the item's `stage_costs`."""
        levels = np.array([[cost.best_level for cost in by_regime] for by_regime in costs])
        return cls(costs, [item.moves(day) for day in item.order_days], levels)


class Table:
    """About `knots` knots at most, which cover the positions in `span`.

    `pack`, `least`, `most` and the usages of `moves` are in cells. The knots stand at `positions`,
    and `costs` has each stage's G there. G, V and W have the `shape` (regimes, knots).
    """

    def __init__(self, item: Item, stages: Stages, span: range, knots: int) -> None:
        self.order_cost, self.cell = item.order_cost, _cell(item, len(span) / knots)
        self.pack = max(item.pack // self.cell, 1)
        self.least, self.most = item.least // self.cell, math.ceil(item.most / self.cell)
        row, cell = math.ceil(self.pack * self.cell), float(self.cell)
        lowest = min(span.start, int(stages.levels.min()) - row)
        stop = max(span.stop, int(stages.levels.max()) + row + 1)
        self.size = self.pack * math.ceil((stop - lowest) / (self.pack * self.cell))
        self.positions = lowest + cell * np.arange(self.size)
        self.regime_shares, self.shape = item.regime_shares, (len(item.regime_shares), self.size)
        if cell == 1:
            self.costs = [np.array([g.at(self.positions) for g in day]) for day in stages.costs]
            self.moves = stages.moves
        else:
            wider = lowest + cell * np.arange(-2, self.size + 2)
            costs = ([g.at(wider) for g in day] for day in stages.costs)
            self.costs = [np.array([g[2:-2] - _convexity(g) / 2 for g in day]) for day in costs]
            self.moves = [
                [move._replace(usage=_in_cells(move.usage, cell)) for move in day]
                for day in stages.moves
            ]

    def within(self, knots: Array) -> Array:
        """The knots of the table that stand for these."""
        return np.clip(knots, knots % self.pack, self.size - self.pack + knots % self.pack)

    def staying(self, stage: int, values: Array) -> Array:
        """W, from the next stage's V."""
        staying = self.costs[stage].copy()
        for regime, next_regime, usage in self.moves[stage]:
            staying[regime] += self._mean_after(usage, values[next_regime])
        return staying

    def _mean_after(self, usage: Pmf, values: Array) -> Array:
        """E V(y − D), for one row of V."""
        first, chances = usage
        most = first + len(chances) - 1
        from_top = np.minimum.accumulate(values.reshape(-1, self.pack)[::-1])[::-1].ravel()
        below = values[np.arange(-most, min(self.size - first, 0)) % self.pack]
        expected = _convolve(np.append(below, values[: max(self.size - first, 0)]), chances)
        after_top = self.within(np.arange(self.size - self.pack - most, self.size - first))
        expected[-self.pack :] = _convolve(from_top[after_top], chances)
        return expected

    def best_after_ordering(self, staying: Array) -> Array:
        """min W(x + q) over the positive orders q, for each x and one row of W."""
        # Positions that lie whole packs apart stand in one column.
        rows, least, most = staying.reshape(-1, self.pack), self.least, self.most
        reached = rows[np.minimum(np.arange(len(rows)) + least // self.pack, len(rows) - 1)]
        choices = (most - least) // self.pack + 1
        if choices < len(rows):
            best = minimum_filter1d(reached, choices, 0, mode="nearest", origin=-(choices // 2))
        else:
            best = np.minimum.accumulate(reached[::-1])[::-1]
        best[0] = rows[: most // self.pack + 1].min(axis=0)
        return best.ravel()

    def ordering(self, staying: Array) -> Array:
        """K + min W(x + q), for each x."""
        return self.order_cost + _by_row(self.best_after_ordering, staying)

    def proven_rise(self, values: Array) -> float:
        """Odoni's bound on the cost of a cycle, from any V of the first stage."""
        is_exact, stages = self.cell == 1, len(self.costs)
        updated = values = values if is_exact else _by_row(self._seamless, values)
        for stage in reversed(range(stages)):
            following = updated
            if not is_exact:
                following = _by_row(self._lowered, _by_row(self._seamless, updated))
            staying = self.staying(stage, following)
            updated = np.minimum(staying, self.ordering(staying))
        least_rise = self.regime_shares @ (updated - values).min(axis=1)
        return float(least_rise - _ROUNDING * stages * np.abs(updated).max())

    def _seamless(self, values: Array) -> Array:
        """No more than V, with the end rows tilted so that repeating them makes no jump.

        A jump is a huge κ. The tilt loses nothing, as G is far above the mean cost in those rows.
        """
        rows, ramp = values.reshape(-1, self.pack).copy(), np.arange(1, self.pack + 1) / self.pack
        rows[0] -= max(rows[0, 0] - rows[1, 0], 0) * ramp[::-1]
        rows[-1] -= max(rows[-1, -1] - rows[-2, -1], 0) * ramp
        return rows.ravel()

    def _lowered(self, values: Array) -> Array:
        """V less a quarter of κ⁺. An end row is lowered as far as any knot that it stands for."""
        knots = self.within(np.arange(-self.pack - 4, self.size + self.pack + 4))
        convexity = np.zeros(self.size)
        np.maximum.at(convexity, knots[2:-2], _convexity(values[knots]))
        return values - convexity / 4


def _by_row(function: Callable[[Array], Array], table: Array) -> Array:
    return np.array([function(row) for row in table])


def _cell(item: Item, least_width: float) -> Fraction:
    """A width that divides the pack, or else the usual lot or the capacity, and so keeps it."""
    if least_width <= 1:
        return Fraction(1)
    rules = item.pack, round(item.usual_lot), item.most
    rule = next((rule for rule in rules if rule >= least_width), math.ceil(least_width))
    return Fraction(rule, int(rule / least_width))


def _in_cells(usage: Pmf, cell: float) -> Pmf:
    """Each value is shared between its two neighbouring knots, which keeps the mean."""
    whole, part = np.divmod(usage.values / cell, 1)
    below = (whole - whole[0]).astype(np.int64)
    shares = usage.probabilities * [1 - part, part]
    return Pmf(int(whole[0]), np.bincount(np.append(below, below + 1), shares.ravel()))


def _convexity(values: Array) -> Array:
    """The greatest κ⁺ within one knot, for all but two knots at each end."""
    second = np.maximum(np.diff(values, 2), 0)
    return np.maximum.reduce([second[:-2], second[1:-1], second[2:]])


def _convolve(values: Array, chances: Array) -> Array:
    """Where the two overlap in full."""
    if min(len(chances), len(values) - len(chances)) <= _DIRECT:
        return np.convolve(values, chances, "valid")
    size = fft.next_fast_len(len(values), True)
    circular = fft.irfft(fft.rfft(values, size) * fft.rfft(chances, size), size)
    return circular[len(chances) - 1 : len(values)]
