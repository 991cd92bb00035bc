"""The decisions that are best for a table of values: the policy that attains the upper end.

A state beyond the tables is rare in a run, but a planner may be in any. It is treated in three
steps, which are sensible and need not be optimal:

1. Dearest first, serve the backlog beyond the widths, and what the stock beyond the caps can build.
2. Decide as in the nearest state inside: stock and orders are rounded down to the cap and to the
   supplier's sizes, and a longer backlog is taken to be as long as its axis.
3. Order up to the position that those orders would reach from that nearest state.
"""

import math

import numpy as np

from ato_gym.bounds.exact.bellman import Bellman, row_strides
from ato_gym.bounds.exact.bracket import Bracket
from ato_gym.bounds.exact.family import Cut, Family
from ato_gym.bounds.exact.overdue import OverdueOrders
from ato_gym.bounds.exact.stocks import ComponentAxis
from ato_gym.bounds.exact.sweeps import Room
from ato_gym.runtime.compiling import kernel
from ato_gym.simulation import Decision, State
from ato_gym.simulation.serving import bom_lines, serve
from ato_gym.validation import Array, nearest

# In place of a successor, for a stock that cannot build the product.
_CANNOT = -1

# For each component that can be late, what is recalled of it.
Overdue = dict[int, OverdueOrders]


class Greedy:
    """One family's decisions, from the values of its `bracket`.

    One more cycle of the Bellman operator gives M for each time, and the order that attains each
    minimum. What to serve is found when it is asked for, by trying all that can be served.
    """

    def __init__(self, family: Family, bracket: Bracket) -> None:
        bellman = Bellman(family, Cut(bracket.widths, np.zeros(family.axes, bool)))
        self._family, self._stocks = family, bellman.stocks
        self._values: list[Array] = [bracket.values] * family.cycle
        self._chosen: list[list[Array]] = [[] for _ in range(family.cycle)]
        values, room = bracket.values, Room()
        for time in reversed(range(family.cycle)):
            # At the time 0 it stays the bracket's own table, for which Odoni's bound was found.
            self._values[(time + 1) % family.cycle] = values
            values = bellman.step(values, time, room, self._chosen[time]).copy()

        self._rows_per_regime = math.prod(bellman.levels_between)
        lone = [] if family.lone is None else [family.lone]
        self._products = np.array([*family.products, *lone])
        self._strides = np.append(row_strides(bellman.levels_between), [0] * len(lone)).astype(int)
        widths = np.append(bracket.widths[len(family.components) :], [0] * len(lone))
        self._longest_backlogs = np.where(family.system.loses[self._products], np.inf, widths)
        self._successors = np.full((len(self._products), len(self._stocks)), _CANNOT, np.int32)
        for successors, product in zip(self._successors, self._products, strict=True):
            sources, targets = self._stocks.serving(product).nonzero()
            successors[sources] = targets

    def decide(self, state: State, overdue: Overdue, decision: Decision) -> None:
        """Write the family's orders and serving into the `decision`."""
        family, stocks = self._family, self._stocks
        bom = family.system.bom[np.ix_(family.components, self._products)]
        first_served = self._served_beyond_the_tables(state)
        on_hand = state.on_hand - first_served @ family.system.bom.T
        waiting = (state.backlog - first_served)[:, self._products]
        entries, unseen_stock = zip(
            *(_entries(axis, on_hand, state, overdue) for axis in stocks.axes), strict=True
        )
        stock = np.ravel_multi_index(entries, stocks.shape)
        backlog = np.minimum(waiting, self._longest_backlogs).astype(int)
        unseen_position = np.column_stack(unseen_stock) - (waiting - backlog) @ bom.T
        times = nearest(state.time) % family.cycle
        prices = family.system.shortage_costs[self._products]
        first_rows = self._rows_per_regime * state.phase * family.system.demand.has_regimes
        for time in np.unique(times).tolist():
            copies = np.flatnonzero(times == time)
            values = self._values[time].reshape(-1, math.prod(stocks.stem_shape))
            tables = self._successors, self._strides, prices, stocks.holding, stocks.stems, values
            served, left = _cheapest_serving(
                stock[copies], backlog[copies], first_rows[copies], *tables
            )
            decision.serve[np.ix_(copies, self._products)] = served
            rows = first_rows[copies] + (backlog[copies] - served) @ self._strides
            orders = self._orders(time, rows, stocks.stems[left])
            orders = np.maximum(orders - unseen_position[copies], 0) * (orders > 0)
            decision.order[np.ix_(copies, family.components)] = orders
        decision.serve[:] += first_served

    def _served_beyond_the_tables(self, state: State) -> Array:
        """The first step, as (copies, m). Within the tables it serves nothing."""
        lines = bom_lines(self._family.system)
        on_hand, backlog = (np.array(each.T, order="C") for each in (state.on_hand, state.backlog))
        served = np.zeros_like(backlog)
        beyond = np.maximum(backlog[self._products] - self._longest_backlogs[:, None], 0)
        served[self._products] = beyond
        serve(on_hand, backlog, served, lines)
        spare, from_spare = np.zeros_like(on_hand), backlog.copy()
        for axis in self._stocks.axes:
            spare[axis.component] = np.maximum(on_hand[axis.component] - axis.pipelines.cap, 0)
        serve(spare, backlog, from_spare, lines)
        return (served + from_spare).T

    def _orders(self, time: int, rows: Array, stems: Array) -> Array:
        """The orders (copies, components) at these `rows` and `stems` of M.

        The passes are undone from the last to the first. Each order turns its component's stem into
        a pipeline, which is part of the index of the pass before.
        """
        stocks = self._stocks
        index, sizes = list(np.unravel_index(stems, stocks.stem_shape)), list(stocks.stem_shape)
        orders = np.empty((len(rows), len(stocks.axes)), np.int64)
        for k in reversed(range(len(stocks.axes))):
            links = self._chosen[time][k].reshape(-1, *sizes)[rows, *index]
            costs, order_sizes = stocks.axes[k].orders_at(time)
            orders[:, k], index[k], sizes[k] = (
                order_sizes[links],
                costs.targets[links],
                stocks.shape[k],
            )
        return orders


