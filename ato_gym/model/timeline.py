"""Where periods fall in the calendar."""

from datetime import date
from typing import NamedTuple

import numpy as np

from ato_gym.validation import Array

_PERIODS_A_WEEK = {"day": 7, "workday": 5, "week": 1}


class MonthEnd(NamedTuple):
    """The days from `first` to `last`, where 0 is a month's last day and 1 the next one's first."""

    first: int
    last: int


class Timeline(NamedTuple):
    """Period 0 holds the day `first`. Among workdays, a weekend belongs to the next Monday."""

    first: date
    period: str

    @classmethod
    def of(cls, first: date, period: str | None) -> "Timeline":
        """A period that is not known to be a workday or a week is taken to be a day."""
        return cls(first, period if period is not None and period in _PERIODS_A_WEEK else "day")

    @property
    def periods_a_week(self) -> int:
        """7 days, 5 workdays or 1 week."""
        return _PERIODS_A_WEEK[self.period]

    def periods_in(self, days: float) -> float:
        """How many periods so many calendar days hold, on average."""
        return days * self.periods_a_week / 7

    def period_of(self, days: Array | date) -> Array:
        """The number of the period that holds a day, or each of an array of days."""
        first, later = np.datetime64(self.first), np.asarray(days, "M8[D]")
        if self.period == "workday":
            start, ends = (np.busday_offset(day, 0, roll="forward") for day in (first, later))
            return np.asarray(np.busday_count(start, ends))
        return (later - first).astype(np.int64) // (7 // self.periods_a_week)

    def days_of(self, periods: Array) -> Array:
        """The days of these periods, as `datetime64[D]`. Of a week, this is its first day."""
        first = np.datetime64(self.first)
        if self.period == "workday":
            return np.asarray(np.busday_offset(first, periods, roll="forward"))
        return np.asarray(first + periods * (7 // self.periods_a_week))

    def day_of(self, period: int) -> date:
        """`days_of` for one period."""
        return date.fromisoformat(str(self.days_of(np.array(int(period)))))

    def spans(self, month_end: MonthEnd, last: int) -> Array:
        """Rows (first, last) of the periods that hold those days, month by month.

        They reach from before period 0 to beyond the period `last`.
        """
        first_month, last_month = (np.datetime64(self.day_of(k), "M") for k in (0, last))
        last_days = np.arange(first_month - 1, last_month + 3).astype("M8[D]") - 1
        return self.period_of(last_days[:, None] + np.array(month_end))
