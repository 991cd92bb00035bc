"""`ato-gym plan`."""

from datetime import datetime
from pathlib import Path
from typing import Annotated

from typer import Option

from ato_gym.cli import options as shared

_STATE = "A folder or workbook with the tables stock, purchase_orders and customer_orders."
_TODAY = "For due dates, and for which lines of the bill of materials are valid."
_TIME = "Periods since time 0, which was an order day for all and began the season."


def plan(
    source: shared.Source,
    state: Annotated[Path, Option(help=_STATE)],
    policy: Annotated[str | None, Option(help="Default: best-ibs, or your --levels.")] = None,
    levels: shared.Levels = None,
    today: Annotated[datetime | None, Option(formats=["%Y-%m-%d"], help=_TODAY)] = None,
    out: Annotated[Path | None, Option(help="Also write this .csv or .xlsx file.")] = None,
    overwrite: shared.Overwrite = False,
    period: shared.Period = None,
    decimal: shared.Decimal = None,
    dates: shared.Dates = None,
    time: Annotated[int | None, Option(min=0, help=_TIME)] = None,
    cancel_reversals: shared.CancelReversals = False,
) -> None:
    """Say what to order and what to build today."""
    from ato_gym.cli import terminal
    from ato_gym.files.options import Options
    from ato_gym.planning import plan as planning

    if out is not None:
        planning.check_destination(out, overwrite)
    options = Options(period, decimal, dates, cancel_reversals, (today or datetime.now()).date())
    with terminal.progress_bar():
        result = planning.plan(source, state, policy, levels, options, time)
    for action, (header, *rows) in result.tables.items():
        terminal.show(f"To {action} today, by {result.policy}", header, rows)
    if out is not None:
        planning.write_plan(result, out, overwrite)
        terminal.say(f"Wrote {out}")
