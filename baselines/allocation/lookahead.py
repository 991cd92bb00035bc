"""Allocation that keeps parts for the dearer customers who are about to come.

For τ = 0, 1 and 2 periods ahead, forecast the balances Q̂ at mean demand. A shortage then falls on
units W that wait now and would wait all that time, or on units V of the coming demand:

    min (1 + τ)·c·W + c·V    subject to    A·(W + V) ≥ Q̂,   W ≤ backlog,   V ≤ τ·μ.

The largest of the three W is left waiting, and the rest is served dearest first. A component whose
lead time is at most τ is never foreseen to be short, since an order can still mend that.
"""

from typing import Any

import numpy as np

from ato_gym.baselines.allocation.priority import Priority
from ato_gym.baselines.rule import Setting
from ato_gym.lp.capped import room_to_solve, solve_in_place
from ato_gym.model.kits import Kits
from ato_gym.runtime.compiling import lean_kernel
from ato_gym.simulation import State
from ato_gym.simulation.state import check_fit
from ato_gym.validation import Array

_HORIZONS = (0.0, 1.0, 2.0)


class Lookahead(Priority):
    """Serves dearest first, but leaves waiting whoever a forecast shortage would fall on."""

    is_memoryless = True

    def __init__(self, setting: Setting) -> None:
        super().__init__(setting)
        system = setting.system
        kits = Kits.of(system, system.components_in_use)
        self._rows = kits.rows_in(system).astype(float)
        self._used, self._row, self._scale = kits.components, kits.row[kits.kit], kits.scale

    def __call__(self, state: State) -> Array:
        system = self._system
        check_fit(system, state)
        backlog = np.ascontiguousarray(state.backlog, float)
        targets = np.zeros(backlog.shape)
        height, width = len(self._rows), 2 * backlog.shape[1]
        lists = np.zeros(height), np.zeros(height, np.int64), np.zeros(width, np.int64)
        room = *lists, room_to_solve(height, width)
        for horizon in _HORIZONS:
            is_slow = system.lead_times[self._used] > horizon
            slow = self._used[is_slow]
            arriving = state.arrivals(np.full(len(slow), horizon), slow) if horizon else 0
            forecast = state.balance[:, slow] + horizon * system.mean_usage[slow] - arriving
            balances = np.ascontiguousarray(forecast / self._scale[is_slow])
            row_of = self._row[is_slow]
            by_product = system.unit_costs, horizon * system.demand.mean
            _raise_targets(
                balances, row_of, self._rows, by_product, horizon, backlog, targets, room
            )
        return self.down_to(state, targets)


@lean_kernel
def _short_rows(forecast: Array, row_of: Array, needs: Array, short: Array) -> int:
    """List the distinct rows that are `short`, with their `needs`, and give their number."""
    for row in range(len(needs)):
        needs[row] = 0.0
    for j in range(len(row_of)):
        needs[row_of[j]] = max(needs[row_of[j]], forecast[j])
    listed = 0
    for row in range(len(needs)):
        if needs[row] > 0:
            short[listed], needs[listed] = row, needs[row]
            listed += 1
    return listed


@lean_kernel
def _add_columns(rows: Array, short: Array, caps: Array, products: Array, listed: int) -> int:
    """Add those with a cap above 0 that need a `short` row to the `products`, and count them all.

    So many are `listed` already.
    """
    for product in range(len(caps)):
        if caps[product] > 0:
            for row in short:
                if rows[row, product] > 0:
                    products[listed] = product
                    listed += 1
                    break
    return listed


@lean_kernel
def _raise_targets(
    forecast: Array,
    row_of: Array,
    rows: Array,
    by_product: tuple[Array, Array],
    horizon: float,
    backlog: Array,
    targets: Array,
    room: Any,
) -> None:
    """Raise each copy's `targets` to its W. Only the short rows and their products enter the LP.

    `forecast` (copies, components) is Q̂, `row_of` gives each of those components' place among the
    distinct `rows` of A, and `by_product` is c and τ·μ.
    """
    unit_costs, coming = by_product
    needs, short, products, lp = room  # `products` are those of the columns: first W, and then V
    tableau, solution, caps, _, _ = lp
    for k in range(len(forecast)):
        height = _short_rows(forecast[k], row_of, needs, short)
        waiting = _add_columns(rows, short[:height], backlog[k], products, 0) if height else 0
        if not waiting:
            continue
        width = _add_columns(rows, short[:height], coming, products, waiting)
        for column in range(width):
            product, waits = products[column], column < waiting
            tableau[height, column] = (1 + horizon * waits) * unit_costs[product]
            caps[column] = backlog[k, product] if waits else coming[product]
            for row in range(height):
                tableau[row, column] = -rows[short[row], product]
        solve_in_place(needs[:height], width, lp)
        for column in range(waiting):
            targets[k, products[column]] = max(targets[k, products[column]], solution[column])
