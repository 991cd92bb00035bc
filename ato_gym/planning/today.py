"""A planner's own figures: today's stock and open orders, and their base-stock levels."""

from collections.abc import Sequence
from datetime import date
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ato_gym.files.options import PERIODS, Options
from ato_gym.files.problems import Problems
from ato_gym.files.tables import numbers
from ato_gym.files.tables.cells import sheets_of, text_sheet
from ato_gym.files.tables.columns import Table, find_table, sheet_name
from ato_gym.files.tables.orders import periods_between
from ato_gym.files.tables.systems import Reading
from ato_gym.files.tables.time_units import TimeUnits
from ato_gym.system import System
from ato_gym.validation import Array, suggestion

# A larger number in the column `due` is no count of periods, but a date such as 20250403.
_MOST_PERIODS = 20_000
# How many purchase orders a note names one by one.
_NAMED = 10


class Today(NamedTuple):
    """The arguments of a `State`."""

    on_hand: Array
    backlog: Array
    pipeline: Array


def read_today(path: Path, reading: Reading, today: date, options: Options) -> Today:
    """From the tables `stock`, `purchase_orders` and `customer_orders`."""
    if not path.is_dir() and not (path.is_file() and path.suffix.lower() in (".xlsx", ".xlsm")):
        raise ValueError(f"{path} is no folder or workbook; give one that holds the table stock")
    system, sheets, problems = reading.system, sheets_of(path), Problems()
    kinds = ("stock", "purchase_orders", "customer_orders")
    stock, purchases, customers = (find_table(kind, sheets, options, problems) for kind in kinds)
    for kind in (kind for kind in kinds if sheet_name(kind, sheets) is None):
        if kind == "stock":
            problems.add(str(path), "the table stock is missing; ato-gym init writes an example")
        else:
            problems.note(str(path), f"there is no table {kind}, so none are taken to be open")
    (n, m), slots = system.bom.shape, int(np.ceil(system.lead_times.max()))
    state = Today(np.zeros(n), np.zeros(m), np.zeros((n, slots)))
    if stock is not None:
        index = _index(stock, "component", system.components, problems)
        np.add.at(state.on_hand, index, stock.numbers("on_hand", "units"))
        if absent := [system.components[j] for j in np.setdiff1d(np.arange(n), index)]:
            problems.note(
                stock.place,
                f"{len(absent)} components, such as {absent[0]}, are not listed and count as 0",
            )
        if len(set(index)) < len(index):
            problems.note(stock.place, "rows for the same component were added up")
    if customers is not None:
        index = _index(customers, "product", system.products, problems)
        np.add.at(state.backlog, index, customers.numbers("quantity", "units"))
    if purchases is not None:
        index = _index(purchases, "component", system.components, problems)
        due = _due(purchases, reading.period, today, problems)
        slot = _slots(purchases, due, np.ceil(system.lead_times[index]), problems)
        np.add.at(state.pipeline, (index, slot), purchases.numbers("quantity", "units"))
    problems.stop_if_any()
    return state


def read_levels(path: Path, system: System, options: Options) -> Array:
    """From a CSV file, or from the table `levels` of a folder or workbook."""
    if not path.exists():
        raise ValueError(
            f"{path} does not exist; give a table with the columns component and level"
        )
    problems, several = Problems(), path.is_dir() or path.suffix.lower() in (".xlsx", ".xlsm")
    sheets = sheets_of(path) if several else {"levels": lambda: text_sheet(path)}
    if len(sheets) == 1:
        sheets = {"levels": next(iter(sheets.values()))}
    table = find_table("levels", sheets, options, problems)
    if table is None:
        problems.stop_if_any()
        raise ValueError(
            f"{path} has no table levels; add one with the columns component and level"
        )
    index = _index(table, "component", system.components, problems)
    levels = np.zeros(len(system.components))
    levels[index] = table.numbers("level", None)
    problems.stop_if_any()
    for name, times in zip(
        system.components, np.bincount(index, minlength=len(levels)), strict=True
    ):
        if times != 1:
            problems.add(table.place, f"{name} has {times} levels; give it one")
    problems.stop_if_any()
    return levels


def _index(table: Table, field: str, known: Sequence[str], problems: Problems) -> Array:
    index, names = {name: k for k, name in enumerate(known)}, table.names(field)
    for row, name in enumerate(names):
        if name and name not in index:
            problems.add(table.where(row), f"unknown {field} {name!r}; {suggestion(name, index)}")
    return np.array([index.get(name, 0) for name in names], int)


def _due(table: Table, period: str | None, today: date, problems: Problems) -> Array:
    """Periods from today. The column holds either dates or numbers of periods."""
    parsed = numbers.parse(table.cells("due"), ".", True)
    if all(isinstance(number, float) and abs(number) < _MOST_PERIODS for number in parsed):
        return TimeUnits([], period, None, problems).convert(
            table, "due", table.numbers("due", None)
        )
    if period not in PERIODS:
        problems.note(table.place, "due dates take a period to be a day; if not, give --period")
    days = np.nan_to_num(table.days("due"), nan=today.toordinal())
    due = periods_between(today.toordinal(), days, period or "day")
    return np.where(days < today.toordinal(), -1, due)


def _slots(table: Table, due: Array, leads: Array, problems: Problems) -> Array:
    """Each purchase order's slot of the pipeline."""
    for rows, what in (
        (due < 0, "overdue, and taken to arrive in the next period"),
        (due > leads, "due later than the lead time, and counted as on order at the lead time"),
    ):
        for row in np.flatnonzero(rows)[:_NAMED]:
            problems.note(table.where(row), f"this purchase order is {what}")
        if rows.sum() > _NAMED:
            problems.note(table.place, f"{rows.sum() - _NAMED} more purchase orders are {what}")
    return np.clip(np.ceil(np.nan_to_num(due)), 1, leads).astype(int) - 1
