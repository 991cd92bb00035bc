"""The rows that count in the tables `stock`, `purchase_orders` and `customer_orders`."""

import warnings
from collections.abc import Sequence
from copy import copy
from dataclasses import replace
from typing import Any

import numpy as np

from ato_gym.files.inputs import LoadedInputs
from ato_gym.files.options import PERIODS
from ato_gym.files.problems import Problems
from ato_gym.importers import dates, measures, numbers
from ato_gym.importers.cells import is_nothing
from ato_gym.importers.columns import Table
from ato_gym.importers.names import indices
from ato_gym.importers.orders import periods_between
from ato_gym.importers.remainders import remainders
from ato_gym.importers.sheets import plain
from ato_gym.importers.source import Source
from ato_gym.importers.statuses import not_released, ruled_out
from ato_gym.importers.time_units import TimeUnits
from ato_gym.importers.totals import drop_totals
from ato_gym.importers.usable_stock import usable_stock
from ato_gym.messages import counted, some
from ato_gym.model.system import System
from ato_gym.planning.sent import Booking, Purchase
from ato_gym.validation import MAX_UNITS, Array, nearest_name, suggestion

# The first columns of the CSV file that `plan` writes.
ORDER_LIST = ("action", "item", "quantity")
# A larger number in the column `due` is no count of periods, but a date such as 20250403.
_MOST_PERIODS = 20_000
# How many unplanned names are tried as misspellings.
_GUESSED = 20
_UNDATED = (
    "tbd",
    "tbc",
    "tba",
    "asap",
    "unconfirmed",
    "notconfirmed",
    "unknown",
    "open",
    "pending",
)


