"""The tables of a planner's page, with every cell as text."""

from typing import Any, NamedTuple

import numpy as np

from ato_gym.baselines.names import ROLLING
from ato_gym.files.subunits import in_users_units
from ato_gym.intervals import percent, with_error
from ato_gym.model.protection import protection_interval
from ato_gym.model.system import System
from ato_gym.planning.backtesting import Backtest
from ato_gym.planning.following import schedule_of
from ato_gym.planning.plans import Plan
from ato_gym.simulation.decisions import charged_costs
from ato_gym.validation import nearest

# What a buyer needs first comes first, since a phone shows few columns.
_COLUMNS = {
    "order": ("order", "packs", "value", "due", "supplier", "on_hand", "on_order"),
    "expedite": ("expedite", "needed_by", "due", "purchase_order", "supplier"),
    "build": ("build", "waiting", "still_waiting"),
}


class LevelSplit(NamedTuple):
    """A level is `usage` plus `safety`. The `shares` of the two are percentages of a bar."""

    component: str
    level: str
    usage: str
    safety: str
    horizon: float
    shares: tuple[float, float]


def split_levels(system: System, policy: Any, time: int | None) -> list[LevelSplit]:
    """Each component's level, as lead-time demand plus safety stock. Empty without levels.

    They are those at `time`, or on average over a season if that is None. A policy that follows the
    history gives its latest.
    """
    rule = getattr(policy, "ordering", None)
    horizons = (
        protection_interval(system).horizon if system.has_whole_lead_times else system.lead_times
    )
    usage = system.mean_usage * horizons
    if schedule := schedule_of(policy):
        levels, usage = schedule.levels[-1], schedule.usage[-1]
    elif time is not None and len(by_phase := getattr(rule, "levels_by_phase", ())) > 1:
        levels = by_phase[system.demand.phase_at(time)]
        usage = usage + system.coming_surplus(horizons)[system.demand.phase_at(time)]
    elif hasattr(policy, "levels"):
        levels = policy.levels
    else:
        return []
    usage = nearest(usage)
    parts = np.array([np.minimum(usage, levels), levels - usage]).clip(0)
    shares = (100 * parts / np.maximum(parts.sum(axis=0), 1)).round(1).T.tolist()
    columns = (
        map(_text_of, in_users_units(system, each)) for each in (levels, usage, levels - usage)
    )
    return list(map(LevelSplit, system.components, *columns, horizons.tolist(), map(tuple, shares)))


def lists_to_do(plan: Plan) -> list[tuple[str, list[list[str]]]]:
    """For each action, a header and the rows that have something to do."""
    lists = []
    for action, wanted in _COLUMNS.items():
        if action in plan.tables:
            header, *rows = plan.tables[action]
            shown = [0, *(header.index(name) for name in wanted if name in header)]
            cells = [[cell_text(header[k], row[k]) for k in shown] for row in rows if row[1]]
            lists.append((action, [[header[k].replace("_", " ") for k in shown], *cells]))
    return lists


def costs_table(result: Backtest) -> list[list[str]]:
    """A header, and a row for each policy."""
    period = result.timeline.period
    costs = {"cost": f"cost per {period}", **charged_costs(result.files.system), "total": "total"}
    if result.reference:
        costs["saved"] = "saved over yours"
    rows = [
        [
            result.label(name),
            percent(outcome.fill_rate, outcome.fill_rate_error),
            *(f"{getattr(outcome, key):,.2f}" for key in costs),
            "" if name == ROLLING else amount(outcome.saving, outcome.saving_error),
        ]
        for name, outcome in result.outcomes.items()
    ]
    return [["policy", "fill rate", *costs.values(), f"saved per {period} over {ROLLING}"], *rows]


def about_intervals(result: Backtest) -> str:
    """The note under `costs_table`: what `rolling` is, and what each ± rests on."""
    rule = f"{ROLLING} is the spreadsheet rule: 8-week mean × L + 1.645·σ·√L."
    if result.blocks < 2:
        return f"{rule} The replay is under two lead times long, too short for an interval."
    return f"{rule} ± is a 95% half-width, from {result.blocks} blocks of time."


def amount(value: float, error: float = np.nan) -> str:
    """Money as text: to the cent, unless it is large or has an interval."""
    if error > 0:
        return with_error(value, error)
    return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:,.2f}"


def _text_of(cell: Any) -> str:
    return "" if cell is None else cell if isinstance(cell, str) else f"{cell:,}"


def cell_text(column: str, cell: Any) -> str:
    """A cell of a plan's table as text. The column `value` is money, and shows its cents."""
    return f"{cell:,.2f}" if column == "value" and cell is not None else _text_of(cell)
