"""A plan as tables, in the planner's units, and as one list of what to do."""

from collections.abc import Sequence
from datetime import date
from typing import Any

import numpy as np

from ato_gym.files.inputs import LoadedInputs
from ato_gym.files.options import PERIODS
from ato_gym.files.subunits import in_users_units
from ato_gym.model.timeline import Timeline
from ato_gym.planning.decision import Decided
from ato_gym.planning.expediting import Urgent
from ato_gym.planning.today import ORDER_LIST, Today
from ato_gym.validation import Array

Tables = dict[str, list[Any]]

# The columns of the list that follow `ORDER_LIST`. Each is taken from the tables that have it.
_DETAILS = ("supplier", "packs", "value", "due", "purchase_order", "needed_by")


def tables_of(
    files: LoadedInputs, today: Today, day: date, decided: Decided, urgent: Sequence[Urgent]
) -> Tables:
    """`order` and `build`, with a row for each item, and `expedite` if there is anything to."""
    system = files.system
    tables = {
        "order": _table("component", system.components, _ordering(files, today, day, decided)),
        "build": _table("product", system.products, _building(today, decided)),
    }
    if urgent:
        names = [system.components[each.purchase.component] for each in urgent]
        tables["expedite"] = _table("component", names, _expediting(files, day, urgent))
    return tables


def as_one_list(tables: Tables) -> list[Sequence[Any]]:
    """The rows of the CSV file: a header, then each table's rows with its name as `action`."""
    rows: list[Sequence[Any]] = [(*ORDER_LIST, *_DETAILS)]
    for action, (header, *body) in tables.items():
        for row in body:
            cells = dict(zip(header, row, strict=True))
            rows.append((action, *row[:2], *(cells.get(name) for name in _DETAILS)))
    return rows


def _ordering(
    files: LoadedInputs, today: Today, day: date, decided: Decided
) -> dict[str, list[Any]]:
    """Assembled stock, suppliers, packs and values have a column if any part has one."""
    system, order, on_order = files.system, decided.order, today.pipeline.sum(axis=1)
    units = {
        "order": order,
        "on_hand": today.on_hand,
        "on_order": on_order,
        "needed_for_customers": decided.needed,
        "position_after": today.on_hand + on_order + decided.spared - decided.needed + order,
    }
    if decided.spared.any():
        units["in_assemblies"] = decided.spared
    columns = {name: in_users_units(system, each) for name, each in units.items()}
    if files.suppliers:
        columns["supplier"] = list(files.suppliers)
    if (system.pack_sizes > 1).any():
        packs = zip((order // system.pack_sizes).tolist(), system.pack_sizes, strict=True)
        columns["packs"] = [count if size > 1 else None for count, size in packs]
    if files.prices is not None:
        columns["value"] = _amounts(order * files.prices)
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
        "due": ["overdue" if each.due < 0 else _when(files, day, each.due) for each in purchases],
        "needed_by": [_when(files, day, each.needed) for each in urgent],
    }
    if any(each.number for each in purchases):
        columns["purchase_order"] = [each.number for each in purchases]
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


def _table(kind: str, names: Sequence[str], columns: dict[str, list[Any]]) -> list[Any]:
    return [[kind, *columns], *zip(names, *columns.values(), strict=True)]
