"""Serving a lost product that has no axis, and the mean over its demand D.

Nothing of such a product lasts into the next period, so its demand need not be a state. Let W be
the value if none of it is served, and p its lost-sale cost. If d units are asked for, the value is
p·d + G_d, where

    G_0 = W,    G_d(u) = min(G_{d−1}(u), G_{d−1}(v) − p)  over what serving a unit makes of u.

The mean of that is p·E D + G_0 + Σ_d P(D ≥ d)·(G_d − G_{d−1}), with one pass for each d.

**If the family has no other product**, W(u) = h·on hand + M(stem of u). The stock on hand then only
limits how many units can be served, to some k(u), and each unit served saves h·A as well as p. So
the passes run on M, which is far smaller than W. A stock u takes the sum after pass k(u).

**If it also has one component**, as in the classical lost-sales problem, V is never tabulated. Next
period's stock on hand is a stem's first total, whatever is ordered. So after pass k, the stems
whose first total builds k units choose their orders from the sum as it stands.
"""

from collections.abc import Iterator
from functools import cached_property, partial
from itertools import pairwise

import numpy as np

from ato_gym.bounds.exact.customers import period_demand
from ato_gym.bounds.exact.family import Family
from ato_gym.bounds.exact.stocks import Stocks
from ato_gym.bounds.exact.sweeps import Links, Room
from ato_gym.runtime.compiling import lean_kernel
from ato_gym.runtime.threads import in_threads
from ato_gym.validation import Array


class LoneProduct:
    """The passes for this `product` of a `family`, on its `stocks`."""

    def __init__(self, family: Family, product: int, stocks: Stocks) -> None:
        system, self.is_only_product = family.system, not len(family.products)
        self._system, self._product = system, product
        self._stocks, self._price = stocks, float(system.shortage_costs[product])
        self._kit_holding = float(system.holding_costs @ system.bom[:, product])
        # By phase: P(D ≥ d) for d = 1, 2, ...
        self._tails = []
        for phase in range(system.demand.phases):
            demands, chances = period_demand(system, np.array([product]), phase)
            self._tails.append(np.cumsum(np.bincount(demands[:, 0], chances)[::-1])[::-1][1:])
        most = max(map(len, self._tails))
        self._successors = Links.of(stocks.serving(product, of_stems=self.is_only_product))
        # No column before `_firsts[d − 1]` can build d − 1 units. Its G has stopped changing, and
        # is the same in the older and the newer table, so pass d leaves it out.
        servable = stocks.servable(product, of_stems=self.is_only_product)
        self._firsts = np.searchsorted(np.maximum.accumulate(servable), np.arange(most)).tolist()

    @property
    def is_single_item(self) -> bool:
        """Whether `least_from_stems` applies."""
        axis, *others = self._stocks.axes
        is_regular = not axis.longest_delay and self._system.order_every[axis.component] == 1
        return self.is_only_product and not others and is_regular and axis.lead_time > 2

    def mean_of(self, table: Array, phase: int, room: Room) -> Array:
        """The mean value, from the `table` W (backlogs, stocks), which is used up."""
        *_, mean = self._sums(table, self._price, phase, room)
        return mean

    def mean_from_stems(self, values: Array, phase: int, room: Room) -> Array:
        """The mean value (1, stocks) for a family's only product, from the `values` M."""
        mean, by_limit = room.table("V", 1, len(self._stocks)), self._by_limit
        for by_stem, first, end in self._sums_by_limit(values, by_limit.starts, phase, room):
            tables = mean[0], by_stem, self._stocks.stems, self._stocks.holding
            in_threads(partial(_take, *tables, by_limit.targets[first:end]), end - first, 2)
        return mean

    def least_from_stems(self, values: Array, phase: int, room: Room) -> Array:
        """For a single item, M a period before these `values`."""
        (axis,), least = self._stocks.axes, room.table("least", values.size)
        holding, order_cost = (
            float(costs[axis.component])
            for costs in (self._system.holding_costs, self._system.order_costs)
        )
        starts, next_stems = self._single_item
        for by_stem, first, end in self._sums_by_limit(values, starts, phase, room):
            columns = least, axis.pipelines.stem_rows[:, 0], *next_stems
            own = (column[first:end] for column in columns)
            in_threads(partial(_order, by_stem, holding, order_cost, *own), end - first, 8)
        return least

    @cached_property
    def _by_limit(self) -> Links:
        """Row k links to the stocks that can build k units; the last row, that many or more."""
        limits = self._limits(of_stems=False)
        order = np.argsort(limits, kind="stable").astype(np.int32)
        return Links(self._starts_of(limits), order, np.zeros(0))

    @cached_property
    def _single_item(self) -> tuple[Array, tuple[Array, Array]]:
        """The first stem that can build 0, 1, ... units, and `Pipelines.next_stems`."""
        starts = self._starts_of(self._limits(of_stems=True))
        return starts, self._stocks.axes[0].pipelines.next_stems()

    def _limits(self, *, of_stems: bool) -> Array:
        servable = self._stocks.servable(self._product, of_stems=of_stems)
        return np.minimum(servable, len(self._firsts)).astype(np.int32)

    def _starts_of(self, limits: Array) -> Array:
        return np.append(0, np.bincount(limits, minlength=len(self._firsts) + 1).cumsum())

    def _sums_by_limit(
        self, values: Array, starts: Array, phase: int, room: Room
    ) -> Iterator[tuple[Array, int, int]]:
        """Each of the `_sums` on the `values` M, with the span of `starts` that takes it."""
        table = room.table("M", 1, values.size)
        table[0] = values.ravel()
        spans = pairwise([*starts[: len(self._tails[phase]) + 1].tolist(), int(starts[-1])])
        sums = self._sums(table, self._price + self._kit_holding, phase, room)
        for by_stem, (first, end) in zip(sums, spans, strict=True):
            if first < end:
                yield by_stem[0], first, end
                if end == starts[-1]:
                    return

    def _sums(self, table: Array, saving: float, phase: int, room: Room) -> Iterator[Array]:
        """The sum before the first pass and after each, in one table. A unit has this `saving`."""
        tails, links = self._tails[phase], (self._successors.starts, self._successors.targets)
        older, newer = table, room.table("newer", *table.shape)
        total = np.add(table, self._price * tails.sum(), out=room.table("lone", *table.shape))
        yield total
        for tail, first in zip(tails.tolist(), self._firsts, strict=False):
            sweep = partial(_serve_one_more, total, older, newer, *links, saving, tail, first)
            in_threads(sweep, table.shape[1] - first, 2 * len(table))
            older, newer = newer, older
            yield total


