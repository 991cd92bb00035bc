"""The Bellman operator of one family, as a chain of passes along single axes.

M_t(B, stems) is the cost to come after period t's serving has been done and charged. With the
pipelines z that an order and the arrivals make of the stems, and the next demand D,

    M_t(B, stems) = min_orders  order costs + E V_{t+1}(B + D, z)
    V_t(B, z)     = min_s  h·(z_0 − A·s) + b·(B − s) + M_t(B − s, stems of z − A·s).

A minimum over several orders, or over the units s of several products, is a minimum over one at a
time. So is a mean over independent demands and delays. No joint action or outcome is ever listed.
Under regimes there is an M for each, and the mean is over the next regime too.

M is several times smaller than V, and is the table that is iterated and kept.
"""

import math
from functools import cached_property

import numpy as np

from ato_gym.bounds.exact import sweeps
from ato_gym.bounds.exact.customers import demand_step, levels_between_periods
from ato_gym.bounds.exact.family import Cut, Family
from ato_gym.bounds.exact.lone import LoneProduct
from ato_gym.bounds.exact.stocks import ComponentAxis, Stocks
from ato_gym.bounds.exact.sweeps import Links, Room
from ato_gym.validation import Array


class Bellman:
    """The operator on the tables of a `family` that end at the `cut`.

    A table M has the `shape` of the regimes, the products' axes between periods, and then the
    components' stems. Where there are no regimes, the first axis has one entry.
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
        self.shape = len(system.demand.chain), *self.levels_between, *self.stocks.stem_shape
        self._serving = [self.stocks.serving(i).nonzero() for i in family.products]
        self._phases: dict[int, list[tuple[Links, Array]]] = {}

    def step(
        self, values: Array, time: int, room: Room, chosen: list[Array] | None = None
    ) -> Array:
        """M at this `time`, from its `values` a period later. It lies in the `room`.

        The list `chosen`, if given, gets each component's table of the orders that are best.
        """
        demand, lone = self.family.system.demand, self._lone
        phase = demand.phase_at(time + 1)
        if demand.has_regimes:
            table = self._before_regime(values, room)
        elif lone is not None and lone.is_single_item and chosen is None:
            return lone.least_from_stems(values, phase, room).reshape(self.shape)
        else:
            table = self._in_phase(values[0], phase, room)
        table = self._before_arrivals(table, room)
        return self._before_ordering(table, time, room, chosen)

    def _before_regime(self, values: Array, room: Room) -> Array:
        """The mean of `_in_phase` over the next regime, by the present one."""
        shape = len(values), math.prod(self.levels_between), len(self.stocks)
        by_next, mean = (room.table(name, *shape) for name in ("next regimes", "regimes"))
        for regime, table in enumerate(by_next):
            table[:] = self._in_phase(values[regime], regime, room).reshape(table.shape)
        return np.einsum(
            "rq,qbs->rbs", self.family.system.demand.chain.transitions, by_next, out=mean
        )

    def _in_phase(self, values: Array, phase: int, room: Room) -> Array:
        """The mean of V over the demand of a period in this phase, from that period's M."""
        lone = self._lone
        if lone is None:
            table = self._before_serving(values, room)
        elif lone.is_only_product:
            table = lone.mean_from_stems(values, phase, room)
        else:
            table = lone.mean_of(self._before_serving(values, room), phase, room)
        return self._before_demand(table, phase, room)

    def _before_serving(self, values: Array, room: Room) -> Array:
        """V as (backlogs, stocks), but for the lone product, from M's `values` of the same time."""
        rows, shortage_costs = self._backlogs
        table = room.table("V", len(rows), len(self.stocks))
        by_row = values.reshape(-1, math.prod(self.stocks.stem_shape))
        sweeps.charge(table, by_row, rows, self.stocks.stems, (shortage_costs, self.stocks.holding))
        for k, successors in enumerate(self._serving):
            shape = math.prod(self._levels[:k]), self._levels[k], -1, len(self.stocks)
            sweeps.serve(table.reshape(shape), successors, relaxed=self._products_cut.relaxed[k])
        return table

    def _before_demand(self, table: Array, phase: int, room: Room) -> Array:
        """The mean of V over a period's demand, by the backlogs that it is added to."""
        outer, first = 1, 0
        for group, (chances, costs) in zip(self.family.groups, self._demand_in(phase), strict=True):
            levels = math.prod(self._levels[first : first + len(group)])
            # If all of the group's customers wait, demand lowers no backlog, and one table will do.
            table = mean = table.reshape(outer, levels, -1)
            if chances.rows < levels:
                mean = room.table(f"demand {first}", outer, chances.rows, table.shape[2])
            sweeps.mean_along(mean, table, chances, costs)
            table, outer, first = mean, outer * chances.rows, first + len(group)
        return table

    def _before_arrivals(self, table: Array, room: Room) -> Array:
        """The mean over which of the late orders come."""
        for k, axis in enumerate(self.stocks.axes):
            if axis.longest_delay:
                table = table.reshape(-1, axis.size, math.prod(self.stocks.shape[k + 1 :]))
                mean = room.table(f"arrivals {k}", *table.shape)
                sweeps.mean_along(mean, table, axis.arrivals, np.zeros(axis.size))
                table = mean
        return table

    def _before_ordering(
        self, table: Array, time: int, room: Room, chosen: list[Array] | None
    ) -> Array:
        """The minimum over the orders. Each turns an axis of pipelines into one of stems."""
        for k, axis in enumerate(self.stocks.axes):
            table = table.reshape(-1, axis.size, math.prod(self.stocks.shape[k + 1 :]))
            least = room.table(f"orders {k}", len(table), axis.stem_count, table.shape[2])
            best = None
            if chosen is not None:
                chosen.append(best := np.empty(least.shape, np.int32))
            sweeps.least_along(least, table, axis.orders_at(time)[0], best)
            table = least
        return table.reshape(self.shape)

    @cached_property
    def _backlogs(self) -> tuple[Array, Array]:
        """For each combination of unserved units: its row in M, and what the period charges."""
        system, products = self.family.system, self.family.products
        unserved = np.indices(self._levels).reshape(len(products), math.prod(self._levels)).T
        rows = unserved @ row_strides(self.levels_between)
        return rows, unserved @ system.shortage_costs[products]

    @cached_property
    def _lone(self) -> LoneProduct | None:
        family = self.family
        return None if family.lone is None else LoneProduct(family, family.lone, self.stocks)

    def _demand_in(self, phase: int) -> list[tuple[Links, Array]]:
        """`demand_step` for each group."""
        if phase not in self._phases:
            system, (widths, relaxed) = self.family.system, self._products_cut
            steps = []
            for group in self.family.groups:
                own = np.isin(self.family.products, group)
                steps.append(demand_step(system, group, Cut(widths[own], relaxed[own]), phase))
            self._phases[phase] = steps
        return self._phases[phase]

    def carried_over(self, values: Array, other: "Bellman") -> Array:
        """A first M for these tables: the nearest of the `values` that the `other` tables have."""
        ends = zip(self.levels_between, other.levels_between, strict=True)
        backlogs = [np.minimum(np.arange(own), theirs - 1) for own, theirs in ends]
        pairs = zip(self.stocks.axes, other.stocks.axes, strict=True)
        stems = (own.stems_in(theirs) for own, theirs in pairs)
        return values[np.ix_(np.arange(len(values)), *backlogs, *stems)]


def row_strides(levels_between: tuple[int, ...]) -> Array:
    """By how many rows of M one unserved unit of each product moves: none, if it is lost."""
    strides = [math.prod(levels_between[k + 1 :]) for k in range(len(levels_between))]
    return np.array(strides, np.int64) * (np.array(levels_between) > 1)
