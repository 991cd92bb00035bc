"""Play a rule on sampled demand, and differentiate its cost.

The dynamics are the periodic simulator's under `priority`, but units are divisible. With whole
levels and quantities of 1 the two are the same. The cost is then piecewise linear in the levels,
and the gradient is exact for the sampled demand.
"""

import numpy as np

from ato_gym.baselines.tuning import assembly, orders
from ato_gym.baselines.tuning.network import Network
from ato_gym.baselines.tuning.parameters import HoldBack, Parameters
from ato_gym.baselines.tuning.restrictions import Circumstances
from ato_gym.simulation.serving import COMPONENT, PRODUCT, QUANTITY
from ato_gym.validation import Array


class Engine:
    """Plays `steps` steps of `copies` from an empty start.

    It reuses its arrays, so one thread each.

    Serving begins at the step `first_served`, and the cost is the mean from `first_counted` on.
    """

    def __init__(
        self, network: Network, steps: int, copies: int, first_served: int, first_counted: int
    ) -> None:
        program, lines = network.program, network.lines
        self.network, self.steps, self.copies = network, steps, copies
        self._first_served, self._first_counted = first_served, first_counted
        rows = len(program.rows)
        self._usage, self._supply, self._shadow = np.empty((3, rows, steps * copies))
        self._orders, self._marginal = np.empty((2, program.kits, steps * copies))
        row_holding = np.bincount(program.row, program.holding)
        self._prices = np.concatenate([row_holding, network.backlog_costs])
        held_parts = row_holding[lines[:, COMPONENT]] * lines[:, QUANTITY]
        products = len(network.backlog_costs)
        self._costs = network.backlog_costs + np.bincount(lines[:, PRODUCT], held_parts, products)
        by_row = np.argsort(lines[:, COMPONENT], kind="stable")
        self._by_row = by_row, np.searchsorted(lines[by_row, COMPONENT], np.arange(rows + 1))

    def play(
        self, rule: HoldBack, demand: Array, circumstances: Circumstances | None = None
    ) -> tuple[float, Parameters]:
        """The cost per period and its gradient, for `demand` (products, steps, copies)."""
        network, program = self.network, self.network.program
        given = circumstances or Circumstances.plain(program)
        lines, lags = network.lines, network.leads * self.copies
        safety, slopes, knees = rule.parameters
        mean, lead_times = program.mean[program.row], network.leads * network.step
        triggers = knees - mean[rule.partners] * lead_times[:, None]
        ordering = (
            *(self._usage, program.row, lags, self.copies),
            *(mean * lead_times + safety, rule.partners, slopes, triggers),
            *(rule.first_added, given.surplus, self._orders),
        )

        orders.cumulative_usage(demand, lines, self._usage)
        orders.place_orders(*ordering, given.rules, given.offsets, given.first, given.start)
        come = self._orders.copy() if given.late else self._orders
        for kit, places in given.late.items():
            come[kit] = self._orders[kit, places]
        assembly.least_deliveries(come, program.row, lags, self._supply)
        cost, stops = assembly.assemble(
            demand, self._supply, lines, self._prices, self._first_served, self._first_counted
        )

        assembly.trace_shortages(
            stops, lines, *self._by_row, self._costs, self._first_counted, self._shadow
        )
        cost += assembly.trace_deliveries(
            *(come, program.row, lags, program.holding, self._supply, self._shadow),
            *(self._first_counted * self.copies, self._marginal),
        )
        for kit, places in given.late.items():
            self._marginal[kit] = np.bincount(places, self._marginal[kit], len(places))
        gradient = orders.trace_orders(*ordering, self._marginal)
        counted = (self.steps - self._first_counted) * self.copies
        return cost / counted, Parameters(*(part / counted for part in gradient))
