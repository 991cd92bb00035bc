"""Today's plan: what to order and what to build."""

import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ato_gym.files.atomic import check_free, replacing
from ato_gym.files.loading import read
from ato_gym.files.options import Options
from ato_gym.files.subunits import in_users_units
from ato_gym.files.tables.export import csv_bytes, write_workbook
from ato_gym.planning.decision import Decided, decide
from ato_gym.planning.policies import OWN_LEVELS, policy_named, uses_own_levels
from ato_gym.planning.today import Today, read_today
from ato_gym.system import System

DEFAULT_POLICY = "best-ibs"


class Plan(NamedTuple):
    """`tables` are `order` and `build`, each a header and then a row per item.

    A row begins with the item's name and the quantity.
    """

    policy: str
    tables: dict[str, list[Any]]


def plan(
    source: str,
    state: Path,
    policy: str | None,
    levels: str | None,
    options: Options,
    time: int | None = None,
) -> Plan:
    """`state` holds today's stock and open orders, and `levels` the planner's own, if any.

    `time` is today's place among the order days and in the season.
    """
    name = policy or (OWN_LEVELS if levels else DEFAULT_POLICY)
    if levels and not uses_own_levels(name):
        raise ValueError(f"{name} sets its own levels; leave out --levels or --policy")
    reading = read(source, options)
    figures = read_today(state, reading, options)
    chosen = policy_named(name, reading, levels, options)
    if not callable(chosen):
        raise ValueError(f"{name} works on observations; give a baseline or a saved agent")
    if time is None and reading.system.cycle > 1:
        warnings.warn(
            "today is taken as time 0, an order day for every component and the first period of "
            "any season; if it is not, give --time",
            stacklevel=2,
        )
    return Plan(name, _tables(reading.system, figures, decide(reading, figures, chosen, time or 0)))


def check_destination(out: Path, overwrite: bool) -> None:
    if out.suffix.lower() not in (".csv", ".xlsx"):
        raise ValueError(f"--out is {out}; end it in .csv or .xlsx")
    check_free(out, overwrite)


def write_plan(plan: Plan, out: Path, overwrite: bool) -> None:
    """A workbook gets both tables whole, and a CSV file one list of what to do."""
    with replacing(out, overwrite) as draft:
        if out.suffix.lower() == ".xlsx":
            write_workbook(draft, plan.tables)
        else:
            rows = [
                (action, *row[:2]) for action, table in plan.tables.items() for row in table[1:]
            ]
            draft.write_bytes(csv_bytes([("action", "item", "quantity"), *rows]))


def _tables(system: System, today: Today, decided: Decided) -> dict[str, list[Any]]:
    """The columns for assembled stock and for later orders are there only if there are any."""
    on_order = today.pipeline.sum(axis=1)
    position = today.on_hand + on_order + decided.spared - decided.needed
    ordering = {
        "order": decided.order,
        "on_hand": today.on_hand,
        "on_order": on_order,
        "needed_for_customers": decided.needed,
        "position_after": position + decided.order,
    }
    building = {
        "build": decided.build,
        "waiting": today.waiting,
        "still_waiting": today.waiting - decided.from_stock - decided.build,
    }
    if decided.spared.any():
        ordering["in_assemblies"] = decided.spared
    if decided.from_stock.any():
        building["from_stock"] = decided.from_stock
    if len(today.booked):
        product, _, units = today.booked.T
        building["due_later"] = np.bincount(product, units, len(system.products)).astype(np.int64)
    return {
        "order": _table(
            "component",
            system.components,
            {name: in_users_units(system, units) for name, units in ordering.items()},
        ),
        "build": _table(
            "product", system.products, {name: units.tolist() for name, units in building.items()}
        ),
    }


def _table(kind: str, names: Sequence[str], columns: dict[str, list[Any]]) -> list[Any]:
    return [[kind, *columns], *zip(names, *columns.values(), strict=True)]
