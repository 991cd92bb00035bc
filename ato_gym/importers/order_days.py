"""The column `order_day`: the weekdays on which a supplier takes orders, or one such date."""

import re
from datetime import date, timedelta
from typing import Any

import numpy as np

from ato_gym.files.options import PERIODS
from ato_gym.files.structure import Component
from ato_gym.importers.cells import is_nothing, name_of
from ato_gym.importers.columns import Table
from ato_gym.model.calendars import FIRST_MONDAY, OrderDays
from ato_gym.model.timeline import Timeline

# From Monday on. A number is ISO's. Any beginning of a name stands for it, if for no other day.
_WEEKDAYS = (
    ("mondays", "montag", "1"),
    ("tuesdays", "dienstag", "2"),
    ("wednesdays", "mittwoch", "3"),
    ("thursdays", "donnerstag", "4"),
    ("fridays", "freitag", "5"),
    ("saturdays", "samstag", "6"),
    ("sundays", "sonntag", "7"),
)
_ANY_DAY = re.compile(r"daily|any|all|(?:any|every) ?day|täglich", re.I)
_FILLERS = ("and", "every", "on", "und", "weekly")
_RANGE = re.compile(r"(\w+)\s*(?:[-–]|\bto\b)\s*(\w+)")
_REMEDY = "give weekdays such as Mon or 'Tue Fri', or the date of one order day"


def with_order_days(
    table: Table | None, components: list[Component], period: str | None
) -> tuple[list[Component], dict[int, OrderDays]]:
    """The `components`, with the `order_every` that their order days imply, and those days."""
    if table is None or "order_day" not in table:
        return components, {}
    if period not in (None, *PERIODS):
        table.refuse_whole(f"order_day needs a period of a day or a week, and it is a {period}")
        return components, {}
    timeline, dated = Timeline.of(FIRST_MONDAY, period), table.days_if_any("order_day")
    components, stated = list(components), {}
    for j, cell in enumerate(table.column("order_day")):
        if is_nothing(cell) or _ANY_DAY.fullmatch(str(cell)):
            continue
        features = components[j].features
        every = int(np.nan_to_num(features.get("order_every", 0)))
        with table.problems.catching(table.where(j)):
            if np.isnan(dated[j]):
                stated[j], every = _on_weekdays(cell, every, timeline)
            else:
                every = every or timeline.periods_a_week
                stated[j] = OrderDays((date.fromordinal(int(dated[j])),), every)
            components[j] = components[j]._replace(features={**features, "order_every": every})
    if any(
        name_of(cell).isdecimal() and len(name_of(cell)) == 1 for cell in table.cells("order_day")
    ):
        table.note_whole("in order_day, 1 is taken to be Monday; if it is not, write the names")
    return components, stated


def _on_weekdays(cell: Any, every: int, timeline: Timeline) -> tuple[OrderDays, int]:
    """The order days, and the longest time from one to the next. `every` is 0 if not stated."""
    week, text = timeline.periods_a_week, name_of(cell)
    days = tuple(FIRST_MONDAY + timedelta(weekday) for weekday in _weekdays_in(text))
    periods = np.unique(timeline.period_of(np.array(days, "M8[D]")) % week)
    longest = int(np.diff(periods, append=periods[0] + week).max())
    if every not in (0, week, longest):
        raise ValueError(
            f"order_day is {text!r:.40} and order_every {every}, which leaves open in which week; "
            "give the date of one order day in place of the weekday, or leave order_every empty"
        )
    return OrderDays(days, week), longest


def _weekdays_in(text: str) -> list[int]:
    """From 0 for Monday."""

    def weekday(word: str) -> int:
        fits = [k for k, names in enumerate(_WEEKDAYS) if any(n.startswith(word) for n in names)]
        if len(fits) != 1:
            raise ValueError(f"order_day is {text!r:.40}; {_REMEDY}")
        return fits[0]

    if span := _RANGE.fullmatch(text.casefold()):
        first, last = map(weekday, span.groups())
        return [(first + k) % 7 for k in range((last - first) % 7 + 1)]
    words = [word for word in re.findall(r"\w+", text.casefold()) if word not in _FILLERS]
    return sorted({weekday(word) for word in words or [""]})
