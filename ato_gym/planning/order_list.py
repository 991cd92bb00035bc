"""A plan as tables, in the planner's units, and as one list of what to do."""

from collections.abc import Sequence
from datetime import date
from typing import Any, NamedTuple

import numpy as np

from ato_gym.files.inputs import LoadedInputs
from ato_gym.files.options import PERIODS
from ato_gym.files.subunits import in_users_units
from ato_gym.grids import Grid
from ato_gym.messages import listed
from ato_gym.model.timeline import Timeline
from ato_gym.planning.decision import Decided
from ato_gym.planning.shortages import Shortage, Urgent
from ato_gym.planning.state_tables import ORDER_LIST
from ato_gym.planning.today import Today
from ato_gym.validation import Array

Tables = dict[str, list[Any]]

# The columns of the list that follow `ORDER_LIST`. Each is taken from the tables that have it.
_DETAILS = (
    *("supplier", "packs", "value", "due", "purchase_order", "needed_by"),
    *("unit", "description", "level", "position", "runs_out", "until", "stops"),
)
# The columns that hold days.
_DATES = ("due", "needed_by", "runs_out", "until")
_OVERDUE = "overdue"
# How many of the products that a shortage stops are named.
_MOST_STOPPED = 10


class Findings(NamedTuple):
    """What a plan's tables show. `levels` are the policy's, if it has any."""

    decided: Decided
    levels: Array | None
    run_outs: Sequence[int | None]
    shortages: Sequence[Shortage]
    urgent: Sequence[Urgent]


def tables_of(files: LoadedInputs, today: Today, day: date, found: Findings) -> Tables:
    """`order` and `build` have a row for each item. `expedite` and `short` are there if needed."""
    system, parts = files.system, files.system.components
    tables = {
        "order": _table(files, "component", parts, _ordering(files, today, day, found)),
        "build": _table(files, "product", system.products, _building(today, found.decided)),
    }
    if found.urgent:
        names = [parts[each.purchase.component] for each in found.urgent]
        tables["expedite"] = _table(
            files, "component", names, _expediting(files, day, found.urgent)
        )
    if found.shortages:
        names = [parts[each.component] for each in found.shortages]
        tables["short"] = _table(files, "component", names, _lacking(files, day, found.shortages))
    return tables


def to_do(tables: Tables) -> Tables:
    """The tables without their rows of quantity 0."""
    return {
        action: [header, *(row for row in rows if row[1])]
        for action, (header, *rows) in tables.items()
    }


def text_of(cell: Any) -> str:
    """A name or a quantity as text."""
    return "" if cell is None else cell if isinstance(cell, str) else f"{cell:,}"


def cell_text(column: str, cell: Any) -> str:
    """A cell of a plan's table as text. The column `value` is money, and shows its cents."""
    return f"{cell:,.2f}" if column == "value" and cell is not None else text_of(cell)


def as_grids(tables: Tables) -> list[Grid]:
    """What there is to do, as text: a table for each action that has rows."""
    return [
        Grid(
            "",
            heading_of(action),
            [name.replace("_", " ") for name in header],
            [[*map(cell_text, header, row)] for row in rows],
        )
        for action, (header, *rows) in to_do(tables).items()
        if rows
    ]


def heading_of(action: str) -> str:
    """What stands above the table of an action."""
    return "Running out before a new order can come" if action == "short" else f"To {action} today"


def as_one_list(tables: Tables) -> list[Sequence[Any]]:
    """The rows of the CSV file: a header, then what there is to do, with its table as `action`."""
    rows: list[Sequence[Any]] = [(*ORDER_LIST, *_DETAILS)]
    for action, (header, *body) in to_do(tables).items():
        for row in body:
            cells = dict(zip(header, row, strict=True))
            rows.append((action, *row[:2], *(cells.get(name) for name in _DETAILS)))
    return rows


def as_sheets(tables: Tables) -> Tables:
    """The sheets of the workbook: what there is to do, with days as dates, and `suppliers`."""
    sheets = {
        action: [header, *(list(map(_as_date, header, row)) for row in rows)]
        for action, (header, *rows) in to_do(tables).items()
    }
    return sheets | {"suppliers": totals_by_supplier(tables)}


def totals_by_supplier(tables: Tables) -> list[Any]:
    """A header, and for each supplier the lines ordered, their value, and those without a price."""
    header, *rows = to_do(tables)["order"]
    values: dict[str, list[float | None]] = {}
    for row in rows:
        cells = dict(zip(header, row, strict=True))
        values.setdefault(cells.get("supplier") or "(none named)", []).append(cells.get("value"))
    totals = [
        (name, len(lines), round(sum(filter(None, lines)), 2), lines.count(None))
        for name, lines in values.items()
    ]
    return [["supplier", "lines", "value", "lines_without_price"], *totals]


