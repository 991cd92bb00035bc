"""Which open purchase orders will be needed before they come.

A component's orders are used in the order of their due dates. One is needed in the first period in
which the customers who wait, and those who are expected, have used up the stock and all the
earlier orders.
"""

from typing import NamedTuple

import numpy as np

from ato_gym.model.system import System
from ato_gym.planning.netting import ROUNDING
from ato_gym.planning.sent import Purchase
from ato_gym.planning.today import Today
from ato_gym.validation import Array


class Urgent(NamedTuple):
    """An open order to expedite, which is `needed` in so many periods from today."""

    purchase: Purchase
    needed: int


def to_expedite(
    system: System, today: Today, coming: Array, waiting: Array, spared: Array
) -> list[Urgent]:
    """The most urgent first. An overdue order is listed if it is needed within its lead time.

    `coming` (periods + 1, m) is the demand expected within 0, 1, 2, ... periods, `waiting` (m,) is
    still to be built, and `spared` (n,) is in assembled stock.
    """
    booked = np.zeros(coming.shape)
    product, due, units = today.booked[today.booked[:, 1] < len(coming)].T
    np.add.at(booked, (due, product), units)
    required = (waiting + np.maximum(coming, booked.cumsum(axis=0))) @ system.bom.T
    supply, urgent = today.on_hand + spared, []
    for purchase in sorted(today.purchases, key=lambda each: each.due):
        j = purchase.component
        # Less than a whole unit of expected demand is no reason to call a supplier.
        short = np.flatnonzero(required[:, j] - supply[j] >= 1 - ROUNDING)
        in_time = purchase.due if purchase.due >= 0 else system.lead_times[j]
        if len(short) and short[0] < in_time:
            urgent.append(Urgent(purchase, int(short[0])))
        supply[j] += purchase.units
    return sorted(urgent, key=lambda each: each.needed)
