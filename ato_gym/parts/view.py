"""A system's state as rows of unit-free features. The docstring of `ATO-Parts-v0` names them.

A row begins with its *moving* columns. Each is a line in one quantity x of the state,

    clip(slope·x + intercept[phase]),

so a differentiable simulator can trace it back. The first of them *watch* a component: x is its
balance, less what of it arrives within a horizon. The *fixed* columns follow.
"""

from functools import cached_property
from typing import Any

import numpy as np

from ato_gym.parts.newsvendors import newsvendors_of, spare_capacity
from ato_gym.parts.partners import MOST_PARTNERS, SIGNAL_RANGE, Partners, least_sd
from ato_gym.parts.reference import Reference
from ato_gym.simulation import State
from ato_gym.system import System
from ato_gym.validation import Array, nearest

# Every feature lies within ± this.
LIMIT = SIGNAL_RANGE[1]
# A component watches itself at these shares of its lead time ahead.
_OUTLOOK = {"shortage_now": 0.0, "shortage_at_a_third": 1 / 3, "shortage_at_two_thirds": 2 / 3}
# The moving columns after the partners' signals, and the places of those that watch nothing.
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
    """Of one system, around a `reference`. An agent of ours may bring its own `partners`.

    | attribute | shape | meaning |
    |---|---|---|
    | `spread` | (n,) | the unit of stocks and of actions |
    | `watched`, `horizons` | (n, watches) | which component, and how many periods ahead |
    | `slope`, `intercept` | (n, moving), (cycle, n, moving) | the components' lines |
    | `lowest` | (moving,) | where each is clipped from below |
    | `product_slope`, `product_intercept` | (m,), (cycle, m, 2) | the products' lines |
    """

    def __init__(
        self, system: System, reference: Reference, partners: Partners | None = None
    ) -> None:
        self.system, self.reference = system, reference
        self._newsvendors = newsvendors_of(system)
        self.spread = self._newsvendors.spread
        self.partners = partners or Partners.of(system, reference.levels.mean(axis=0))
        (n, places), leads = self.partners.indices.shape, system.lead_times[:, None]
        itself = np.arange(n)[:, None].repeat(len(_OUTLOOK), axis=1)
        self.watched = np.hstack([self.partners.indices, itself])
        self.horizons = np.hstack([leads.repeat(places, 1), nearest(leads * [*_OUTLOOK.values()])])
        self.slope, self.intercept = self._component_lines()
        self.lowest = np.where(np.arange(self.slope.shape[1]) < places, SIGNAL_RANGE[0], -LIMIT)
        demand = system.demand
        self.product_slope = 1 / np.maximum(np.sqrt(demand.variance), 1)
        lines = np.stack([-demand.means, np.roll(demand.means, -1, axis=0) - demand.mean], axis=2)
        self.product_intercept = lines * self.product_slope[:, None]

    def moving_components(self, state: State) -> Array:
        """As (copies, n, moving)."""
        watched, time = self.watched.ravel(), nearest(state.time)
        foreseen = state.balance[:, watched] - state.arrivals(1.0 * self.horizons.ravel(), watched)
        wait = -time[:, None] % self.system.order_every
        own = np.stack([state.on_hand, state.position, state.overdue, wait, 0 * wait], axis=2)
        x = np.concatenate([foreseen.reshape(-1, *self.watched.shape), own], axis=2)
        lines = self.slope * x + self.intercept[time % len(self.intercept)]
        return np.clip(lines, self.lowest, LIMIT).astype(np.float32)

    def moving_products(self, state: State) -> Array:
        """As (copies, m, 2)."""
        lines = self.product_intercept[nearest(state.time) % len(self.product_intercept)]
        lines[:, :, 0] += self.product_slope * state.backlog
        return np.clip(lines, -LIMIT, LIMIT).astype(np.float32)

    def tables(self) -> tuple[Array, ...]:
        """For compiled loops, which take them in this order."""
        watching = self.watched, self.horizons, self.system.order_every
        lines = self.slope, self.intercept, self.lowest, self.product_slope, self.product_intercept
        return *watching, *lines

    @cached_property
    def fixed_components(self) -> Array:
        system, spread, leads = self.system, self.spread, self.system.lead_times
        usage, newsvendors, lots = system.mean_usage, self._newsvendors, system.lots
        safety_stock = self.reference.levels.mean(axis=0) - usage * newsvendors.window
        columns = {
            "lead_time": np.log10(leads),
            "variation": _log_ratio(system.lead_time_sd, system.lead_time_usage),
            "coarseness": 1 / spread,
            "safety": safety_stock / spread,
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
        system, mean, costs = self.system, self.system.demand.mean, self.system.unit_costs
        columns = {
            "unit_cost": _log_ratio(costs, costs @ mean / mean.sum()),
            "shortage_cost": _log_ratio(system.shortage_costs, system.holding_costs @ system.bom),
            "demand": _log_ratio(mean, mean.mean()),
            "variation": _log_ratio(np.sqrt(system.demand.variance), mean),
            "lead_time": np.log10((system.lead_times[:, None] * (system.bom > 0)).max(axis=0)),
            "components": np.log10((system.bom > 0).sum(axis=0)),
            "loses": system.loses,
        }
        return _table([columns[name] for name in PRODUCT_COLUMNS[MOVING_PRODUCT_COLUMNS:]])

    def _component_lines(self) -> tuple[Array, Array]:
        """Each is about 0 where the reference leaves a component on average."""
        system, places = self.system, self.partners.indices.shape[1]
        usage, unit, levels = system.mean_usage, 1 / self.spread, self.reference.levels
        surplus = system.seasonal_surplus(self.horizons.ravel(), self.watched.ravel())
        surplus = surplus.reshape(-1, *self.watched.shape)
        safety_stock = levels.mean(axis=0) - usage * self._newsvendors.window
        coming = usage[:, None] * self.horizons[:, places:] + surplus[:, :, places:]
        signals = self.partners.intercept + self.partners.slope * surplus[:, :, :places]
        lines = [
            *zip(self.partners.slope.T, np.moveaxis(signals, 2, 0), strict=True),
            *((unit, (each + safety_stock) * unit) for each in np.moveaxis(coming, 2, 0)),
            (unit, -(usage + safety_stock) * unit),
            (unit, (usage - levels) * unit),
            (unit, 0.0),
            (1 / system.order_every, 0.0),
            (0 * unit, system.seasonal_surplus(system.lead_times) * unit),
        ]
        slopes, intercepts = zip(*lines, strict=True)
        by_phase = [np.broadcast_to(each, surplus.shape[:2]) for each in intercepts]
        return np.column_stack(slopes), np.stack(by_phase, axis=2)

    def _stranded(self) -> Array:
        """The spreads of j that wait for each unit of a signal, if shortages follow usage."""
        system, partners = self.system, self.partners.indices
        usage = system.bom * system.demand.mean
        shared = np.column_stack([(usage * (system.bom[k] > 0)).sum(axis=1) for k in partners.T])
        per_unit = shared / np.maximum(system.mean_usage[partners], _TINY)
        units = least_sd(system)[partners] * np.sqrt(system.lead_times)[:, None]
        return per_unit * units / self.spread[:, None] * (self.partners.slope > 0)


def _log_ratio(above: Any, below: Any) -> Array:
    return np.log10(np.maximum(above, _TINY)) - np.log10(np.maximum(below, _TINY))


def _table(columns: list[Array]) -> Array:
    return np.clip(np.column_stack(columns), -LIMIT, LIMIT).astype(np.float32)
