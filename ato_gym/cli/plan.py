"""`ato-gym plan`."""

from datetime import datetime
from pathlib import Path
from typing import Annotated

from typer import Option

from ato_gym.cli import options as shared

_STATE = "A folder or workbook with the tables stock, purchase_orders and customer_orders."
_TODAY = "For due dates, and for which lines of the bill of materials are valid."
_POLICY = "Such as forecast, which follows the history. Default: best-ibs, or your --levels."
_SENT = "An order list from --out that was sent, and may not be among the purchase orders yet."
_TIME = "Periods since time 0, an order day and a season's start. Not for dates in tables."


def plan(
    source: shared.Source,
    state: Annotated[Path, Option(help=_STATE)],
    policy: Annotated[str | None, Option(help=_POLICY)] = None,
    levels: shared.Levels = None,
    today: Annotated[datetime | None, Option(formats=["%Y-%m-%d"], help=_TODAY)] = None,
    out: Annotated[Path | None, Option(help="Also write this .csv or .xlsx file.")] = None,
    overwrite: shared.Overwrite = False,
    period: shared.Period = None,
    decimal: shared.Decimal = None,
    dates: shared.Dates = None,
    time: Annotated[int | None, Option(min=0, help=_TIME)] = None,
    cancel_reversals: shared.CancelReversals = False,
    sent: Annotated[list[Path] | None, Option(help=_SENT)] = None,
    report: shared.Report = None,
    encoding: shared.Encoding = None,
) -> None:
    """Say what to order, build and expedite today, and what will run out."""
    from ato_gym import planning
    from ato_gym.cli import terminal
    from ato_gym.files.atomic import check_free
    from ato_gym.planning.plans import check_destination, check_not_sent
    from ato_gym.reports.planner.tables import lists_to_do

    if out is not None:
        check_destination(out, overwrite, sent or ())
    if report is not None:
        check_not_sent("--report", report, sent or ())
        check_free(report, overwrite)
        if out is not None and report.resolve() == out.resolve():
            raise ValueError(f"--out and --report are both {out}; give each a file of its own")
    with terminal.progress_bar():
        result = planning.plan(
            source,
            state,
            policy,
            levels=levels,
            sent=sent or (),
            today=today,
            time=time,
            period=period,
            decimal=decimal,
            dates=dates,
            cancel_reversals=cancel_reversals,
            encoding=encoding,
        )
    for heading, header, rows, stakes in lists_to_do(result):
        if rows:
            terminal.show(f"{heading}, by {result.policy}", header, rows, stakes=stakes)
        else:
            terminal.say("")
            terminal.say(f"{heading}, by {result.policy}: nothing")
    if out is not None:
        result.save(out, overwrite)
        terminal.say(f"Wrote {out}")
    if report is not None:
        with terminal.progress_bar():
            planning.report(result, report, overwrite)
        terminal.say(f"Wrote {report}")
