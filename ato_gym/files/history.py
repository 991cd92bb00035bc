"""An order history, as a series to replay and as a demand law."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np

from ato_gym.baskets import Baskets
from ato_gym.demand import CompoundPoisson
from ato_gym.files.problems import Problems
from ato_gym.files.table import Table
from ato_gym.validation import MAX_BOM_CELLS, MAX_DEMAND, Array

_EPOCH = date(1970, 1, 1).toordinal()


@dataclass(frozen=True, eq=False)
class History:
    """`lines` has sorted rows (order, product, quantity), and order k came in period `when[k]`.

    `length` is the span in periods. A last week that is not whole makes it fractional.
    """

    lines: Array
    when: Array
    products: int
    length: float
    first: date
    last: date

    def series(self) -> Array:
        """Demand in each whole period, as (periods, products)."""
        cells = int(np.ceil(self.length)) * self.products
        if cells > MAX_BOM_CELLS:
            raise ValueError(f"the history has {cells:,} product-periods; use --period week")
        order, product, quantity = self.lines.T
        totals = np.bincount(self.when[order] * self.products + product, quantity, cells)
        return totals.astype(np.int64).reshape(-1, self.products)[: int(self.length)]

    def law(self, periods: int | None = None) -> CompoundPoisson:
        """Each distinct order, at the rate at which it came in the first `periods`, or in all."""
        length = self.length if periods is None else periods
        lines = self.lines[self.when[self.lines[:, 0]] < length]
        if not len(lines):
            raise ValueError(f"the first {length:g} periods hold no order; fit on more of them")
        _, starts, sizes = np.unique(lines[:, 0], return_index=True, return_counts=True)
        # Equal orders are found by a random linear hash of their quantities.
        mixer = np.random.default_rng(0).integers(0, 2**63, self.products) | 1
        keys = np.add.reduceat(mixer[lines[:, 1]] * lines[:, 2], starts)
        _, first, counts = np.unique(keys, return_index=True, return_counts=True)
        basket = np.repeat(np.arange(len(first)), sizes[first])
        within = np.arange(len(basket)) - (np.cumsum(sizes[first]) - sizes[first])[basket]
        kinds = np.column_stack([basket, lines[starts[first][basket] + within, 1:]])
        return CompoundPoisson._from(
            Baskets(counts / length, np.ones(len(first)), kinds, self.products)
        )


def read_history(
    table: Table, products: Sequence[str], period: str, problems: Problems
) -> History | None:
    days, quantity = table.days("date"), table.numbers("quantity", None)
    names, codes = table.labels("product")
    product = _matched(table, names, products, problems)[codes]
    returned, foreign = quantity <= 0, (product < 0) & (quantity > 0)
    kept = (quantity > 0) & ~foreign
    for row in np.flatnonzero(kept & ((quantity % 1 > 0) | (quantity > MAX_DEMAND))):
        remedy = f"it must be a whole number up to {MAX_DEMAND:,.0f}"
        problems.add(table.where(row), f"quantity is {quantity[row]:g}; {remedy}")
    if returned.any():
        kind = "returns or corrections (quantity not above 0)"
        problems.note(table.place, f"{returned.sum():,} lines were set aside as {kind}")
    if foreign.any():
        some = ", ".join(repr(names[code][:30]) for code in np.unique(codes[foreign])[:5])
        problems.note(
            table.place,
            f"{foreign.sum():,} lines are for unlisted products, such as {some}, and were left out",
        )
    if not kept.any() and not np.isnan(quantity).any():
        problems.add(table.place, "no line sells a listed product; check the product names")
    if problems or not kept.any():
        return None
    days = days.astype(np.int64)
    _note_gap(table, days, problems)
    when, length = _periods(days, period)
    keys = _order_numbers(table, problems) * (np.ptp(days) + 1) + days - days.min()
    _, first, order = np.unique(keys[kept], return_index=True, return_inverse=True)
    cells, same = np.unique(order * len(products) + product[kept], return_inverse=True)
    totals = np.bincount(same, quantity[kept]).astype(np.int64)
    lines = np.column_stack([*np.divmod(cells, len(products)), totals])
    span = date.fromordinal(days.min()), date.fromordinal(days.max())
    return History(lines, when[kept][first], len(products), length, *span)


def periods_between(start: int, days: Array, period: str) -> Array:
    """How many periods after the ordinal `start` each day is. Weekends count as the next Monday."""
    if period == "workday":
        begin, ends = ((np.asarray(own, int) - _EPOCH).astype("M8[D]") for own in (start, days))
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
    when = np.floor(periods_between(days.min(), days, period)).astype(np.int64)
    return when, float((np.ptp(days) + 1) / 7 if period == "week" else when.max() + 1)


def _order_numbers(table: Table, problems: Problems) -> Array:
    alone = table.blank("order") if "order" in table.headers else np.ones(len(table), bool)
    if alone.any():
        problems.note(
            table.place, f"{alone.sum():,} lines have no order number; each counts as an order"
        )
    numbers = np.zeros(len(table), int) if alone.all() else table.labels("order")[1]
    return np.where(alone, len(table) + np.arange(len(table)), numbers)


def _note_gap(table: Table, days: Array, problems: Problems) -> None:
    distinct = np.unique(days)
    gaps = np.diff(distinct, prepend=distinct[0])
    if gaps.max() > max(60, np.ptp(days) / 4):
        since, until = (date.fromordinal(distinct[gaps.argmax() + k]) for k in (-1, 0))
        problems.note(
            table.place,
            f"no order lies between {since} and {until}, and those days count; check the dates",
        )
