"""Allocation that keeps parts for the dearer customers who are about to come.

For τ = 0, 1 and 2 periods ahead, forecast the balances Q̂ at mean demand. A shortage then falls on
units W that wait now and would wait all that time, or on units V of the coming demand:

    min (1 + τ)·c·W + c·V    subject to    A·(W + V) ≥ Q̂,   W ≤ backlog,   V ≤ τ·μ.

The largest of the three W is left waiting, and the rest is served dearest first. A component whose
lead time is at most τ is never foreseen to be short, since an order can still mend that.
"""

import numpy as np

from ato_gym.baselines.allocation.priority import Priority
from ato_gym.baselines.rule import Setting
from ato_gym.lp.capped import solve_capped
from ato_gym.model.kits import Kits
from ato_gym.runtime.compiling import kernel
from ato_gym.simulation import State
from ato_gym.simulation.state import check_fit
from ato_gym.validation import Array

_HORIZONS = (0.0, 1.0, 2.0)


class Lookahead(Priority):
    """Serves dearest first, but leaves waiting whoever a forecast shortage would fall on."""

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
        targets, by_product = np.zeros(backlog.shape), (system.unit_costs, system.demand.mean)
        for horizon in _HORIZONS:
            is_slow = system.lead_times[self._used] > horizon
            slow = self._used[is_slow]
            arriving = state.arrivals(np.full(len(slow), horizon), slow) if horizon else 0
            forecast = state.balance[:, slow] + horizon * system.mean_usage[slow] - arriving
            balances = np.ascontiguousarray(forecast / self._scale[is_slow])
            row_of = self._row[is_slow]
            _raise_targets(balances, row_of, self._rows, by_product, horizon, backlog, targets)
        return self.down_to(state, targets)


@kernel
def _raise_targets(
    forecast: Array,
    row_of: Array,
    rows: Array,
    by_product: tuple[Array, Array],
    horizon: float,
    backlog: Array,
    targets: Array,
) -> None:
    """Raise each copy's `targets` to its W. Only the short rows and their products enter the LP.

    `forecast` (copies, components) is Q̂, `row_of` gives each of those components' place among the
    distinct `rows` of A, and `by_product` is c and μ.
    """
    costs, mean = by_product
    needs = np.empty(len(rows))
    for k in range(len(forecast)):
        needs[:] = 0.0
        is_short = False
        for j in range(len(row_of)):
            if forecast[k, j] > needs[row_of[j]]:
                needs[row_of[j]], is_short = forecast[k, j], True
        if not is_short:
            continue
        short = np.flatnonzero(needs)
        is_affected = rows[short].sum(axis=0) > 0
        waiting = np.flatnonzero(is_affected & (backlog[k] > 0))
        if not len(waiting):
            continue
        coming = np.flatnonzero(is_affected & (horizon > 0))
        solution = solve_capped(
            rows[short][:, np.concatenate((waiting, coming))],
            needs[short],
            np.concatenate(((1 + horizon) * costs[waiting], costs[coming])),
            np.concatenate((backlog[k][waiting], horizon * mean[coming])),
        )
        for column, product in enumerate(waiting):
            targets[k, product] = max(targets[k, product], solution[column])
