"""A page for the planner: one file with no script and nothing to fetch."""

import os
from pathlib import Path
from typing import Any

import numpy as np

from ato_gym.benchmark.report import rendered
from ato_gym.files.atomic import check_free, write_text
from ato_gym.planning.backtesting import Backtest
from ato_gym.planning.pages import charts, figures, headlines
from ato_gym.planning.plans import Plan
from ato_gym.planning.service import price_in_words


def report(result: Plan | Backtest, path: str | os.PathLike[str], overwrite: bool = False) -> None:
    """Write the HTML page of a plan or a backtest. A plan's policy is backtested for it."""
    if not isinstance(result, Plan | Backtest):
        raise ValueError(f"result is {result!r:.60}; give what plan or backtest returned")
    check_free(Path(path), overwrite)
    page = _plan_page(result) if isinstance(result, Plan) else _backtest_page(result)
    write_text(Path(path), page, overwrite)


def _plan_page(plan: Plan) -> str:
    grounds = plan.grounds
    files, replay = grounds.files, headlines.replay_of(plan)
    return rendered(
        "planning/pages/page.html",
        title=f"Plan for {grounds.options.today}",
        about=f"By the policy {plan.policy}.",
        tiles=headlines.of_plan(plan, replay),
        warnings=plan.warnings,
        lists=figures.lists_to_do(plan),
        levels=figures.split_levels(files.system, grounds.policy, grounds.time),
        levels_as_of="today",
        price=None if files.targets is None else price_in_words(files),
        replay=_replay(replay) if isinstance(replay, Backtest) else None,
    )


def _backtest_page(result: Backtest) -> str:
    files, name = result.files, result.foremost
    last = result.fitted + result.replayed - 1
    return rendered(
        "planning/pages/page.html",
        title=f"Backtest of {result.label(name)}",
        about=f"Fitted on {result.fitted:,} {result.timeline.period}s, and replayed on the rest.",
        tiles=headlines.of_backtest(result),
        warnings=list(dict.fromkeys(result.outcomes[name].warnings)),
        lists=[],
        levels=figures.split_levels(files.system, result.policies[name], last),
        levels_as_of=f"on {result.timeline.day_of(last)}, when the history ends",
        price=None if files.targets is None else price_in_words(files),
        replay=_replay(result),
    )


def _replay(result: Backtest) -> dict[str, Any]:
    periods = np.array([0, result.replayed // 2, result.replayed - 1]) + result.fitted
    return {
        "days": [result.timeline.day_of(period) for period in periods.tolist()],
        "costs": figures.costs_table(result),
        "about": figures.about_intervals(result),
        "legend": charts.colours_of(result),
        "label": result.label,
        "charts": charts.charts_of(result),
    }
