"""What a planner states by the calendar: seasons by month, and suppliers' order days.

A `System` counts periods from 0, and knows no dates. These records tie the two together.
"""

from collections.abc import Mapping
from datetime import date
from typing import NamedTuple

import numpy as np

from ato_gym.model.timeline import Timeline
from ato_gym.validation import Array

# A Monday that begins a year of 365 days.
FIRST_MONDAY = date(2001, 1, 1)
MONTHS = 12


class MonthlySeason(NamedTuple):
    """A season of one year, whose phase 0 is the `timeline`'s first day in every year."""

    timeline: Timeline

    @property
    def cycle(self) -> int:
        """365 days, 261 workdays or 52 weeks."""
        return round(self.timeline.periods_in(365))

    def by_phase(self, factors: Array) -> Array:
        """From a row of `factors` for each month, to one for each period of the year."""
        days = self.timeline.days_of(np.arange(self.cycle))
        if self.timeline.period == "week":
            return np.asarray(np.mean([factors[_month_of(days + k)] for k in range(7)], axis=0))
        return np.asarray(factors[_month_of(days)])

    def phases_of(self, days: Array | date) -> Array:
        """The phase of each day: that of the same date in the timeline's first year."""
        days = np.asarray(days, "M8[D]")
        own = _place_in_year(self.timeline.days_of(np.arange(self.cycle)))
        order = np.argsort(own, kind="stable")
        return np.asarray(order[np.searchsorted(own[order], _place_in_year(days), "right") - 1])


class OrderDays(NamedTuple):
    """A part is ordered on each of `days`, and `every` so many periods before and after it."""

    days: tuple[date, ...]
    every: int

    def wait(self, timeline: Timeline, period: int) -> int:
        """The periods from this `period` of the `timeline` to the next order day. 0 is that one."""
        own = timeline.period_of(np.array(self.days, "M8[D]"))
        return int(((own - period) % self.every).min())


def waits_for_order_days(
    stated: Mapping[int, OrderDays],
    order_every: Array,
    time: Array | int,
    timeline: Timeline,
    period: int,
) -> Array:
    """Each component's `wait` in a `period`. One without `stated` days goes by the `time`."""
    waits = -time % order_every
    for j, days in stated.items():
        waits[j] = days.wait(timeline, period)
    return np.asarray(waits)


def _month_of(days: Array) -> Array:
    """From 0 for January."""
    return np.asarray(days.astype("M8[M]").astype(np.int64) % MONTHS)


def _place_in_year(days: Array) -> Array:
    """A number that is the same for a date in every year, and rises through the year."""
    return np.asarray(31 * _month_of(days) + (days - days.astype("M8[M]")).astype(np.int64))
