"""An order history from the table `orders`."""

from collections.abc import Sequence
from datetime import date
from functools import partial
from pathlib import Path

import numpy as np
from scipy.special import chdtr

from ato_gym.files.options import Options
from ato_gym.importers import measures
from ato_gym.importers.columns import Table
from ato_gym.importers.names import distinct, indices
from ato_gym.importers.remainders import remainders
from ato_gym.importers.reversals import after_reversals
from ato_gym.importers.source import Source, reading
from ato_gym.importers.statuses import ruled_out
from ato_gym.importers.text_files import text_sheet
from ato_gym.importers.totals import drop_totals
from ato_gym.messages import counted, some
from ato_gym.model.demand.history import History
from ato_gym.model.demand.order_lines import OrderLines
from ato_gym.runtime.context import TELLS_OF_ALL_COLUMNS
from ato_gym.validation import MAX_DEMAND, Array

_EPOCH = date(1970, 1, 1).toordinal()
# A stretch without orders is noted if it is longer than so many days and this share of the history.
_LONG_GAP, _LONG_GAP_SHARE = 60, 1 / 4
# Some lines, such as postage, may name no product. Above this share, names must have been lost.
_MOST_UNNAMED = 1 / 2
# Lines are totals if their number a day varies at most this share of Poisson's, which chance cannot
# explain at this level. The products that are tested have at least so many lines a day.
_MOST_DISPERSION, _SIGNIFICANCE, _TELLING_LINES_A_DAY = 0.8, 1e-3, 0.25
# With fewer units in the average line, it matters little whether lines are totals.
_LEAST_TOTAL = 3


def read_history(
    table: Table, source: Source, products: Sequence[str], period: str, units: dict[str, str]
) -> OrderLines | None:
    """The sales of these `products`, period by period, or None if any problem has been found."""
    problems = table.problems
    drop_totals(table, "product", "quantity", products)
    table.keep(~ruled_out(table, source))
    quantity = remainders(table, "quantity", None)
    days, product = table.days("date"), indices(table, "product", products, problems)
    quantity = measures.converted(quantity, measures.factors(table, products, product, units))
    kept = (quantity > 0) & (product >= 0)
    remedy = f"it must be a whole number up to {MAX_DEMAND:,.0f}"
    table.refuse(
        kept & ((quantity % 1 > 0) | (quantity > MAX_DEMAND)),
        lambda row: f"quantity is {quantity[row]:g}; {remedy}",
    )
    _tell_of_unused_lines(table, quantity, product, len(products))
    if not kept.any() and not np.isnan(quantity).any():
        table.refuse_whole("no line sells a listed product; check the product names")
    if problems or not kept.any():
        return None
    days, numbers = days.astype(np.int64), _order_numbers(table)
    quantity = after_reversals(table, product, numbers, days, quantity)
    kept &= quantity > 0
    if not kept.any():
        table.refuse_whole("every line is reversed; leave --cancel-reversals out")
        return None
    _note_gap(table, days)
    when, length = _periods(days, period)
    # An order is the lines with one number and one day. Each pair is packed into one integer.
    keys = numbers * (np.ptp(days) + 1) + days - days.min()
    _, first, order = np.unique(keys[kept], return_index=True, return_inverse=True)
    # Likewise each (order, product), whose repeated lines add up.
    cells, same = np.unique(order * len(products) + product[kept], return_inverse=True)
    totals = np.bincount(same, quantity[kept]).astype(np.int64)
    lines = np.column_stack([*np.divmod(cells, len(products)), totals])
    span = date.fromordinal(days.min()), date.fromordinal(days.max())
    are_totals = _are_totals(table, days[kept], product[kept], quantity[kept])
    return OrderLines(lines, when[kept][first], len(products), length, *span, are_totals)


def read_lone_history(path: Path, options: Options) -> History:
    """From one CSV file of orders. Its products are those that it names."""
    orders, products, period = None, tuple[str, ...](), options.period or "day"
    with reading({"orders": partial(text_sheet, path, options.encoding)}, options) as source:
        if (table := source.table("orders")) is not None:
            drop_totals(table, "product", "quantity", ())
            products = distinct(table.names("product", required=False))
            orders = read_history(table, source, products, period, {})
    assert orders is not None  # or else `reading` has raised the problems
    return History.of(orders, products, period)


