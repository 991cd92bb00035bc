"""Play a rule on sampled demand, and differentiate its cost.

The dynamics are the periodic simulator's under `priority`, but units are divisible. With whole
levels and quantities of 1 the two are the same. The cost is then piecewise linear in the levels,
and the gradient is exact for the sampled demand.
"""

import numpy as np

from ato_gym.baselines.tuning import assembly, orders
from ato_gym.baselines.tuning.grid import TimeGrid
from ato_gym.baselines.tuning.restrictions import SamplePath
from ato_gym.simulation.coordination import NO_PARTNER, CoordinatedBaseStock, CoordinationParameters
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
        row_starts = np.searchsorted(lines[by_row, COMPONENT], np.arange(rows + 1))
        cheapest_first = np.array(list(dict.fromkeys(lines[::-1, PRODUCT].tolist())))
        self._sorted_lines = cheapest_first, by_row, row_starts
        self._layout = kits.row, grid.leads * copies, np.argsort(-grid.leads, kind="stable"), copies
        self._decisive = np.empty(self._orders.shape, np.int8)
        self._totals = np.empty((products, steps * copies))
        self._stops = np.empty((steps, products, copies), np.int32)

    def play(
        self, rule: CoordinatedBaseStock, demand: Array, path: SamplePath | None = None
    ) -> tuple[float, CoordinationParameters]:
        """The cost per period and its gradient, for `demand` (products, steps, copies)."""
        grid, late = self.grid, path.late if path else {}
        levels, triggers = rule.levels_and_triggers(grid.kits, grid.leads * grid.step)
        by_kit = levels, rule.partners, rule.parameters.slopes, triggers, rule.first_added
        arrays = path.arrays if path else None
        ordering = self._usage, self._layout, by_kit, arrays, self._orders, self._decisive

        self._accumulate(demand)
        self._decisive.fill(NO_PARTNER)
        orders.place_orders(*ordering, np.zeros((4, self.steps * self.copies)))
        delivered = self._orders.copy() if late else self._orders
        for kit, places in late.items():
            delivered[kit] = self._orders[kit, places]
        cost = self._assemble(demand, delivered) + self._assemble_backward(delivered)

        for kit, places in late.items():
            self._marginal[kit] = np.bincount(places, self._marginal[kit], len(places))
        offsets = path.offsets if path else np.zeros((len(levels), 0))
        gradient = tuple(np.zeros(part.shape) for part in (*rule.parameters, offsets))
        orders.orders_backward(*ordering, self._marginal, gradient)
        counted = (self.steps - self._first_counted) * self.copies
        *by_parameter, self.by_offset = (part / counted for part in gradient)
        return cost / counted, CoordinationParameters(*by_parameter)

    def _accumulate(self, demand: Array) -> None:
        self._usage.fill(0.0)
        paths = demand.reshape(len(demand), -1)
        orders.cumulative_usage(paths, self.grid.lines, self.copies, self._totals, self._usage)

    def _assemble(self, demand: Array, delivered: Array) -> float:
        """The cost of backlog and of the rows' stock, if these orders O are `delivered`."""
        row, lags, _, copies = self._layout
        self._supply.fill(np.inf)
        assembly.least_deliveries(delivered, row, lags, self._supply)
        self._stops.fill(assembly.NOT_STOPPED)
        shapes = (3, len(self._supply)), (2, len(demand)), (2,)
        room = tuple(np.zeros((*shape, copies)) for shape in shapes)
        first = self._first_served, self._first_counted
        return assembly.assemble(
            demand, self._supply, self.grid.lines, self._prices, first, self._stops, room
        )

    def _assemble_backward(self, delivered: Array) -> float:
        """Find the derivatives in what was `delivered`. Gives the cost of the kits' other stock."""
        grid, first, shadow = self.grid, self._first_counted, self._shadow
        shadow.fill(0.0)
        room = np.zeros((2, self.copies, len(self._costs)))
        assembly.shortages_backward(
            self._stops, grid.lines, self._sorted_lines, self._costs, first, shadow, room
        )
        return assembly.deliveries_backward(
            delivered, self._layout, grid.kits.holding, self._supply, shadow, first, self._marginal
        )
