"""Play a rule on sampled demand, and differentiate its cost.

The dynamics are the periodic simulator's under `priority`, but units are divisible. With whole
levels and quantities of 1 the two are the same. The cost is then piecewise linear in the levels,
and the gradient is exact for the sampled demand.
"""

import numpy as np

from ato_gym.baselines.tuning import assembly, orders
from ato_gym.baselines.tuning.grid import TimeGrid
from ato_gym.baselines.tuning.restrictions import SamplePath
from ato_gym.simulation.coordination import CoordinatedBaseStock, CoordinationParameters
from ato_gym.simulation.serving import COMPONENT, PRODUCT, QUANTITY
from ato_gym.validation import Array


class Engine:
    """Plays `steps` steps of `copies` from an empty start.

    Serving begins at the step `first_served`, and the cost is the mean from `first_counted` on. An
    engine reuses its arrays, so each thread needs its own. After a play, `by_offset` (kits, phases)
    holds the cost's derivatives in the path's offsets.
    """

    by_offset: Array

    def __init__(
        self, grid: TimeGrid, steps: int, copies: int, first_served: int, first_counted: int
    ) -> None:
        kits, lines = grid.kits, grid.lines
        self.grid, self.steps, self.copies = grid, steps, copies
        self._first_served, self._first_counted = first_served, first_counted
        rows = len(kits.rows)
        self._usage, self._supply, self._shadow = np.empty((3, rows, steps * copies))
        self._orders, self._marginal = np.empty((2, len(kits), steps * copies))
        row_holding = np.bincount(kits.row, kits.holding)
        self._prices = np.concatenate([row_holding, grid.backlog_costs])
        held_parts = row_holding[lines[:, COMPONENT]] * lines[:, QUANTITY]
        products = len(grid.backlog_costs)
        self._costs = grid.backlog_costs + np.bincount(lines[:, PRODUCT], held_parts, products)
        by_row = np.argsort(lines[:, COMPONENT], kind="stable")
        self._by_row = by_row, np.searchsorted(lines[by_row, COMPONENT], np.arange(rows + 1))

    def play(
        self, rule: CoordinatedBaseStock, demand: Array, path: SamplePath | None = None
    ) -> tuple[float, CoordinationParameters]:
        """The cost per period and its gradient, for `demand` (products, steps, copies)."""
        grid, kits = self.grid, self.grid.kits
        path = path or SamplePath.plain(kits)
        lines, lags = grid.lines, grid.leads * self.copies
        levels, triggers = rule.levels_and_triggers(kits, grid.leads * grid.step)
        by_partner = rule.partners, rule.parameters.slopes, triggers, rule.first_added
        layout = kits.row, lags, self.copies
        ordering = self._usage, layout, (levels, *by_partner), path.arrays, self._orders

        orders.cumulative_usage(demand, lines, self._usage)
        orders.place_orders(*ordering)
        delivered = self._orders.copy() if path.late else self._orders
        for kit, places in path.late.items():
            delivered[kit] = self._orders[kit, places]
        assembly.least_deliveries(delivered, kits.row, lags, self._supply)
        cost, stops = assembly.assemble(
            demand, self._supply, lines, self._prices, self._first_served, self._first_counted
        )

        assembly.shortages_backward(
            stops, lines, *self._by_row, self._costs, self._first_counted, self._shadow
        )
        cost += assembly.deliveries_backward(
            delivered,
            layout,
            kits.holding,
            self._supply,
            self._shadow,
            self._first_counted,
            self._marginal,
        )
        for kit, places in path.late.items():
            self._marginal[kit] = np.bincount(places, self._marginal[kit], len(places))
        *gradient, by_offset = orders.orders_backward(*ordering, self._marginal)
        counted = (self.steps - self._first_counted) * self.copies
        self.by_offset = by_offset / counted
        return cost / counted, CoordinationParameters(*(part / counted for part in gradient))
