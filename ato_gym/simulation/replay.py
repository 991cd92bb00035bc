"""Histories of demand that some copies replay in place of drawing from the law."""

import numpy as np

from ato_gym.model.demand.history import History
from ato_gym.model.system import System
from ato_gym.validation import MAX_TOTAL, Array, refuse


class Replay:
    """All histories stand in one table, with a row for each period or customer.

    Copy k is `active` if it has one. It then owns the rows from `_first[k]` up to `_end[k]`, and
    has taken those before `_cursor[k]`. Copies may own the same rows.

    `dated` is the `History` that all copies replay, if they do.
    """

    dated: History | None = None

    def __init__(self, copies: int, width: int) -> None:
        self.active = np.zeros(copies, bool)
        self._rows = np.zeros((0, width), np.int64)
        self._first, self._cursor, self._end = (np.zeros(copies, np.int64) for _ in range(3))

    def assign(self, which: Array, histories: Array) -> None:
        """Give the copies in the mask `which` their `histories` (1 or each, rows, width)."""
        count, length, width = histories.shape
        self._first[which] = len(self._rows) + length * np.arange(count)
        self._end[which] = self._first[which] + length
        self._rows = np.vstack([self._rows, histories.reshape(-1, width)])
        self.active[which] = True
        self.rewind(which)

    def rewind(self, which: Array) -> None:
        """Take the copies in the mask `which` back to the first row of their histories."""
        self._cursor[which] = self._first[which]

    def take(self, which: Array) -> Array:
        """The next row of each copy in `which`; zeros once its history has run out."""
        at, end = self._cursor[which], self._end[which]
        self._cursor[which] += 1
        return self._rows[np.minimum(at, end - 1)] * (at < end)[:, None]

    def dates(self) -> Array | None:
        """The day of the row that each copy took last, if the history has dates."""
        if self.dated is None or self.dated.timeline is None:
            return None
        return self.dated.timeline.days_of(len(self.dated.earlier) + self._cursor - self._first - 1)

    @property
    def rows_left(self) -> Array:
        """By copy. It goes on counting below 0."""
        return self._end - self._cursor


def check_total(name: str, demand: Array, system: System) -> None:
    """Refuse `demand` (..., m) whose components could not be counted in 64-bit integers."""
    usage = demand.astype(float) @ system.bom.T
    most = usage.reshape(-1, len(system.components)).max(axis=0)
    remedy = f"the limit is {MAX_TOTAL:.0e} units, so count in larger ones"
    refuse(f"the usage of {name}", most, most > MAX_TOTAL, remedy, system.components)
