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
from ato_gym.validation import Array

# In place of a slot's number modulo `order_every`, for a pipeline that holds no order yet.
_NO_ORDER = -1


class Orders(NamedTuple):
    """Every order that may follow a stem, sorted by the stem and then by the size."""

    stem: Array
    size: Array
    pipeline: Array


class Pipelines:
    """All pipelines of component j within the `cap`, as `totals` (pipelines, L + D).

    They are in lexicographic order, so serving never leads to a later one.
    """

    def __init__(self, system: System, j: int, cap: int, *, relaxed: bool) -> None:
        self.cap, self._relaxed = cap, relaxed
        self._least, self._pack, self._most = (int(sizes[j]) for sizes in system.lots)
        depth, every = system.lead_times[j] + system.longest_delays[j], system.order_every[j]
        # The rows grow one total at a time. Row r of a round, continued by the total z, has the key
        # r·(cap + 1) + z, and its place among the round's keys is its number in the next.
        totals = np.arange(cap + 1, dtype=np.int32)[:, None]
        self._keys, self.stem_totals = [np.arange(cap + 1)], totals[:, -1]
        residues = np.full(cap + 1, _NO_ORDER, np.int32)
        for slot in range(1, depth):
            self.stem_totals = totals[:, -1].copy()
            fits = (residues == _NO_ORDER) | (residues == slot % every)
            row, total = self._next_totals(self.stem_totals, fits)
            residues = np.where(total > self.stem_totals[row], slot % every, residues[row])
            totals = np.column_stack([totals[row], total])
            self._keys.append(row * (cap + 1) + total)
        self.totals = totals

    def __len__(self) -> int:
        return len(self.totals)

    def _next_totals(self, last: Array, may_order: Array) -> tuple[Array, Array]:
        """Each total that an order, or none, can make of each `last` one; after that one's row."""
        room = self.cap - last.astype(np.int64)
        whole = np.minimum(room - self._relaxed, self._most)
        sizes = np.maximum((whole - self._least) // self._pack + 1, 0)
        reaches_cap = self._relaxed & (room > 0) & (room <= self._most)
        row, choice = _numbered(1 + (sizes + reaches_cap) * may_order)
        size = np.where(choice > 0, self._least + (choice - 1) * self._pack, 0)
        return row, np.minimum(last[row] + size, self.cap).astype(np.int32)

    def locate(self, totals: Array) -> Array:
        """The numbers of these rows of `totals`: of pipelines, or with a column less, of stems.

        A row that the axis does not hold is rounded down, total by total, to one that it does.
        """
        number = np.zeros(len(totals), np.int64)
        for keys, total in zip(self._keys, totals.T, strict=False):
            wanted = number * (self.cap + 1) + np.minimum(total, self.cap)
            number = np.searchsorted(keys, wanted, "right") - 1
        return number

    @cached_property
    def stems(self) -> Array:
        """The number of each pipeline's stem."""
        return self.locate(self.totals[:, 1:] if len(self._keys) > 1 else self.totals)

    def stems_in(self, other: "Pipelines") -> Array:
        """For each stem, the nearest that the component's `other` axis holds."""
        examples = self.orders.pipeline[self.orders.size == 0]
        return other.locate(self.totals[examples, : max(len(self._keys) - 1, 1)])

    @cached_property
    def orders(self) -> Orders:
        """The orders of an order day, with the pipeline that each makes a period later."""
        if len(self._keys) == 1:
            stem, total = self._next_totals(self.stem_totals, np.ones(len(self), bool))
            return Orders(stem, total - self.stem_totals[stem], total)
        size = self.totals[:, -1] - self.totals[:, -2]
        return Orders(self._keys[-1] // (self.cap + 1), size, np.arange(len(self)))

    def serving(self, units: int) -> csr_array:
        """Row r marks the pipelines that r can become if so many `units` are taken from stock."""
        source = np.flatnonzero(self.totals[:, 0] >= units)
        after = self.totals[source] - units
        if self._relaxed and units:
            source, after = self._with_refills(source, after, units)
        target = self.locate(after)
        is_held = (self.totals[target] == after).all(axis=1)
        places = source[is_held].astype(np.int32), target[is_held].astype(np.int32)
        return csr_array((np.ones(len(places[0]), bool), places), shape=(len(self), len(self)))

    def _with_refills(self, source: Array, after: Array, units: int) -> tuple[Array, Array]:
        """Repeat each row for every way in which its totals at the cap can fall by less."""
        for k in reversed(range(after.shape[1])):
            ceiling = after[:, k + 1] if k + 1 < after.shape[1] else self.cap
            was_at_cap = self.totals[source, k] == self.cap
            row, refill = _numbered(1 + (ceiling - after[:, k]) * was_at_cap)
            source, after = source[row], after[row]
            after[:, k] += refill
        return source, after

    def servable(self, units: int) -> Array:
        """How many times `units` can be taken from each pipeline's stock, which may be infinite."""
        if not units:
            return np.full(len(self), np.inf)
        stock = self.totals[:, 0]
        return np.where(self._relaxed & (stock == self.cap), np.inf, stock // units)


def _numbered(counts: Array) -> tuple[Array, Array]:
    """All pairs (r, k) with k < `counts[r]`, in order."""
    row = np.repeat(np.arange(len(counts)), counts)
    return row, np.arange(len(row)) - (np.cumsum(counts) - counts)[row]
