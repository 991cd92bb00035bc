"""An order history from the table `orders`."""

from collections.abc import Sequence
from datetime import date

import numpy as np

from ato_gym.demand.history import History
from ato_gym.files.problems import Problems
from ato_gym.files.tables.columns import Table
from ato_gym.validation import MAX_DEMAND, Array

_EPOCH = date(1970, 1, 1).toordinal()
# A stretch without orders is noted if it is longer than so many days and this share of the history.
_LONG_GAP, _LONG_GAP_SHARE = 60, 1 / 4


def read_history(
    table: Table, products: Sequence[str], period: str, problems: Problems
) -> History | None:
    days, quantity = table.days("date"), table.numbers("quantity", None)
    names, codes = table.labels("product")
    product = _matched(table, names, products, problems)[codes]
    returned, unlisted = quantity <= 0, (product < 0) & (quantity > 0)
    kept = (quantity > 0) & ~unlisted
    for row in np.flatnonzero(kept & ((quantity % 1 > 0) | (quantity > MAX_DEMAND))):
        remedy = f"it must be a whole number up to {MAX_DEMAND:,.0f}"
        problems.add(table.where(row), f"quantity is {quantity[row]:g}; {remedy}")
    if returned.any():
        kind = "returns or corrections (quantity not above 0)"
        problems.note(table.place, f"{returned.sum():,} lines were set aside as {kind}")
    if unlisted.any():
        some = ", ".join(repr(names[code][:30]) for code in np.unique(codes[unlisted])[:5])
        problems.note(
            table.place,
            f"{unlisted.sum():,} lines are for unlisted products, such as {some}, "
            "and were left out",
        )
    if not kept.any() and not np.isnan(quantity).any():
        problems.add(table.place, "no line sells a listed product; check the product names")
    if problems or not kept.any():
        return None
    days = days.astype(np.int64)
    _note_gap(table, days, problems)
    when, length = _periods(days, period)
    # An order is the lines with one number and one day. Each pair is packed into one integer.
    keys = _order_numbers(table, problems) * (np.ptp(days) + 1) + days - days.min()
    _, first, order = np.unique(keys[kept], return_index=True, return_inverse=True)
    # Likewise each (order, product), whose repeated lines add up.
    cells, same = np.unique(order * len(products) + product[kept], return_inverse=True)
    totals = np.bincount(same, quantity[kept]).astype(np.int64)
    lines = np.column_stack([*np.divmod(cells, len(products)), totals])
    span = date.fromordinal(days.min()), date.fromordinal(days.max())
    return History(lines, when[kept][first], len(products), length, *span)


def periods_between(start: int, days: Array, period: str) -> Array:
    """How many periods after the ordinal `start` each day is. Weekends count as the next Monday."""
    if period == "workday":
        begin, ends = ((np.asarray(day, int) - _EPOCH).astype("M8[D]") for day in (start, days))
        return np.busday_count(begin, ends)
    return (days - start) / (7 if period == "week" else 1)


def _matched(table: Table, names: list[str], products: Sequence[str], problems: Problems) -> Array:
    """Each name's product, or -1. Exports mix letter case, so that alone makes no other product."""
    index = {name: i for i, name in enumerate(products)}
    folded = {name.casefold(): i for name, i in index.items()}
    if len(folded) == len(index):
        near = {
            name: folded[name.casefold()]
            for name in names
            if name not in index and name.casefold() in folded
        }
        for name, i in list(near.items())[:3]:
            problems.note(table.place, f"{name!r} is taken to be {products[i]!r}")
        index |= near
    return np.array([index.get(name, -1) for name in names], int)


def _periods(days: Array, period: str) -> tuple[Array, float]:
    """Each day's period, and the length of the history in periods."""
    when = np.floor(periods_between(days.min(), days, period)).astype(np.int64)
    return when, float((np.ptp(days) + 1) / 7 if period == "week" else when.max() + 1)


def _order_numbers(table: Table, problems: Problems) -> Array:
    """A code for each row's order. A row without a number gets one of its own."""
    unnumbered = table.blank("order") if "order" in table.headers else np.ones(len(table), bool)
    if unnumbered.any():
        problems.note(
            table.place, f"{unnumbered.sum():,} lines have no order number; each counts as an order"
        )
    numbers = np.zeros(len(table), int) if unnumbered.all() else table.labels("order")[1]
    return np.where(unnumbered, len(table) + np.arange(len(table)), numbers)


def _note_gap(table: Table, days: Array, problems: Problems) -> None:
    distinct = np.unique(days)
    gaps = np.diff(distinct, prepend=distinct[0])
    if gaps.max() > max(_LONG_GAP, _LONG_GAP_SHARE * np.ptp(days)):
        since, until = (date.fromordinal(distinct[gaps.argmax() + k]) for k in (-1, 0))
        problems.note(
            table.place,
            f"no order lies between {since} and {until}, and those days count; check the dates",
        )
