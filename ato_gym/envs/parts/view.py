"""A system's state as rows of unit-free features. The docstring of `ATO-Parts-v0` names them.

A row begins with its *moving* columns. Each is a line in one quantity x of the state,

    clip(slope·x + intercept[phase]),

so a differentiable simulator can take its derivative. The first of them are `projections`. The
*fixed* columns follow.
"""

from functools import cached_property
from typing import Any

import numpy as np

from ato_gym.envs.parts.newsvendors import newsvendors_of
from ato_gym.envs.parts.partners import MOST_PARTNERS, partner_projections
from ato_gym.envs.parts.projections import LIMIT, ProjectedShortages
from ato_gym.model.lots import spare_capacity
from ato_gym.model.newsvendor import floored_sd
from ato_gym.model.system import System, longest_lead_times
from ato_gym.simulation import State
from ato_gym.simulation.order_up_to import OrderUpToRule
from ato_gym.validation import Array, nearest

# A component's own balance is projected these shares of its lead time ahead.
_OUTLOOK = {"shortage_now": 0.0, "shortage_at_a_third": 1 / 3, "shortage_at_two_thirds": 2 / 3}
# The moving columns after the partners' signals, and the places of those that are no projection.
OWN_COLUMNS = (*_OUTLOOK, "on_hand", "position", "overdue", "until_order_day", "season")
ON_HAND, POSITION, OVERDUE, UNTIL_ORDER_DAY, SEASON = range(5)
_FIXED_COLUMNS = (
    "lead_time",
    "variation",
    "coarseness",
    "safety",
    "holding_cost",
    "stake",
    "products",
    "order_cycle",
    "smallest_order",
    "pack",
    "economic_lot",
    "load",
    "delay",
    "lost_share",
)
_PLACES = range(1, MOST_PARTNERS + 1)
COMPONENT_COLUMNS = (
    *(f"partner_{place}" for place in _PLACES),
    *OWN_COLUMNS,
    *_FIXED_COLUMNS,
    *(f"stranded_{place}" for place in _PLACES),
)
PRODUCT_COLUMNS = (
    "backlog",
    "season",
    "unit_cost",
    "shortage_cost",
    "demand",
    "variation",
    "lead_time",
    "components",
    "loses",
)
MOVING_PRODUCT_COLUMNS = 2
# What stands for 0 in a divisor or a logarithm.
_TINY = 1e-12