def periods_between(start: int, days: Array, period: str) -> Array:
    """How many periods after the ordinal `start` each day is. Weekends count as the next Monday."""
    if period == "workday":
        begin, ends = ((np.asarray(day, int) - _EPOCH).astype("M8[D]") for day in (start, days))
        return np.busday_count(begin, ends)
    return (days - start) / (7 if period == "week" else 1)


def _tell_of_unused_lines(table: Table, quantity: Array, product: Array, products: int) -> None:
    if returned := int((quantity <= 0).sum()):
        kind = "returns or corrections (quantity not above 0)"
        table.note_whole(f"{returned:,} lines were set aside as {kind}", routine=True)
    unnamed = table.blank("product") & (quantity > 0)
    if unnamed.sum() >= max(_MOST_UNNAMED * len(table), 1):
        table.refuse(unnamed, "product is empty; fill it in, or remove the row")
    else:
        table.note(unnamed, "this line names no product, and was left out")
    if (unlisted := (product < 0) & (quantity > 0) & ~unnamed).any():
        names, codes = table.labels("product")
        examples = some([names[code] for code in np.unique(codes[unlisted])])
        # If every listed product has sold, the others are unlikely to be their misspellings.
        could_be_missed = len(np.unique(product[product >= 0])) < products
        lines = counted(int(unlisted.sum()), "line")
        table.note_whole(
            f"left out {lines} for unlisted products: {examples}", routine=not could_be_missed
        )


def _periods(days: Array, period: str) -> tuple[Array, float]:
    """Each day's period, and the length of the history in periods."""
    when = np.floor(periods_between(days.min(), days, period)).astype(np.int64)
    return when, float((np.ptp(days) + 1) / 7 if period == "week" else when.max() + 1)


def _order_numbers(table: Table) -> Array:
    """A code for each row's order. A row without a number gets one of its own."""
    unnumbered = table.blank("order") if "order" in table else np.ones(len(table), bool)
    numbers = np.zeros(len(table), int) if unnumbered.all() else table.labels("order")[1]
    return np.where(unnumbered, len(table) + np.arange(len(table)), numbers)


def _are_too_regular(days: Array, product: Array) -> bool:
    """Whether lines come more evenly than random orders would, as each day's totals do.

    For random orders a product's number of lines N a day is Poisson, and Σ (N − N̄)²/N̄ over D days
    is about χ² with D − 1 degrees of freedom. Weekdays that never have a line are left out.
    """
    open_days = np.isin(np.arange(days.min(), days.max() + 1) % 7, days % 7).sum()
    cells, counts = np.unique(days * (product.max() + 1) + product, return_counts=True)
    lines, squares = (np.bincount(cells % (product.max() + 1), counts**k) for k in (1, 2))
    # A rare product's lines seldom meet on one day in either case, and would only blur the test.
    telling = lines >= _TELLING_LINES_A_DAY * open_days
    statistic = (squares[telling] * open_days / lines[telling] - lines[telling]).sum()
    freedom = telling.sum() * (open_days - 1)
    is_even = statistic < _MOST_DISPERSION * freedom
    return bool(is_even and chdtr(freedom, statistic) < _SIGNIFICANCE)


def _are_totals(table: Table, days: Array, product: Array, quantity: Array) -> bool:
    """Whether the lines are daily totals. The user is told how they are read."""
    unnumbered = int(table.blank("order").sum()) if "order" in table else len(table)
    if unnumbered == len(table) and _are_too_regular(days, product):
        how = "the lines come too evenly to be single orders, and are read as daily totals"
        table.note_whole(how, routine=True)
        return True
    may_warn = unnumbered < len(table) and TELLS_OF_ALL_COLUMNS.get()
    if may_warn and quantity.mean() >= _LEAST_TOTAL and _are_too_regular(days, product):
        table.note_whole(
            "the lines come as evenly as daily totals, but have order numbers, so each counts as "
            "a random order; if they are totals, levels are too high, so remove that column"
        )
    if unnumbered:
        counts = f"{unnumbered:,} lines have no order number; each counts as an order"
        table.note_whole(counts, routine=True)
    return False


def _note_gap(table: Table, days: Array) -> None:
    distinct = np.unique(days)
    gaps = np.diff(distinct, prepend=distinct[0])
    if gaps.max() > max(_LONG_GAP, _LONG_GAP_SHARE * np.ptp(days)):
        since, until = (date.fromordinal(distinct[gaps.argmax() + k]) for k in (-1, 0))
        table.note_whole(
            f"no order lies between {since} and {until}, and those days count; check the dates"
        )
