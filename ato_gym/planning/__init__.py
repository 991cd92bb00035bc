"""For planners: from an order history and today's stock to an order list.

| module | holds |
|---|---|
| `plans` | `plan`: what to order, build and expedite today |
| `today` | reading stock, open orders, sent lists and the planner's own levels |
| `state_tables` | the rows of those tables that count |
| `sent` | which orders of the sent lists have been booked since |
| `decision` | a policy's orders and builds, given those |
| `order_days` | which parts may be ordered on a date |
| `netting` | the components that stock of products and sub-assemblies spares |
| `shortages` | what runs out and when, and the open orders to expedite |
| `order_list` | a plan as tables, and as one list |
| `backtesting` | `backtest`: what policies would have cost on the order history |
| `outcomes` | what it returns |
| `policies` | the policy that a name stands for, in a plan or a backtest |
| `following` | the policies `forecast` and `rolling`, whose levels follow the history |
| `forecasting` | the forecasts and safety stock behind `forecast` |
| `diagnosis` | where a history does not fit the demand law that was fitted to it |
| `service` | service targets, and the price of a point of service |
"""

import os
from pathlib import Path

from ato_gym.files.atomic import check_free, write_text
from ato_gym.planning.backtesting import backtest
from ato_gym.planning.outcomes import Backtest
from ato_gym.planning.plans import Plan, check_not_read, check_not_sent, plan
from ato_gym.planning.service import meet_targets, price_of_service

__all__ = ["Backtest", "Plan", "backtest", "meet_targets", "plan", "price_of_service", "report"]


def report(result: Plan | Backtest, path: str | os.PathLike[str], overwrite: bool = False) -> None:
    """Write the HTML page of a plan or a backtest. A plan's policy is backtested for it."""
    from ato_gym.reports.planner.pages import backtest_page, plan_page

    if not isinstance(result, Plan | Backtest):
        raise ValueError(f"result is {result!r:.60}; give what plan or backtest returned")
    if isinstance(result, Plan):
        check_not_sent("--report", Path(path), result.sent)
        check_not_read("--report", Path(path), result.read_from)
    check_free(Path(path), overwrite)
    page = plan_page(result) if isinstance(result, Plan) else backtest_page(result)
    write_text(Path(path), page, overwrite)