class StateTables:
    """Reads the tables of one source. With `is_sent`, that is an order list given as sent."""

    def __init__(self, source: Source, files: LoadedInputs, *, is_sent: bool = False) -> None:
        self._source, self._files, self._system = source, files, files.system
        self._problems, self._units = source.problems, dict(files.units)
        self._is_sent, self._is_net = is_sent, False

    def stock(self) -> tuple[Array, dict[str, float]]:
        """Components on hand, and the stock of what is made from them."""
        components, n = self._system.components, len(self._system.components)
        items = list(dict.fromkeys([*components, *self._files.assemblies]))
        table = self._rows_that_count("stock", "component", "on_hand", items)
        if table is None:
            return np.zeros(n), {}
        quantities, self._is_net = usable_stock(table, self._source)
        index = indices(table, "component", items, None)
        quantities = self._in_own_units(quantities, table, items, index)
        totals = np.bincount(index, quantities, len(items))
        table.note(
            quantities < 0,
            lambda row: (
                f"on_hand is {quantities[row]:g}; this item's stock counts as "
                f"{max(totals[index[row]], 0):g} in all"
            ),
        )
        if absent := [components[j] for j in np.setdiff1d(np.arange(n), index)]:
            self._problems.note(table.place, f"not listed, and counted as 0: {some(absent)}")
        if len(set(index)) < len(index):
            self._problems.note(
                table.place, "rows for the same component were added up", routine=True
            )
        assembled = {items[k]: totals[k] for k in range(n, len(items)) if totals[k] > 0}
        return totals[:n].clip(0) * self._system.subunits, assembled

    def purchases(self) -> tuple[list[Purchase], list[Booking]]:
        """The open orders, and all that were booked. The table may be an order list of ours."""
        system = self._system
        table = self._planned_rows("purchase_orders", "component", "quantity", system.components)
        if table is None:
            return [], []
        is_listed = self._is_sent or "action" in table
        if is_listed and table.is_comma_separated:  # as we wrote it, whatever the ERP's files have
            table.options = replace(table.options, decimal=None)
        is_ruled_out = ruled_out(table, self._source)
        bookings = [] if is_listed else self._bookings(table, is_ruled_out)
        table.keep(~is_ruled_out)
        quantities = self._still_open(table)
        index = indices(table, "component", system.components, None)
        quantities = self._in_own_units(quantities, table, system.components, index)
        due, leads = self._due(table), np.ceil(system.lead_times[index])
        for rows, what in (
            (due < 0, "is overdue, and taken to arrive in the next period"),
            (
                due > leads,
                "is due later than the lead time, and counted as on order at the lead time; no new "
                "order covers the days until it comes, so expedite it or remove the row",
            ),
            (
                table.mapped("due", _is_undated),
                "has no date, and is taken to be due at the lead time",
            ),
        ):
            table.note(rows, f"this purchase order {what}")
        periods = np.where(due < 0, -1, np.ceil(np.where(np.isnan(due), leads, due))).astype(int)
        columns = index, quantities * system.subunits[index], periods
        named = table.names("number", required=False) if "number" in table else [""] * len(table)
        is_todays = ((periods >= leads) & is_listed).tolist()
        exact = np.where(due < 0, self._due_if_any(table), periods).tolist()
        details = named, is_todays, exact, [is_listed] * len(table), table.row_numbers.tolist()
        return list(map(Purchase, *(column.tolist() for column in columns), *details)), bookings

    def _bookings(self, table: Table, is_ruled_out: Array) -> list[Booking]:
        """Each line as it was placed. It may have come since, so nothing here is refused."""
        index = indices(table, "component", self._system.components, None)
        placed = table.numbers_if_any("quantity" if "quantity" in table else "open")
        with warnings.catch_warnings(action="ignore"):
            aside = copy(table)
            aside.problems, aside.headers = Problems(), dict(table.headers)
            placed *= measures.factors(aside, self._system.components, index, dict(self._units))
        columns = index, placed * self._system.subunits[index], self._due_if_any(table)
        # A draft that counts for nothing does not stand for an order that was sent.
        stands = ~(not_released(table) & is_ruled_out)
        return list(
            map(Booking, *(each[stands].tolist() for each in (*columns, table.row_numbers)))
        )

    def _due_if_any(self, table: Table) -> Array:
        """Periods from today, which are negative for a past day, or NaN. Nothing is refused."""
        days, today = table.days_if_any("due"), self._source.options.today.toordinal()
        due = periods_between(today, np.nan_to_num(days, nan=today), self._files.period or "day")
        return np.ceil(np.where(np.isnan(days), table.numbers_if_any("due"), due))

    def customers(self) -> tuple[Array, Array]:
        """What is due by today, and the later orders."""
        products = self._system.products
        table = self._rows_that_count("customer_orders", "product", "quantity", products)
        if table is None:
            return np.zeros(len(products), np.int64), np.zeros((0, 3), np.int64)
        quantities = self._still_open(table)
        index = indices(table, "product", products, None)
        exact = self._in_own_units(quantities, table, products, index)
        table.refuse(
            (exact % 1 > 0) | (exact > MAX_UNITS),
            lambda row: (
                f"quantity is {exact[row]:g}; it must be a whole number up to {MAX_UNITS:,.0f}"
            ),
        )
        quantities = exact.clip(0, MAX_UNITS).astype(np.int64)
        if self._is_net and len(table):
            table.note_whole(
                "the stock is headed available or free; if parts are reserved for these orders, "
                "they are taken off twice, so add a column reserved to the stock"
            )
        due = np.nan_to_num(self._due(table)) if "due" in table else np.zeros(len(table))
        later = due >= 1  # within this week, where the period is a week
        table.note(
            later, "this customer order is due later, so it is not built today", routine=True
        )
        waiting = np.zeros(len(products), np.int64)
        np.add.at(waiting, index[~later], quantities[~later])
        return waiting, np.column_stack([index, due.astype(np.int64), quantities])[later]

    def _rows_that_count(
        self, kind: str, item: str, amount: str, known: Sequence[str]
    ) -> Table | None:
        table = self._planned_rows(kind, item, amount, known)
        if table is not None:
            table.keep(~ruled_out(table, self._source))
        return table

    def _planned_rows(
        self, kind: str, item: str, amount: str, known: Sequence[str]
    ) -> Table | None:
        table = self._source.table(kind)
        if table is not None:
            _keep_orders_of_a_list(table, self._is_sent)
            drop_totals(table, item, amount, known)
            if kind == "customer_orders":
                _tell_of_spares(table, self._system)
            keep_planned(table, item, known, self._source, self._is_sent)
        return table

    def _in_own_units(
        self, quantities: Array, table: Table, items: Sequence[str], index: Array
    ) -> Array:
        return measures.converted(quantities, measures.factors(table, items, index, self._units))

    def _still_open(self, table: Table) -> Array:
        """This drops the rows of which nothing is left, so that their dates do not matter."""
        quantities = remainders(table, "quantity", "amount")
        table.keep(quantities > 0)
        return quantities[quantities > 0]

    def _due(self, table: Table) -> Array:
        """Periods from today, or NaN. The column holds either dates or numbers of periods."""
        period, today = self._files.period, self._source.options.today.toordinal()
        parsed = numbers.parse([c for c in table.cells("due") if not _is_undated(c)], ".", True)
        if all(isinstance(number, float) and abs(number) < _MOST_PERIODS for number in parsed):
            time = TimeUnits([], period, None, self._problems)
            return time.convert(table, "due", table.numbers("due", None, np.nan, _is_undated))
        if period not in PERIODS:
            taken = "due dates take a period to be a day; if not, give --period"
            self._problems.note(table.place, taken, routine=True)
        days = table.days("due", _is_undated)
        due = periods_between(today, np.nan_to_num(days, nan=today), period or "day")
        return np.select([np.isnan(days), days < today], [np.nan, -1], due)