class View:
    """One system's features around a `reference`.

    An agent may bring its own `projections`, and the `least_lots` of `simulation.order_up_to`.

    | attribute | shape | meaning |
    |---|---|---|
    | `spread` | (n,) | the unit of stocks and of actions |
    | `slope`, `intercept` | (n, 5), (phases, n, 5) | the lines that follow the projections |
    | `product_slope`, `product_intercept` | (m,), (phases, m, 2) | the products' lines |
    """

    least_lots: Array | None = None  # older pickles have none

    def __init__(
        self,
        system: System,
        reference: OrderUpToRule,
        projections: ProjectedShortages | None = None,
        least_lots: Array | None = None,
    ) -> None:
        self.system, self.reference, self.least_lots = system, reference, least_lots
        self._newsvendors = newsvendors_of(system)
        self.spread, levels = self._newsvendors.spread, reference.levels_by_phase.mean(axis=0)
        if system.demand.has_regimes and len(reference.offsets) > 1:  # as if at the average rates
            levels = levels - system.coming_surplus(self._newsvendors.window).mean(axis=0)
        self._safety_stock = levels - system.mean_usage * self._newsvendors.window
        self._partners = partner_projections(system, levels)
        self.projections = projections or self._partners.beside(
            self.own_projections([*_OUTLOOK.values()])
        )
        self.slope, self.intercept = self._own_lines()
        demand = system.demand
        self.product_slope = 1 / np.maximum(np.sqrt(demand.variance), 1)
        lines = np.stack([-demand.means, demand.next_surplus], axis=2)
        self.product_intercept = lines * self.product_slope[:, None]

    @property
    def moving_columns(self) -> int:
        """How many of a component's columns depend on the state."""
        return len(self.projections.lowest) + self.slope.shape[1]

    @property
    def recent_slope(self) -> Array:
        """What turns a surplus of usage per period into spreads over the protection interval."""
        return self._newsvendors.window / self.spread

    def own_projections(self, shares: list[float]) -> ProjectedShortages:
        """(Q̂ + S) / s for each component itself, at these `shares` of its lead time ahead."""
        itself = np.arange(len(self.spread))[:, None].repeat(len(shares), axis=1)
        horizons = nearest(self.system.lead_times[:, None] * shares)
        slope, zeros = 1 / self.spread[:, None], -self._safety_stock[:, None]
        return ProjectedShortages.of(self.system, itself, horizons, slope, zeros)

    def moving_components(self, state: State) -> Array:
        """The components' moving columns, as (copies, n, moving)."""
        time = nearest(state.time)
        wait = -time[:, None] % self.system.order_every
        x = np.stack([state.on_hand, state.position, state.overdue, wait, 0 * wait], axis=2)
        own = np.clip(self.slope * x + self.intercept[state.phase], -LIMIT, LIMIT)
        return np.concatenate([self.projections.signals(state), own], axis=2, dtype=np.float32)

    def moving_products(self, state: State) -> Array:
        """The products' moving columns, as (copies, m, 2)."""
        lines = self.product_intercept[state.phase]
        lines[:, :, 0] += self.product_slope * state.backlog
        return np.clip(lines, -LIMIT, LIMIT).astype(np.float32)

    def tables(self) -> tuple[tuple[Array, ...], ...]:
        """The moving columns' lines: `PROJECTIONS`, `OWN_LINES` and `PRODUCT_LINES` in `steps`."""
        own = self.slope, self.intercept, self.system.order_every
        # An agent from before seasons has one line for all phases.
        by_phase = np.broadcast_to(
            self.projections.intercept, (len(self.intercept), *self.projections.slope.shape)
        )
        return (
            tuple(self.projections._replace(intercept=by_phase)),
            own,
            (self.product_slope, self.product_intercept),
        )

    @cached_property
    def fixed_components(self) -> Array:
        """The components' fixed columns, as (n, columns)."""
        system, spread, leads = self.system, self.spread, self.system.lead_times
        usage, newsvendors, lots = system.mean_usage, self._newsvendors, system.lots
        columns = {
            "lead_time": np.log10(leads),
            "variation": _log_ratio(system.lead_time_sd, system.lead_time_usage),
            "coarseness": 1 / spread,
            "safety": self._safety_stock / spread,
            "holding_cost": np.log10(1 - newsvendors.critical_ratio),
            "stake": _log_ratio(newsvendors.costs, newsvendors.costs.mean()),
            "products": np.log10(np.maximum((system.bom > 0) @ (1 * system.sells), 1)),
            "order_cycle": np.log10(system.order_every),
            "smallest_order": (lots.least - 1) / spread,
            "pack": (lots.pack - 1) / spread,
            "economic_lot": system.economic_lots / spread,
            "load": system.waiting_usage / (system.waiting_usage + spare_capacity(system)),
            "delay": (newsvendors.window - (system.order_every - 1) / 2) / leads - 1,
            "lost_share": (usage - system.waiting_usage) / np.maximum(usage, _TINY),
        }
        return _table([*(columns[name] for name in _FIXED_COLUMNS), *self._stranded().T])

    @cached_property
    def fixed_products(self) -> Array:
        """The products' fixed columns, as (m, columns)."""
        system, mean, costs = self.system, self.system.demand.mean, self.system.unit_costs
        columns = {
            "unit_cost": _log_ratio(costs, costs @ mean / mean.sum()),
            "shortage_cost": _log_ratio(system.shortage_costs, system.holding_costs @ system.bom),
            "demand": _log_ratio(mean, mean.mean()),
            "variation": _log_ratio(np.sqrt(system.demand.variance), mean),
            "lead_time": np.log10(longest_lead_times(system)),
            "components": np.log10((system.bom > 0).sum(axis=0)),
            "loses": system.loses,
        }
        return _table([columns[name] for name in PRODUCT_COLUMNS[MOVING_PRODUCT_COLUMNS:]])

    def _own_lines(self) -> tuple[Array, Array]:
        """Each is about 0 where the reference leaves a component on average."""
        system, usage, unit = self.system, self.system.mean_usage, 1 / self.spread
        lines = [
            (unit, -(usage + self._safety_stock) * unit),
            (unit, (usage - self.reference.levels_by_phase) * unit),
            (unit, 0.0),
            (1 / system.order_every, 0.0),
            (0 * unit, system.coming_surplus(system.lead_times) * unit),
        ]
        slopes, intercepts = zip(*lines, strict=True)
        by_phase = [np.broadcast_to(each, (system.demand.phases, len(unit))) for each in intercepts]
        return np.column_stack(slopes), np.stack(by_phase, axis=2)

    def _stranded(self) -> Array:
        """The spreads of j that wait for each unit of a signal, if shortages follow usage."""
        system, partners, leads = self.system, self._partners.watched, self.system.lead_times
        usage = system.bom * system.demand.mean
        shared = np.column_stack([(usage * (system.bom[k] > 0)).sum(axis=1) for k in partners.T])
        per_unit = shared / np.maximum(system.mean_usage[partners], _TINY)
        units = floored_sd(system.usage_sd, leads)[partners] * np.sqrt(leads)[:, None]
        return per_unit * units / self.spread[:, None] * (self._partners.slope > 0)


def _log_ratio(above: Any, below: Any) -> Array:
    return np.log10(np.maximum(above, _TINY)) - np.log10(np.maximum(below, _TINY))


def _table(columns: list[Array]) -> Array:
    return np.clip(np.column_stack(columns), -LIMIT, LIMIT).astype(np.float32)
