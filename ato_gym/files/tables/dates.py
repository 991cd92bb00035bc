"""Dates as people write them. Whether day or month comes first is settled by the whole column."""

import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import date, datetime
from functools import lru_cache
from typing import Any

_CLOCK = re.compile(r"(?:T|,? +)\d{1,2}:\d\d.*$")
_YEAR_FIRST = re.compile(r"(\d{4})[-/.](\d\d?)[-/.](\d\d?)|(\d{4})(\d\d)(\d\d)", re.A)
_YEAR_LAST = re.compile(r"(\d\d?)[-/.] ?(\d\d?)[-/.] ?(\d{4}|\d\d)", re.A)
_ORDERS = ("dmy", "mdy")
_LONGEST = 60
# A year of two digits lies in this century if it is below the pivot.
_PIVOT = 70
# Outside these years, a number is more likely something else than a date.
_YEARS = range(1901, 2200)


def parse(cells: Sequence[Any], order: str | None) -> list[float | str]:
    """For each cell its day as an ordinal, or else the reason why it has none."""
    days = [_CLOCK.sub("", cell[:_LONGEST]) if isinstance(cell, str) else cell for cell in cells]
    readings = {day: _readings(day) for day in set(days)}
    # A date that can be read in only one order proves that order.
    proven = {name for by_order in readings.values() if len(by_order) == 1 for name in by_order}
    if order is None and len(proven) == 1:
        order = next(iter(proven))
    settled: dict[Any, float | str] = {}
    for day, by_order in readings.items():
        if not by_order:
            settled[day] = "it must be a date such as 2025-04-03, so retype or reformat it"
        elif len(by_order) == 2 and by_order["dmy"] == by_order["mdy"]:
            settled[day] = by_order["dmy"]
        elif order:
            settled[day] = by_order.get(order, f"dates are in the order {order}, so rewrite it")
        elif len(proven) == 2:
            settled[day] = "this column has both day-first and month-first dates; use one order"
        else:
            settled[day] = "day and month are ambiguous; say which with --dates dmy or --dates mdy"
    return [settled[day] for day in days]


def _readings(cell: Any) -> dict[str, int]:
    """The cell's day under each order that makes sense of it."""
    if isinstance(cell, date):
        return dict.fromkeys(_ORDERS, cell.toordinal())
    text, by_order = str(cell), {}
    for order in _ORDERS:
        with suppress(ValueError, OverflowError, TypeError):
            if parts := _YEAR_FIRST.fullmatch(text):
                day = date(*(int(part) for part in parts.groups() if part))
            elif parts := _YEAR_LAST.fullmatch(text):
                first, second, year = map(int, parts.groups())
                year += 0 if len(parts[3]) == 4 else 2000 if year < _PIVOT else 1900
                day = date(year, *((second, first) if order == "dmy" else (first, second)))
            else:
                day = _with_month_name(text)
            if day.year in _YEARS:
                by_order[order] = day.toordinal()
    return by_order


@lru_cache(maxsize=4)
def _with_month_name(text: str) -> date:
    from dateutil import parser

    if not re.search("[A-Za-z]{3}", text):
        raise ValueError(text)
    # Two defaults show whether the parser had to make up a part.
    defaults = datetime(2001, 1, 1), datetime(2002, 3, 2)
    (day,) = {parser.parse(text, default=default, ignoretz=True).date() for default in defaults}
    return day
