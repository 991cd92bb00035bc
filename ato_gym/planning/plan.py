"""Today's plan: what to order and what to build."""

import warnings
from collections.abc import Sequence
from copy import deepcopy
from datetime import date
from pathlib import Path
from typing import Any, NamedTuple

from ato_gym.baselines.allocation.priority import Priority
from ato_gym.baselines.rule import Setting
from ato_gym.files.atomic import check_free, replacing
from ato_gym.files.loading import read
from ato_gym.files.options import Options
from ato_gym.files.tables.export import csv_bytes, write_workbook
from ato_gym.planning.policies import OWN_LEVELS, policy_named, uses_own_levels
from ato_gym.planning.today import read_today
from ato_gym.simulation import Policy, State, natural_review
from ato_gym.simulation.periodic.extras import accepted_orders
from ato_gym.simulation.simulator import quantities
from ato_gym.validation import Array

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
    today: date,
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
    figures = read_today(state, reading, today, options)
    chosen = policy_named(name, reading.system, levels, options)
    if not callable(chosen):
        raise ValueError(f"{name} works on observations; give a baseline or a saved agent")
    if time is None and reading.system.cycle > 1:
        warnings.warn(
            "today is taken as time 0, an order day for every component and the first period of "
            "any season; if it is not, give --time",
            stacklevel=2,
        )
    return Plan(name, _tables(State(reading.system, **figures._asdict(), time=time or 0), chosen))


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


def _tables(state: State, policy: Policy) -> dict[str, list[Any]]:
    system, decision = state.system, policy(deepcopy(state))
    order = quantities("order", decision[0], 1, len(system.components))
    order = accepted_orders(system, order, state.time)
    requested = quantities("serve", decision[1], 1, len(system.products))
    # As in a step, the request is cut back to what stock can build, dearest product first.
    within_stock = Priority(Setting(system, natural_review(system)))
    build = within_stock.down_to(state, (state.backlog - requested).clip(0))
    return {
        "order": _table(
            "component",
            system.components,
            order=order,
            on_hand=state.on_hand,
            on_order=state.pipeline.sum(axis=2),
            needed_for_customers=state.backlog @ system.bom.T,
            position_after=state.position + order,
        ),
        "build": _table(
            "product",
            system.products,
            build=build,
            waiting=state.backlog,
            still_waiting=state.backlog - build,
        ),
    }


def _table(kind: str, names: Sequence[str], **columns: Array) -> list[Any]:
    rows = zip(names, *(units[0].tolist() for units in columns.values()), strict=True)
    return [[kind, *columns], *rows]
