"""What the optimal policy recalls of a late supplier.

A state shows how many units are overdue, but not which orders they are, nor when the last one
came. If delays reach two periods, both bear on what will come next (see `delays`).
"""

import numpy as np

from ato_gym.validation import Array


class OverdueOrders:
    """One component's overdue `orders` (copies, D), oldest first, and its `markers` (copies,).

    They are worked out from one state to the next. A copy whose time does not follow on is taken
    to be at its start, where all that is overdue is one period late.
    """

    def __init__(self, copies: int, longest_delay: int) -> None:
        self.orders = np.zeros((copies, longest_delay), np.int64)
        self.markers = np.zeros(copies, np.int64)
        self._time, self._falling_due = np.full(copies, np.nan), np.zeros(copies, np.int64)

    def observe(self, time: Array, overdue: Array) -> None:
        """Go on to a state with so many `overdue` units. Seeing it again changes nothing."""
        longest = self.orders.shape[1]
        # By age, from 0 to D. Orders never overtake, so the youngest units are those still out.
        were_due = np.column_stack([self._falling_due, self.orders[:, ::-1]])
        still_out = np.diff(np.minimum(were_due.cumsum(axis=1), overdue[:, None]), prepend=0)
        came = (were_due > 0) & (still_out == 0)
        markers = np.where(came.any(axis=1), came.argmax(axis=1), self.markers + 1)
        orders = still_out[:, :longest][:, ::-1]

        is_same = (time == self._time) & (self.orders.sum(axis=1) == overdue)
        follows = (time == self._time + 1) & (orders.sum(axis=1) == overdue)
        self.orders[follows], self.markers[follows] = orders[follows], markers[follows]
        starts = ~(is_same | follows)
        self.orders[starts] = 0
        self.orders[starts, -1], self.markers[starts] = overdue[starts], overdue[starts] > 0
        self.markers, self._time = np.minimum(self.markers, longest), time.astype(float)

    def expect(self, falling_due: Array) -> None:
        """Note the units that fall due at the end of this period."""
        self._falling_due = falling_due