def _entries(
    axis: ComponentAxis, on_hand: Array, state: State, overdue: Overdue
) -> tuple[Array, Array]:
    """Where each copy stands on a component's `axis`, and its units that this entry leaves out."""
    j, markers = axis.component, np.zeros(len(state.time), np.int64)
    on_time = state.pipeline[:, j, : axis.lead_time - 1].copy()
    on_time[:, :1] -= state.overdue[:, j, None]
    slots = [on_hand[:, j], on_time]
    if j in overdue:
        slots.insert(1, overdue[j].orders)
        markers = overdue[j].markers if axis.markers > 1 else markers
    totals = np.column_stack(slots).cumsum(axis=1)
    rows = axis.pipelines.locate(np.minimum(totals, axis.pipelines.cap))
    return rows * axis.markers + markers, totals[:, -1] - axis.pipelines.totals[rows, -1]


@kernel
def _cheapest_serving(
    stock: Array,
    backlog: Array,
    first_rows: Array,
    successors: Array,
    strides: Array,
    prices: Array,
    holding: Array,
    stems: Array,
    values: Array,
) -> tuple[Array, Array]:
    """The s that attains V for each copy, (copies, products), and the stock that it leaves.

    `first_rows` are where the copies' regimes begin among the `values`.
    All s are counted through like the digits of a number, the last product fastest. `after[i]` is
    the stock that is left when the products up to i have been served.
    """
    products = backlog.shape[1]
    served, left = np.zeros(backlog.shape, np.int64), stock.copy()
    units, after = np.empty(products, np.int64), np.empty(products, np.int64)
    for copy in range(len(stock)):
        units[:], after[:], least = 0, stock[copy], np.inf
        while True:
            row, cost = first_rows[copy], holding[after[-1]]
            for i in range(products):
                row += (backlog[copy, i] - units[i]) * strides[i]
                cost -= prices[i] * units[i]
            cost += values[row, stems[after[-1]]]
            if cost <= least:
                least, served[copy], left[copy] = cost, units, after[-1]
            i = products - 1
            while i >= 0 and (units[i] == backlog[copy, i] or successors[i, after[i]] == _CANNOT):
                i -= 1
            if i < 0:
                break
            units[i] += 1
            units[i + 1 :], after[i:] = 0, successors[i, after[i]]
    return served, left
