"""The page of a plan, and that of a backtest."""

from typing import Any

from ato_gym.planning.outcomes import Backtest, about_intervals, costs_table
from ato_gym.planning.plans import Plan
from ato_gym.planning.service import price_in_words
from ato_gym.reports.planner import charts, headlines, tables
from ato_gym.reports.templates import rendered


def plan_page(plan: Plan) -> str:
    """What to do today, the levels behind that, and a backtest of the policy."""
    files, replay = plan.inputs.files, headlines.replay_of(plan)
    return rendered(
        "planner/page.html",
        title=f"Plan for {plan.inputs.options.today}",
        about=f"By the policy {plan.policy}.",
        tiles=headlines.of_plan(plan, replay),
        warnings=plan.warnings,
        lists=tables.lists_to_do(plan),
        levels=tables.split_levels(files.system, plan.rule, plan.time),
        levels_as_of="today",
        price=price_in_words(files),
        replay=_replay(replay) if isinstance(replay, Backtest) else None,
    )


def backtest_page(result: Backtest) -> str:
    """What the foremost policy would have done."""
    files, name = result.files, result.foremost
    last = result.fitted + result.replayed - 1
    return rendered(
        "planner/page.html",
        title=f"Backtest of {result.label(name)}",
        about=f"Fitted on {result.fitted:,} {result.timeline.period}s, and replayed on the rest.",
        tiles=headlines.of_backtest(result),
        warnings=list(dict.fromkeys(result.outcomes[name].warnings)),
        lists=[],
        levels=tables.split_levels(files.system, result.policies[name], last),
        levels_as_of=f"on {result.timeline.day_of(last)}, when the history ends",
        price=price_in_words(files),
        replay=_replay(result),
    )


def _replay(result: Backtest) -> dict[str, Any]:
    periods = 0, result.replayed // 2, result.replayed - 1
    return {
        "days": [result.timeline.day_of(result.fitted + period) for period in periods],
        "costs": costs_table(result),
        "about": about_intervals(result),
        "legend": charts.colours_of(result),
        "label": result.label,
        "charts": charts.charts_of(result),
        "forecast": charts.forecast_chart(result),
        "service": tables.service_lists(result),
    }
