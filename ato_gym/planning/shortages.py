"""What runs out and when, and which open orders will be needed before they come.

With R(t) a component's usage by the customers who wait and those who are expected within t periods,
and S(t) its stock plus the open orders that are due by then, it is *short* of R(t) − S(t). These
are means, so a part may run out sooner. An overdue order is taken to come in the next period.
"""

from typing import NamedTuple

import numpy as np

from ato_gym.model.system import System
from ato_gym.planning.netting import ROUNDING
from ato_gym.planning.sent import Purchase
from ato_gym.planning.today import Today
from ato_gym.validation import Array

# Less than a whole unit of expected demand is no shortage, and no reason to call a supplier.
_A_UNIT = 1 - ROUNDING
# Stock that lasts longer than so many periods has no date on which it runs out.
_FURTHEST = 1000


class Urgent(NamedTuple):
    """An open order to expedite, which is `needed` in so many periods from today."""

    purchase: Purchase
    needed: int


class Shortage(NamedTuple):
    """A component lacks up to so many `units` before any new order can come.

    That lasts from the period `first` until the period `covered`, and stops these `products`.
    """

    component: int
    units: float
    first: int
    covered: int
    products: list[int]


class Projection:
    """Stock and open orders against the demand to come. It holds no order of this plan.

    `coming` (H + 1, m) is the demand expected within 0, 1, 2, ... periods, `waiting` (m,) is
    still to be built, and `spared` (n,) is in assembled stock.
    """

    def __init__(
        self, system: System, today: Today, coming: Array, waiting: Array, spared: Array
    ) -> None:
        self._system, self._purchases = system, today.purchases
        booked = np.zeros(coming.shape)
        product, due, units = today.booked[today.booked[:, 1] < len(coming)].T
        np.add.at(booked, (due, product), units)
        self._wanted = waiting + np.maximum(coming, booked.cumsum(axis=0))
        self._required, self._stock = self._wanted @ system.bom.T, today.on_hand + spared
        self._mean_usage = system.bom @ coming[-1] / (len(coming) - 1)
        arriving = np.zeros(self._required.shape)
        for purchase in today.purchases:
            if purchase.due < len(arriving):
                arriving[max(purchase.due, 1), purchase.component] += purchase.units
        self._short = self._required - self._stock - arriving.cumsum(axis=0)

    def run_outs(self) -> list[int | None]:
        """For each component, the first period in which it is short, or None.

        Beyond the period H, usage goes on at its mean up to then.
        """
        horizon, is_short = len(self._short) - 1, self._short >= _A_UNIT
        rates = np.where(self._mean_usage > 0, self._mean_usage, np.nan)
        left = _A_UNIT - self._short[-1]
        for purchase in sorted(self._purchases, key=lambda each: each.due):
            j = purchase.component
            if horizon < purchase.due <= horizon + np.ceil(left[j] / rates[j]):
                left[j] += purchase.units
        later = horizon + np.ceil(left / rates)
        periods = np.where(is_short.any(axis=0), is_short.argmax(axis=0), later)
        return [int(each) if each <= _FURTHEST else None for each in periods.tolist()]

    def shortages(self, waits: Array) -> list[Shortage]:
        """The earliest first. `waits` (n,) are the periods until each component's order day."""
        deliveries = np.ceil(self._system.lead_times).astype(int) + waits
        found = []
        for j, delivery in enumerate(deliveries.tolist()):
            short = self._short[:delivery, j]
            if len(periods := np.flatnonzero(short >= _A_UNIT).tolist()):
                is_wanted = (self._system.bom[j] > 0) & (self._wanted[periods[-1]] > 0)
                units = np.ceil(short.max() - ROUNDING).item()
                stopped = np.flatnonzero(is_wanted).tolist()
                found.append(Shortage(j, units, periods[0], periods[-1] + 1, stopped))
        return sorted(found, key=lambda each: each.first)

    def to_expedite(self) -> list[Urgent]:
        """The most urgent first. An overdue order is listed if it is needed within its lead time.

        A component's orders are used in the order of their due dates. One is needed in the first
        period in which the stock and all the earlier orders have been used up.
        """
        supply, urgent = self._stock.copy(), []
        for purchase in sorted(self._purchases, key=lambda each: each.due):
            j = purchase.component
            short = np.flatnonzero(self._required[:, j] - supply[j] >= _A_UNIT)
            in_time = purchase.due if purchase.due >= 0 else self._system.lead_times[j]
            if len(short) and short[0] < in_time:
                urgent.append(Urgent(purchase, int(short[0])))
            supply[j] += purchase.units
        return sorted(urgent, key=lambda each: each.needed)
