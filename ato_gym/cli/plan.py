"""`ato-gym plan`."""

from datetime import datetime
from pathlib import Path
from typing import Annotated, Any

from typer import Option

from ato_gym.cli import options as shared

_STATE = "A folder or workbook with the tables stock, purchase_orders and customer_orders."


def plan(
    source: shared.Source,
    state: Annotated[Path, Option(help=_STATE)],
    policy: Annotated[str | None, Option(help="Default: best-ibs, or your --levels.")] = None,
    levels: shared.Levels = None,
    today: Annotated[datetime | None, Option(formats=["%Y-%m-%d"], help="For due dates.")] = None,
    out: Annotated[Path | None, Option(help="Also write this .csv or .xlsx file.")] = None,
    overwrite: shared.Overwrite = False,
    period: shared.Period = None,
    decimal: shared.Decimal = None,
    dates: shared.Dates = None,
) -> None:
    """Say what to order and what to build today."""
    from ato_gym import State
    from ato_gym.cli import planners, terminal
    from ato_gym.files.loading import read
    from ato_gym.files.options import Options
    from ato_gym.files.today import read_today
    from ato_gym.files.writing import check_free

    if out is not None:
        if out.suffix.lower() not in (".csv", ".xlsx"):
            raise ValueError(f"--out is {out}; end it in .csv or .xlsx")
        check_free(out, overwrite)
    name = policy or (planners.OWN if levels else "best-ibs")
    if levels and not name.startswith(planners.OWN):
        raise ValueError(f"{name} sets its own levels; leave out --levels or --policy")
    options = Options(period, decimal, dates)
    reading = read(source, options)
    figures = read_today(state, reading, (today or datetime.now()).date(), options)
    with terminal.progress_bar():
        chosen = planners.policy_named(name, reading.system, levels, options)
    if not callable(chosen):
        raise ValueError(f"{name} works on observations; give a baseline or a saved agent")
    tables = _tables(State(reading.system, **figures._asdict()), chosen)
    for title, (header, *rows) in tables.items():
        terminal.show(f"To {title} today, by {name}", header, rows)
    if out is not None:
        _write(out, tables, overwrite)
        terminal.say(f"Wrote {out}")


def _tables(state: Any, policy: Any) -> dict[str, list[Any]]:
    from copy import deepcopy

    from ato_gym.baselines.allocation.priority import Priority
    from ato_gym.simulation.simulator import quantities

    system, decision = state.system, policy(deepcopy(state))
    order = quantities("order", decision[0], 1, len(system.components))
    asked = quantities("serve", decision[1], 1, len(system.products))
    build = Priority(system).down_to(state, (state.backlog - asked).clip(0))
    parts = {
        "order": order,
        "on_hand": state.on_hand,
        "on_order": state.pipeline.sum(axis=2),
        "needed_for_customers": state.backlog @ system.bom.T,
        "position_after": state.position + order,
    }
    goods = {"build": build, "waiting": state.backlog, "still_waiting": state.backlog - build}
    return {
        title: [
            [item, *own],
            *zip(names, *(units[0].tolist() for units in own.values()), strict=True),
        ]
        for title, item, names, own in (
            ("order", "component", system.components, parts),
            ("build", "product", system.products, goods),
        )
    }


def _write(out: Path, tables: dict[str, list[Any]], overwrite: bool) -> None:
    from ato_gym.files.spreadsheets import csv_bytes, write_workbook
    from ato_gym.files.writing import replacing

    with replacing(out, overwrite) as draft:
        if out.suffix.lower() == ".xlsx":
            write_workbook(draft, tables)
        else:
            rows = [(action, *row[:2]) for action, own in tables.items() for row in own[1:]]
            draft.write_bytes(csv_bytes([("action", "item", "quantity"), *rows]))
