"""For planners: from an order history and today's figures to an order list."""

import os
from pathlib import Path

from ato_gym.files.atomic import check_free, write_text
from ato_gym.planning.backtesting import Backtest, backtest
from ato_gym.planning.plans import Plan, plan
from ato_gym.planning.service import meet_targets, price_of_service

__all__ = ["Backtest", "Plan", "backtest", "meet_targets", "plan", "price_of_service", "report"]


def report(result: Plan | Backtest, path: str | os.PathLike[str], overwrite: bool = False) -> None:
    """Write the HTML page of a plan or a backtest. A plan's policy is backtested for it."""
    from ato_gym.reports.planner.pages import backtest_page, plan_page

    if not isinstance(result, Plan | Backtest):
        raise ValueError(f"result is {result!r:.60}; give what plan or backtest returned")
    check_free(Path(path), overwrite)
    page = plan_page(result) if isinstance(result, Plan) else backtest_page(result)
    write_text(Path(path), page, overwrite)
