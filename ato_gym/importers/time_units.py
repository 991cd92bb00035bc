"""Brings columns that state a unit of time to the system's period."""

from collections.abc import Collection

import numpy as np

from ato_gym.files.problems import Problems
from ato_gym.importers.columns import Table
from ato_gym.validation import Array

# Each unit's length. A week has five working days.
_DAYS = {"hour": 1 / 24, "day": 1, "workday": 7 / 5, "week": 7, "month": 365 / 12, "year": 365}
_DURATIONS = ("lead_time", "order_every", "due")
_PER_PERIOD = ("holding_cost", "backlog_cost", "demand_mean", "demand_sd", "rate")


def periods_a_year(period: str) -> float:
    """How many of this unit of time a year of 365 days has."""
    return _DAYS["year"] / _DAYS[period]


class TimeUnits:
    """The system's `period`, and the conversion of columns to it.

    The period is the one `asked` for. Without one, the units in the headers of the `tables` and the
    unit that the demand has `implied` must agree. The headers of the fields in `apart` have no say.
    """

    def __init__(
        self,
        tables: list[Table],
        asked: str | None,
        implied: str | None,
        problems: Problems,
        apart: Collection[str] = (),
    ) -> None:
        timed = [
            (table, header)
            for table in tables
            for field, header in table.headers.items()
            if field in _DURATIONS + _PER_PERIOD and field not in apart
        ]
        stated = {
            head.unit: f"{head.text!r} in {table.place}" for table, head in timed if head.unit
        }
        if implied:
            stated.setdefault(implied, "the demand")
        self.period = asked or next(iter(stated), None)
        if asked is None and len(stated) > 1:
            units = " and ".join(f"{place} is in {unit}s" for unit, place in stated.items())
            remedy = "choose the period to convert to, with --period day, workday or week"
            problems.add("units of time", f"{units}; {remedy}")
            self.period = None
        plain = [header.text for _, header in timed if not header.unit]
        if plain and self.period and (self.period != "day" or set(stated) - {"day"}):
            taken = f"so they are taken to be in {self.period}s"
            problems.note("units of time", f"the columns {', '.join(plain)} state none, {taken}")

    def numbers(self, table: Table, field: str, empty: float | None = None) -> Array:
        """As `Table.numbers`, but converted to the period."""
        return self.convert(table, field, table.numbers(field, empty=empty))

    def convert(self, table: Table, field: str, values: Array) -> Array:
        """Durations are multiplied and rounded up, rates divided, and an sd goes by the root."""
        unit = table.headers[field].unit
        if unit is None and field == "demand_sd":
            unit = table.headers["demand_mean"].unit
        if unit is None or self.period is None or unit == self.period:
            return values
        ratio = _DAYS[unit] / _DAYS[self.period]
        done = f"{field} was converted from {unit}s to {self.period}s"
        if field not in _DURATIONS:
            table.note_whole(done, routine=True)
            return values / (np.sqrt(ratio) if field == "demand_sd" else ratio)
        whole = np.ceil(values * ratio - 1e-9)
        rounded = not np.allclose(whole, values * ratio, equal_nan=True)
        table.note_whole(done + ", and rounded up" * rounded, routine=True)
        return whole