def _keep_orders_of_a_list(table: Table, is_sent: bool) -> None:
    """Our own order list also says what to build, and repeats the orders to expedite."""
    if "action" in table and tuple(table.texts[: len(ORDER_LIST)]) == ORDER_LIST:
        is_order = table.mapped("action", lambda action: action == "order")
        if is_sent and not is_order.any():
            is_unknown = table.mapped(
                "action", lambda action: action not in ("build", "expedite", "short")
            )
            table.refuse(is_unknown, "no row of this sent list has the action order; restore it")
        table.keep(is_order)
    else:
        table.ignore("action")


def _is_undated(cell: Any) -> bool:
    is_placeholder = dates.is_open_ended(cell) and len(str(cell)) > len("9999")
    return is_nothing(cell) or plain(str(cell)) in _UNDATED or is_placeholder


def keep_planned(
    table: Table, field: str, known: Sequence[str], source: Source, is_sent: bool = False
) -> Array:
    """Keep the rows of `known` items, and give each one's index. An export holds others too."""
    if "description" in table:  # a row that is described, and has no code, is of no item of ours
        is_uncoded = table.blank(field) & ~table.blank("description")
        table.note(is_uncoded, f"this row names no {field}, and was left out")
        table.keep(~is_uncoded)
    names, index = table.names(field), indices(table, field, known, source.problems)
    others = (index < 0) & ~table.blank(field)
    if others.any() and others.all() and (is_sent or table.kind in ("stock", "levels")):
        remedy = suggestion(names[0], known)
        if is_sent:
            remedy = f"this sent list is another system's, or its parts were renamed; {remedy}"
        source.problems.add(table.where(0), f"no row is for a planned {field}; {remedy}")
    elif others.any():
        unplanned = list(dict.fromkeys(names[row] for row in np.flatnonzero(others)))
        lines = counted(int(others.sum()), "line")
        note = f"left out {lines} for what is not a planned {field}: {some(unplanned)}"
        question = _misspelling(unplanned, known, index)
        table.note_whole(note + question, routine=not question and table.kind != "customer_orders")
    table.keep(index >= 0)
    return index[index >= 0]


def _tell_of_spares(table: Table, system: System) -> None:
    is_part = indices(table, "product", system.components, None) >= 0
    table.note(
        is_part & (indices(table, "product", system.products, None) < 0),
        "this order is for a part; to sell that as a spare, give it a row in products too",
    )


def _misspelling(unplanned: list[str], known: Sequence[str], index: Array) -> str:
    """A question, if one of the first names is like that of an item that has no row."""
    absent = [known[k] for k in np.setdiff1d(np.arange(len(known)), index)]
    guesses = ((name, nearest_name(name, absent)) for name in unplanned[:_GUESSED])
    return next((f"; for {name!r}, did you mean {near!r}?" for name, near in guesses if near), "")