@lean_kernel
def _serve_one_more(
    mean: Array,
    older: Array,
    newer: Array,
    starts: Array,
    targets: Array,
    saving: float,
    tail: float,
    offset: int,
    first: int,
    last: int,
) -> None:
    first, last = first + offset, last + offset
    starts = starts[first : last + 1]
    for row in range(len(mean)):
        total, new, after = mean[row, first:last], newer[row, first:last], older[row]
        old = after[first:last]
        for u in range(len(new)):
            least = old[u]
            for link in range(np.uint32(starts[u]), np.uint32(starts[u + 1])):
                least = min(least, after[np.uint32(targets[link])] - saving)
            new[u] = least
            total[u] += tail * (least - old[u])


@lean_kernel
def _take(
    mean: Array, by_stem: Array, stems: Array, holding: Array, stocks: Array, first: int, last: int
) -> None:
    for k in range(first, last):
        u = np.uint32(stocks[k])
        mean[u] = by_stem[np.uint32(stems[u])] + holding[u]


@lean_kernel
def _order(
    by_stem: Array,
    holding: float,
    order_cost: float,
    least: Array,
    on_hand: Array,
    firsts: Array,
    ends: Array,
    first: int,
    last: int,
) -> None:
    """A stem's first choice is to order nothing."""
    for stem in range(first, last):
        choices, ordering = by_stem[firsts[stem] : ends[stem]], np.inf
        for choice in range(1, len(choices)):
            ordering = min(ordering, choices[choice])
        least[stem] = holding * on_hand[stem] + min(choices[0], order_cost + ordering)
