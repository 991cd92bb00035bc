"""Dates as people write them. The order of day, month and year is settled by the whole column."""

import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import date, datetime
from functools import lru_cache
from typing import Any, NamedTuple

from ato_gym.importers.cells import is_nothing

_CLOCK = re.compile(r"(?:T|,? +)\d{1,2}:\d\d.*$")
_YEAR_FIRST = re.compile(r"(\d{4})[-/.](\d\d?)[-/.](\d\d?)|(\d{4})(\d\d)(\d\d)", re.A)
_YEAR_LAST = re.compile(r"(\d\d?)[-/.] ?(\d\d?)[-/.] ?(\d{4}|\d\d)", re.A)
_ALL_SHORT = re.compile(r"(\d\d)([-/.])(\d\d?)\2(\d\d?)", re.A)
# Databases write such years for "since ever" and "until further notice".
_OPEN_ENDED = re.compile(r"(?<!\d)(?:000[01]|1753|1899|1900|2999|4712|9999)(?:\d{4})?(?!\d)")
_ORDERS = ("dmy", "mdy")
_LONGEST = 60
# A year of two digits lies in this century if it is below the pivot.
_PIVOT = 70
# Outside these years, a number is more likely something else than a date.
_YEARS = range(1901, 2200)
# One order of a date's parts is taken over another if its dates lie this much closer together.
_TELLING_DAYS = 730
_YEAR_IN_DOUBT = "the year may be first or last; say which with --dates ymd, dmy or mdy"


class Parsed(NamedTuple):
    """For each cell its day as an ordinal, or else the reason why it has none.

    `year_first` tells that the column's dates were taken for year-month-day without being told so.
    """

    days: list[float | str]
    year_first: bool


def is_date(cell: Any) -> bool:
    """Whether some order of day, month and year makes a date of the cell."""
    return bool(_readings(_without_clock(cell)))


def is_open_ended(cell: Any) -> bool:
    """Whether the cell sets no limit: it is empty, or holds a date such as 9999-12-31."""
    return is_nothing(cell) or bool(_OPEN_ENDED.search(str(cell)[:_LONGEST]))


def parse(cells: Sequence[Any], order: str | None, today: date) -> Parsed:
    """A column's cells as days. `order` is the user's dmy, mdy or ymd, if they gave one."""
    days = list(map(_without_clock, cells))
    readings = {day: _readings(day) for day in set(days)}
    short = {day: _year_first(day) for day in readings if _ALL_SHORT.fullmatch(str(day))}
    settled: dict[Any, float | str] = {}
    is_year_first = order == "ymd" if order else _is_year_first(short, readings, today)
    if is_year_first is None:
        settled = dict.fromkeys(short, _YEAR_IN_DOUBT)
    elif is_year_first:
        settled = {day: short[day] or "dates are in the order ymd, so rewrite it" for day in short}
    rest = {day: by_order for day, by_order in readings.items() if day not in settled}
    settled |= _by_day_and_month(rest, None if order == "ymd" else order)
    return Parsed([settled[day] for day in days], bool(is_year_first) and order is None)


def _without_clock(cell: Any) -> Any:
    if not isinstance(cell, str):
        return cell
    # A history may hold a million timestamps such as 2025-04-03T09:30, which need no search.
    if cell[4:14:3] in ("--T:", "-- :"):
        return cell[:10]
    return _CLOCK.sub("", cell[:_LONGEST])


def _is_year_first(
    short: dict[Any, int | None], readings: dict[Any, dict[str, int]], today: date
) -> bool | None:
    """Whether dates such as 25-01-31 begin with the year, or None if that is in doubt.

    The wrong order takes days of the month for years, and so scatters the dates over decades. So we
    compare the days that each order spans, once without today and once with it. Slashes and dots
    are seldom written with a short year first, so with those signs a doubt means the year is last.
    """
    year_first = [day for day in short.values() if day is not None]
    if not short or len(year_first) < len(short):
        return False
    year_last = [
        [readings[day][order] for day in short]
        for order in _ORDERS
        if all(order in readings[day] for day in short)
    ]
    if not year_last:
        return True
    votes = set()
    for also in ([], [today.toordinal()]):
        lead = min(_span(days + also) for days in year_last) - _span(year_first + also)
        if abs(lead) > _TELLING_DAYS:
            votes.add(lead > 0)
    if len(votes) == 1:
        return votes.pop()
    return None if any("-" in day for day in short) and year_first not in year_last else False


def _span(days: list[int]) -> int:
    return max(days) - min(days)


def _year_first(text: str) -> int | None:
    year, month, day = map(int, re.split("[-/.]", text))
    try:
        return date(_in_full(year), month, day).toordinal()
    except ValueError:
        return None


def _in_full(year: int) -> int:
    return year + (2000 if year < _PIVOT else 1900)


def _by_day_and_month(
    readings: dict[Any, dict[str, int]], order: str | None
) -> dict[Any, float | str]:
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
    return settled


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
                year = year if len(parts[3]) == 4 else _in_full(year)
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
