"""The axis of one component: every way in which its stock and its open orders can stand.

A *pipeline* is a row of running totals z_0 ≤ z_1 ≤ ... z_0 is on hand, and z_k is z_0 plus the
orders that are sure to have come after k periods. With the lead time L and delays of up to D
periods there are L + D totals, and the orders in the first D slots are overdue. In this form

    serving a units    takes a from every total,
    ordering q units   adds the total z_last + q, and
    a period's end     drops z_0.

So once a period's holding cost is charged, z_0 no longer matters. What is left of a pipeline is
its *stem*: z_1, z_2, ..., or with a single total z_0 itself.

The axis ends at a `cap` on the totals. A slot holds only what the supplier would take as an order,
and two orders lie a multiple of `order_every` apart. That leaves out most rows under order rules.

**A relaxed axis** stands for the true pipeline by min(z, cap). A total at the cap may truly be any
higher, so serving may lower it by anything from 0 to a, as the policy likes. An order that takes
the total to the cap may truly be larger too. Every true policy can thus be followed at no higher
cost.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from ato_gym.model.system import System
from ato_gym.runtime.compiling import lean_kernel
from ato_gym.validation import Array

# In place of a slot's number modulo `order_every`, for a pipeline that holds no order yet.
_NO_ORDER = -1


class Orders(NamedTuple):
    """Every order that may follow a stem, sorted by the stem and then by the size."""

    stem: Array
    size: Array
    pipeline: Array


class _Level(NamedTuple):
    """Row r of the level before goes on with the rising `totals[starts[r]:starts[r + 1]]`."""

    starts: Array
    totals: Array


class Pipelines:
    """All pipelines of component j within the `cap`, as `totals` (pipelines, L + D).

    `stem_rows` are all stems. Both are in lexicographic order: serving never leads to a later row.
    The pipelines are many times as many, and are listed only when they are first needed.
    """

    def __init__(self, system: System, j: int, cap: int, *, relaxed: bool) -> None:
        self.cap, self._relaxed = cap, relaxed
        self._least, self._pack, self._most = (min(int(size[j]), cap + 1) for size in system.lots)
        self._depth = int(system.lead_times[j] + system.longest_delays[j])
        self._every = int(system.order_every[j])
        # The rows grow one total at a time, so they form a tree with a level for each.
        self.stem_rows = np.arange(cap + 1, dtype=np.int32)[:, None]
        self._levels = [_Level(np.array([0, cap + 1]), self.stem_rows[:, 0].copy())]
        self._residues = np.full(cap + 1, _NO_ORDER, np.int32)
        for slot in range(1, self._depth - 1):
            level, last = self._next_level(), self._levels[-1].totals
            row = np.repeat(np.arange(len(last)), np.diff(level.starts))
            has_order = level.totals > last[row]
            self._residues = np.where(has_order, slot % self._every, self._residues[row])
            self.stem_rows = _extended(self.stem_rows, level)
            self._levels.append(level)

    def __len__(self) -> int:
        return len(self._last_level.totals)

    @cached_property
    def totals(self) -> Array:
        """All pipelines."""
        return _extended(self.stem_rows, self._last_level) if self._depth > 1 else self.stem_rows

    @cached_property
    def _last_level(self) -> _Level:
        return self._next_level() if self._depth > 1 else self._levels[0]

    def _next_level(self) -> _Level:
        """The level after those in `_levels`."""
        slot = len(self._levels)
        fits = (self._residues == _NO_ORDER) | (self._residues == slot % self._every)
        row, total = self._next_totals(self._levels[-1].totals, fits)
        return _Level(np.append(0, np.bincount(row).cumsum()), total)

    def _next_totals(self, last: Array, may_order: Array) -> tuple[Array, Array]:
        """Each total that an order, or none, can make of each `last` one; after that one's row."""
        room = self.cap - last
        whole = np.minimum(room - self._relaxed, self._most)
        sizes = np.maximum((whole - self._least) // self._pack + 1, 0)
        reaches_cap = self._relaxed & (room > 0) & (room <= self._most)
        row, choice = _numbered(1 + (sizes + reaches_cap) * may_order)
        size = np.where(choice > 0, self._least + (choice - 1) * self._pack, 0)
        return row, np.minimum(last.take(row) + size, self.cap)

    def locate(self, totals: Array) -> Array:
        """The numbers of these rows of `totals`: of pipelines, or with a column less, of stems.

        A row that the axis does not hold is rounded down, total by total, to one that it does.
        """
        return self._located(totals)[0]

    def _located(self, totals: Array) -> tuple[Array, Array]:
        """`locate`, and whether each row is held as it is."""
        numbers, is_held = np.zeros(len(totals), np.int32), np.ones(len(totals), bool)
        are_stems = totals.shape[1] <= len(self._levels)
        levels = self._levels if are_stems else [*self._levels, self._last_level]
        for level, column in zip(levels, totals.T, strict=False):
            _descend(numbers, is_held, np.ascontiguousarray(column, np.int32), *level)
        return numbers, is_held

    @cached_property
    def stems(self) -> Array:
        """The number of each pipeline's stem."""
        return self.locate(self.totals[:, 1:] if self._depth > 1 else self.totals)

    def stems_in(self, other: "Pipelines") -> Array:
        """For each stem, the nearest that the component's `other` axis holds."""
        return other.locate(self.stem_rows)

    def next_stems(self) -> tuple[Array, Array]:
        """For each stem, the first and the end of the stems that it can be a period later.

        That is by rising order, and if nothing is served. It takes two totals or more, and orders
        on any day.
        """
        starts, shorter = self._levels[-1].starts, self.locate(self.stem_rows[:, 1:])
        return starts[shorter].astype(np.int32), starts[shorter + 1].astype(np.int32)

    @cached_property
    def orders(self) -> Orders:
        """The orders of an order day, with the pipeline that each makes a period later."""
        last = self.stem_rows[:, -1]
        if self._depth == 1:
            stem, total = self._next_totals(last, np.ones(len(self), bool))
            return Orders(stem, total - last[stem], total)
        starts, total = self._last_level
        stem = np.repeat(np.arange(len(last), dtype=np.int32), np.diff(starts))
        return Orders(stem, total - last.take(stem), np.arange(len(self), dtype=np.int32))

    def serving(self, rows: Array, units: int) -> csr_array:
        """Row r marks what r can become if so many `units` are taken from stock.

        The `rows` are all pipelines, or all stems.
        """
        source = np.flatnonzero(rows[:, 0] >= units)
        after = rows[len(rows) - len(source) :] - units
        if self._relaxed and units:
            at_cap = after[:, -1] == self.cap - units
            refilled, higher = self._with_refills(source[at_cap], after[at_cap], units)
            source, after = np.append(source, refilled), np.vstack([after, higher])
        target, is_held = self._located(after)
        places = source[is_held].astype(np.int32), target[is_held]
        return csr_array((np.ones(len(places[0]), bool), places), shape=(len(rows), len(rows)))

    def _with_refills(self, source: Array, after: Array, units: int) -> tuple[Array, Array]:
        """Repeat each row for every way in which its totals at the cap can fall by less."""
        for k in reversed(range(after.shape[1])):
            ceiling = after[:, k + 1] if k + 1 < after.shape[1] else self.cap
            was_at_cap = after[:, k] == self.cap - units
            row, refill = _numbered(1 + (ceiling - after[:, k]) * was_at_cap)
            source, after = source[row], after[row]
            after[:, k] += refill
        return source, after

    def servable(self, rows: Array, units: int) -> Array:
        """How many times `units` can be taken from each row's first total. It may be infinite."""
        if not units:
            return np.full(len(rows), np.inf)
        stock = rows[:, 0]
        return np.where(self._relaxed & (stock == self.cap), np.inf, stock // units)


@lean_kernel
def _descend(numbers: Array, is_held: Array, wanted: Array, starts: Array, totals: Array) -> None:
    """Go on from each row of a level to its last continuation that is at most what is `wanted`."""
    for k in range(len(numbers)):
        first, end = starts[numbers[k]], starts[numbers[k] + 1]
        # Totals rise by at least 1, so it lies no further than this. Without lots it lies here.
        place = max(min(first + wanted[k] - totals[first], end - 1), first)
        while place > first and totals[place] > wanted[k]:
            place -= 1
        numbers[k] = place
        is_held[k] &= totals[place] == wanted[k]


def _extended(rows: Array, level: _Level) -> Array:
    """Each of the `rows` with each total that the `level` adds to it."""
    return np.vstack([np.repeat(rows.T, np.diff(level.starts), axis=1), level.totals]).T


def _numbered(counts: Array) -> tuple[Array, Array]:
    """All pairs (r, k) with k < `counts[r]`, in order."""
    row = np.repeat(np.arange(len(counts), dtype=np.int32), counts)
    firsts = (np.cumsum(counts) - counts).astype(np.int32)
    return row, np.arange(len(row), dtype=np.int32) - np.repeat(firsts, counts)
