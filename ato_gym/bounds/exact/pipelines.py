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
    """

    def __init__(self, system: System, j: int, cap: int, *, relaxed: bool) -> None:
        self.cap, self._relaxed = cap, relaxed
        self._least, self._pack, self._most = (min(int(size[j]), cap + 1) for size in system.lots)
        depth, every = system.lead_times[j] + system.longest_delays[j], system.order_every[j]
        # The rows grow one total at a time, so they form a tree with a level for each.
        totals = np.arange(cap + 1, dtype=np.int32)[:, None]
        self._levels = [_Level(np.array([0, cap + 1]), totals[:, 0].copy())]
        residues, self.stem_rows = np.full(cap + 1, _NO_ORDER, np.int32), totals
        for slot in range(1, depth):
            last, self.stem_rows = self._levels[-1].totals, totals
            fits = (residues == _NO_ORDER) | (residues == slot % every)
            row, total = self._next_totals(last, fits)
            if slot < depth - 1:
                residues = np.where(total > last[row], slot % every, residues[row])
            counts = np.bincount(row)
            totals = np.vstack([np.repeat(totals.T, counts, axis=1), total]).T
            self._levels.append(_Level(np.append(0, counts.cumsum()), total))
        self.totals = totals

    def __len__(self) -> int:
        return len(self.totals)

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
        for level, column in zip(self._levels, totals.T, strict=False):
            _descend(numbers, is_held, np.ascontiguousarray(column, np.int32), *level)
        return numbers, is_held

    @cached_property
    def stems(self) -> Array:
        """The number of each pipeline's stem."""
        return self.locate(self.totals[:, 1:] if len(self._levels) > 1 else self.totals)

    def stems_in(self, other: "Pipelines") -> Array:
        """For each stem, the nearest that the component's `other` axis holds."""
        examples = self.orders.pipeline[self.orders.size == 0]
        return other.locate(self.totals[examples, : max(len(self._levels) - 1, 1)])

    @cached_property
    def orders(self) -> Orders:
        """The orders of an order day, with the pipeline that each makes a period later."""
        last = self.stem_rows[:, -1]
        if len(self._levels) == 1:
            stem, total = self._next_totals(last, np.ones(len(self), bool))
            return Orders(stem, total - last[stem], total)
        starts, total = self._levels[-1]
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


def _numbered(counts: Array) -> tuple[Array, Array]:
    """All pairs (r, k) with k < `counts[r]`, in order."""
    row = np.repeat(np.arange(len(counts), dtype=np.int32), counts)
    firsts = (np.cumsum(counts) - counts).astype(np.int32)
    return row, np.arange(len(row), dtype=np.int32) - np.repeat(firsts, counts)
