"""The Bellman operator of one family, as a chain of passes along single axes.

M_t(B, stems) is the cost to come after period t's serving has been done and charged. With the
pipelines z that an order and the arrivals make of the stems, and the next demand D,

    M_t(B, stems) = min_orders  order costs + E V_{t+1}(B + D, z)
    V_t(B, z)     = min_s  h·(z_0 − A·s) + b·(B − s) + M_t(B − s, stems of z − A·s).

A minimum over several orders, or over the units s of several products, is a minimum over one at a
time. So is a mean over independent demands and delays. No joint action or outcome is ever listed.
M is several times smaller than V, and is the table that is iterated and kept.
"""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ato_gym.bounds.exact import sweeps
from ato_gym.bounds.exact.customers import demand_step, levels_between_periods, period_demand
from ato_gym.bounds.exact.family import Cut, Family
from ato_gym.bounds.exact.stocks import ComponentAxis, Stocks
from ato_gym.bounds.exact.sweeps import Links
from ato_gym.validation import Array


class _PhaseOfDemand(NamedTuple):
    """`demand_step` for each group; and `tails` and `firsts` of `serve_lone`, if there is need."""

    groups: list[tuple[Links, Array]]
    lone: tuple[Array, Array] | None


class Bellman:
    """The operator on the tables of a `family` that end at the `cut`.

    A table M has the `shape` of the products' axes between periods, and then the components' stems.
    """

    def __init__(self, family: Family, cut: Cut) -> None:
        self.family, self.cut = family, cut
        system, count = family.system, len(family.components)
        ends = zip(family.components.tolist(), cut.widths.tolist(), cut.relaxed, strict=False)
        axes = [ComponentAxis(system, j, cap, relaxed=bool(relaxed)) for j, cap, relaxed in ends]
        self.stocks = Stocks(system, axes)
        self._products_cut = Cut(cut.widths[count:], cut.relaxed[count:])
        self._levels = tuple((cut.widths[count:] + 1).tolist())
        self.levels_between = levels_between_periods(system, family.products, cut.widths[count:])
        self.shape = self.levels_between + self.stocks.stem_shape
        self._serving = [self.stocks.serving(i).nonzero() for i in family.products]
        self._phases: dict[int, _PhaseOfDemand] = {}

    def new_room(self) -> Array:
        """Memory for V, which all steps may use in turn. To get it anew would double their time."""
        return np.empty((math.prod(self._levels), len(self.stocks)))

    def step(
        self, values: Array, time: int, room: Array, chosen: list[Array] | None = None
    ) -> Array:
        """M at this `time`, from its `values` a period later.

        The list `chosen`, if given, gets each component's table of the orders that are best.
        """
        table = self._after_ordering(values, time, room)
        for k, axis in enumerate(self.stocks.axes):
            table, costs, best = self._along(table, k, ordered=k), axis.orders_at(time)[0], None
            if chosen is not None:
                chosen.append(best := np.empty((len(table), costs.rows, table.shape[2]), np.int32))
            table = sweeps.least_along(table, costs, best)
        return table.reshape(self.shape)

    def _after_ordering(self, values: Array, time: int, room: Array) -> Array:
        """E V_{t+1}, by the backlogs and the pipelines that the orders of t = `time` have made."""
        demand = self._demand_in(self.family.system.demand.phase_at(time + 1))
        table = self._served(values, room)
        if demand.lone is not None:
            price = float(self.family.system.shortage_costs[self.family.lone])
            table = sweeps.serve_lone(table, self._serving_lone, price, *demand.lone)
        outer, first = 1, 0
        for group, (chances, costs) in zip(self.family.groups, demand.groups, strict=True):
            levels = math.prod(self._levels[first : first + len(group)])
            table = table.reshape(outer, levels, -1)
            if chances.rows == levels:  # all of its customers wait, and demand lowers no backlog
                sweeps.mean_along_in_place(table, chances, costs)
            else:
                table = sweeps.mean_along(table, chances, costs)
            outer, first = outer * chances.rows, first + len(group)
        for k, axis in enumerate(self.stocks.axes):
            if axis.longest_delay:
                free = np.zeros(axis.size)
                table = sweeps.mean_along(self._along(table, k), axis.arrivals, free)
        return table

    def _along(self, table: Array, k: int, *, ordered: int = 0) -> Array:
        """The `table` as (outer, component k, inner), when so many components have `ordered`."""
        sizes = self.stocks.stem_shape[:ordered] + self.stocks.shape[ordered:]
        return table.reshape(-1, sizes[k], math.prod(sizes[k + 1 :]))

    def _served(self, values: Array, table: Array) -> Array:
        """V as (backlogs, stocks), but for the lone product, from M's `values` of the same time."""
        rows, shortage_costs = self._backlogs
        by_row = values.reshape(-1, math.prod(self.stocks.stem_shape))
        costs = shortage_costs, self.stocks.holding
        sweeps.charge(table, by_row, rows, self.stocks.stems, costs)
        for k, successors in enumerate(self._serving):
            shape = math.prod(self._levels[:k]), self._levels[k], -1, len(self.stocks)
            sweeps.serve(table.reshape(shape), successors, relaxed=self._products_cut.relaxed[k])
        return table

    @cached_property
    def _backlogs(self) -> tuple[Array, Array]:
        """For each combination of unserved units: its row in M, and what the period charges."""
        system, products = self.family.system, self.family.products
        unserved = np.indices(self._levels).reshape(len(products), math.prod(self._levels)).T
        rows = unserved @ row_strides(self.levels_between)
        return rows, unserved @ system.shortage_costs[products]

    @cached_property
    def _serving_lone(self) -> Links:
        assert self.family.lone is not None
        return Links.of(self.stocks.serving(self.family.lone))

    def _demand_in(self, phase: int) -> _PhaseOfDemand:
        if phase not in self._phases:
            system, (widths, relaxed) = self.family.system, self._products_cut
            groups = []
            for group in self.family.groups:
                own = np.isin(self.family.products, group)
                groups.append(demand_step(system, group, Cut(widths[own], relaxed[own]), phase))
            self._phases[phase] = _PhaseOfDemand(groups, self._lone_demand_in(phase))
        return self._phases[phase]

    def _lone_demand_in(self, phase: int) -> tuple[Array, Array] | None:
        if self.family.lone is None:
            return None
        demands, chances = period_demand(self.family.system, np.array([self.family.lone]), phase)
        tails = np.cumsum(np.bincount(demands[:, 0], chances)[::-1])[::-1][1:]
        most_so_far = np.maximum.accumulate(self.stocks.servable(self.family.lone))
        return tails, np.searchsorted(most_so_far, np.arange(len(tails)))

    def carried_over(self, values: Array, other: "Bellman") -> Array:
        """A first M for these tables: the nearest of the `values` that the `other` tables have."""
        ends = zip(self.levels_between, other.levels_between, strict=True)
        backlogs = [np.minimum(np.arange(own), theirs - 1) for own, theirs in ends]
        pairs = zip(self.stocks.axes, other.stocks.axes, strict=True)
        return values[np.ix_(*backlogs, *(own.stems_in(theirs) for own, theirs in pairs))]


def row_strides(levels_between: tuple[int, ...]) -> Array:
    """By how many rows of M one unserved unit of each product moves: none, if it is lost."""
    strides = [math.prod(levels_between[k + 1 :]) for k in range(len(levels_between))]
    return np.array(strides, np.int64) * (np.array(levels_between) > 1)
