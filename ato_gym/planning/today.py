"""Reads what a planner has today: stock, open orders, sent lists and base-stock levels."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ato_gym.files.inputs import Glossary, LoadedInputs, holds_tables
from ato_gym.files.options import Options
from ato_gym.importers import measures
from ato_gym.importers.source import Sheets, reading, sheet_names, sheets_of
from ato_gym.importers.text_files import text_sheet
from ato_gym.importers.totals import drop_totals
from ato_gym.importers.workbooks import only_sheet
from ato_gym.messages import some
from ato_gym.model.system import System
from ato_gym.planning.sent import Purchase, periods_since_sent, refuse_repeats, with_sent
from ato_gym.planning.state_tables import StateTables, keep_planned
from ato_gym.validation import Array


class Today(NamedTuple):
    """Stock and open orders. Components are in the system's units, and may come in fractions.

    | field | holds |
    |---|---|
    | `on_hand` | the components in stock, (n,) |
    | `purchases` | the open orders, with those of the sent lists |
    | `pipeline` | their units by the period of arrival, (n, longest lead time), as in a `State` |
    | `earlier` | the pipeline without the orders that were sent today |
    | `waiting` | the products that are due to customers by today, (m,) |
    | `booked` | a row for each later customer order: (product, periods from today, units) |
    | `assembled` | the stock of products and sub-assemblies, by name |
    | `periods_since_sent` | by component, since the latest sent list that ordered it |
    """

    on_hand: Array
    purchases: list[Purchase]
    pipeline: Array
    waiting: Array
    booked: Array
    assembled: dict[str, float]
    earlier: Array
    periods_since_sent: dict[int, int]


def read_today(path: Path, sent: Sequence[Path], files: LoadedInputs, options: Options) -> Today:
    """From the tables `stock`, `purchase_orders` and `customer_orders`, and order lists `sent`."""
    if not holds_tables(path):
        raise ValueError(f"{path} is no folder or workbook; give one that holds the table stock")
    sheets = sheets_of(path, options.encoding)
    if path.is_file() and not sheet_names("stock", sheets) and (sheet := only_sheet(sheets)):
        sheets = {"stock": sheet}
    with reading(sheets, options, files.glossary) as source:
        if "stock" not in source:
            remedy = "ato-gym init writes an example"
            source.problems.add(str(path), f"the table stock is missing; {remedy}")
        for kind in ("purchase_orders", "customer_orders"):
            if kind not in source:
                none = f"there is no table {kind}, so none are taken to be open"
                source.problems.note(str(path), none)
        reader = StateTables(source, files)
        on_hand, assembled = reader.stock()
        (purchases, bookings), customers = reader.purchases(), reader.customers()
    lists = [(str(each), _sent(each, files, options)) for each in sent]
    # The table purchase_orders may itself be a list of ours.
    own = [each for each in purchases if each.is_listed]
    refuse_repeats([(f"the table purchase_orders of {path}", own), *lists])
    since = periods_since_sent(own + [each for _, orders in lists for each in orders], files.system)
    purchases = with_sent(purchases, bookings, lists, files.system)
    pipeline = _pipeline(files.system, purchases)
    earlier = _pipeline(files.system, [each for each in purchases if not each.is_todays])
    return Today(on_hand, purchases, pipeline, *customers, assembled, earlier, since)


def read_levels(path: Path, files: LoadedInputs, options: Options) -> Array:
    """In the system's units, from a CSV file or from the table `levels` of a folder or workbook."""
    columns, system = "with the columns component and level", files.system
    if not path.exists():
        raise ValueError(f"{path} does not exist; give a table {columns}")
    sheets = _sheets_or_one(path, "levels", options)
    if len(sheets) == 1:
        sheets = {"levels": next(iter(sheets.values()))}
    with reading(sheets, options, files.glossary) as source:
        if (table := source.table("levels")) is None:
            source.problems.stop_if_any()
            raise ValueError(f"{path} has no table levels; add one {columns}")
        drop_totals(table, "component", "level", system.components)
        index = keep_planned(table, "component", system.components, source)
        levels = np.zeros(len(system.components))
        ratios = measures.factors(table, system.components, index, dict(files.units))
        levels[index] = measures.converted(table.numbers("level", None), ratios)
        times = np.bincount(index, minlength=len(levels))
        for count in np.unique(times[times != 1]).tolist():
            names = some([system.components[j] for j in np.flatnonzero(times == count)])
            source.problems.add(table.place, f"{names} has {count} levels; give each component one")
    return levels * system.subunits


def _sent(path: Path, files: LoadedInputs, options: Options) -> list[Purchase]:
    """The orders of a list that `plan` wrote. A spreadsheet may have saved it again."""
    if not path.is_file():
        raise ValueError(f"{path} is no file; give an order list that --out wrote")
    sheets = _sheets_or_one(path, "order", options)
    sheet = sheets.get("order") or only_sheet(sheets)
    if sheet is None:
        raise ValueError(f"{path} has no sheet order; give an order list that --out wrote")
    is_by_action = holds_tables(path) and "order" in sheets
    named = {("purchase_orders", "order"): "quantity"} if is_by_action else {}
    with reading({"purchaseorders": sheet}, options, Glossary(named, {})) as source:
        return StateTables(source, files, is_sent=True).purchases()[0]


def _sheets_or_one(path: Path, name: str, options: Options) -> Sheets:
    """The sheets of a folder or workbook, or a single text file under this `name`."""
    if holds_tables(path):
        return sheets_of(path, options.encoding)
    return {name: partial(text_sheet, path, options.encoding)}


def _pipeline(system: System, purchases: Sequence[Purchase]) -> Array:
    """What is overdue comes in the next period, and nothing later than its lead time."""
    leads = np.ceil(system.lead_times).astype(int)
    pipeline = np.zeros((len(leads), leads.max()))
    for j, units, due, *_ in purchases:
        pipeline[j, min(max(due, 1), leads[j]) - 1] += units
    return pipeline