def _as_date(column: str, cell: Any) -> Any:
    is_date = column in _DATES and isinstance(cell, str) and cell != _OVERDUE
    return date.fromisoformat(cell) if is_date else cell


def _ordering(
    files: LoadedInputs, today: Today, day: date, found: Findings
) -> dict[str, list[Any]]:
    """Assembled stock, suppliers, packs and values have a column if any part has one."""
    system, decided, on_order = files.system, found.decided, today.pipeline.sum(axis=1)
    order, position = decided.order, today.on_hand + on_order + decided.spared - decided.needed
    units = {
        "order": order,
        "on_hand": today.on_hand,
        "on_order": on_order,
        "needed_for_customers": decided.needed,
        "position_after": position + order,
    }
    if decided.spared.any():
        units["in_assemblies"] = decided.spared
    if found.levels is not None:
        units["level"] = found.levels
    units["position"] = position
    columns = {name: in_users_units(system, each) for name, each in units.items()}
    if files.suppliers:
        columns["supplier"] = list(files.suppliers)
    if (system.pack_sizes > 1).any():
        packs = zip((order // system.pack_sizes).tolist(), system.pack_sizes, strict=True)
        columns["packs"] = [count if size > 1 else None for count, size in packs]
    if files.prices is not None:
        columns["value"] = _amounts(order * files.prices_for(order))
    columns["runs_out"] = [None if t is None else _when(files, day, t) for t in found.run_outs]
    leads = np.ceil(system.lead_times).astype(int).tolist()
    columns["due"] = [_when(files, day, lead) for lead in leads]
    return columns


def _building(today: Today, decided: Decided) -> dict[str, list[Any]]:
    units = {
        "build": decided.build,
        "waiting": today.waiting,
        "still_waiting": today.waiting - decided.from_stock - decided.build,
    }
    if decided.from_stock.any():
        units["from_stock"] = decided.from_stock
    if len(today.booked):
        product, _, booked = today.booked.T
        units["due_later"] = np.bincount(product, booked, len(today.waiting)).astype(np.int64)
    return {name: each.tolist() for name, each in units.items()}


def _expediting(files: LoadedInputs, day: date, urgent: Sequence[Urgent]) -> dict[str, list[Any]]:
    purchases = [each.purchase for each in urgent]
    parts = [each.component for each in purchases]
    columns: dict[str, list[Any]] = {
        "expedite": in_users_units(files.system, [each.units for each in purchases], parts),
        "due": [_OVERDUE if each.due < 0 else _when(files, day, each.due) for each in purchases],
        "needed_by": [_when(files, day, each.needed) for each in urgent],
    }
    if any(each.number for each in purchases):
        columns["purchase_order"] = [each.number for each in purchases]
    if files.suppliers:
        columns["supplier"] = [files.suppliers[j] for j in parts]
    return columns


def _lacking(files: LoadedInputs, day: date, shortages: Sequence[Shortage]) -> dict[str, list[Any]]:
    system, parts = files.system, [each.component for each in shortages]
    stopped = ([system.products[i] for i in each.products] for each in shortages)
    columns: dict[str, list[Any]] = {
        "short": in_users_units(system, [each.units for each in shortages], parts),
        "runs_out": [_when(files, day, each.first) for each in shortages],
        "until": [_when(files, day, each.covered) for each in shortages],
        "stops": [listed(names, _MOST_STOPPED) for names in stopped],
    }
    if files.suppliers:
        columns["supplier"] = [files.suppliers[j] for j in parts]
    return columns


def _when(files: LoadedInputs, day: date, periods: int) -> str | int:
    """A date, unless the periods are such as months or hours. `read_today` takes either back."""
    if files.period not in (None, *PERIODS):
        return periods
    return Timeline.of(day, files.period).day_of(periods).isoformat()


def _amounts(values: Array) -> list[float | None]:
    return [None if np.isnan(value) else round(value, 2) for value in values.tolist()]


def _table(
    files: LoadedInputs, kind: str, names: Sequence[str], columns: dict[str, list[Any]]
) -> list[Any]:
    """Units and descriptions have a column if any of these items has one."""
    for column, stated in (("unit", files.units), ("description", files.descriptions)):
        if any(name in stated for name in names):
            columns = columns | {column: [stated.get(name) for name in names]}
    return [[kind, *columns], *zip(names, *columns.values(), strict=True)]
