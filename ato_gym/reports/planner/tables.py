"""The tables of a planner's page, with every cell as text."""

from typing import Any, NamedTuple

import numpy as np

from ato_gym.files.subunits import in_users_units
from ato_gym.intervals import percent
from ato_gym.model.protection import protection_interval
from ato_gym.model.system import System
from ato_gym.planning.following import levels_at, schedule_of
from ato_gym.planning.forecasting.running import ratio
from ato_gym.planning.order_list import cell_text, heading_of, text_of, to_do
from ato_gym.planning.outcomes import Backtest
from ato_gym.planning.plans import Plan
from ato_gym.validation import nearest

# What a buyer needs first comes first, since a phone shows few columns.
_COLUMNS = {
    "short": ("short", "runs_out", "until", "stops", "unit", "supplier", "description"),
    "order": (
        *("order", "unit", "packs", "value", "due", "supplier"),
        *("level", "position", "runs_out", "description"),
    ),
    "expedite": ("expedite", "unit", "needed_by", "due", "purchase_order", "supplier"),
    "build": ("build", "waiting", "still_waiting", "description"),
}


class Listing(NamedTuple):
    """A table of text under a `heading`. `stakes` say how much each of its `rows` matters."""

    heading: str
    header: list[str]
    rows: list[list[str]]
    stakes: list[float]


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
    if (levels := levels_at(policy, system, time)) is None:
        return []
    if schedule := schedule_of(policy):
        usage = schedule.usage[-1]
    elif time is not None and len(getattr(rule, "levels_by_phase", ())) > 1:
        usage = usage + system.coming_surplus(horizons)[system.demand.phase_at(time)]
    usage = nearest(usage)
    parts = np.array([np.minimum(usage, levels), levels - usage]).clip(0)
    shares = (100 * parts / np.maximum(parts.sum(axis=0), 1)).round(1).T.tolist()
    columns = (
        map(text_of, in_users_units(system, each)) for each in (levels, usage, levels - usage)
    )
    return list(map(LevelSplit, system.components, *columns, horizons.tolist(), map(tuple, shares)))


def lists_to_do(plan: Plan) -> list[Listing]:
    """For each action, the rows that have something to do."""
    system, tables, lists = plan.inputs.files.system, to_do(plan.tables), []
    # A unit matters by what it costs to hold if it is bought, and else by the sales that it stops.
    stopped = (system.bom > 0) @ (system.unit_costs * system.demand.mean)
    worths = {
        "order": system.holding_costs * system.subunits,
        "build": system.unit_costs,
        **dict.fromkeys(("short", "expedite"), ratio(stopped * system.subunits, system.mean_usage)),
    }
    for action, wanted in _COLUMNS.items():
        if action in tables:
            header, *rows = tables[action]
            shown = [0, *(header.index(name) for name in wanted if name in header)]
            names = system.products if action == "build" else system.components
            worth = dict(zip(names, worths[action].tolist(), strict=True))
            lists.append(
                Listing(
                    heading_of(action),
                    [header[k].replace("_", " ") for k in shown],
                    [[cell_text(header[k], row[k]) for k in shown] for row in rows],
                    [row[1] * worth[row[0]] for row in rows],
                )
            )
    return lists


def service_lists(result: Backtest) -> list[Listing]:
    """Under the foremost policy: each product's fill rate, and the parts that held orders up."""
    system, targets = result.files.system, result.files.targets
    outcome, label = result.outcomes[result.foremost], result.label(result.foremost)
    late, header = outcome.trace.late_by_product.sum(axis=0), ["product", "fill rate", "units late"]
    figures = zip(system.products, outcome.fill_rates, outcome.fill_rates_error, late, strict=True)
    rows = [
        [name, "no sales" if np.isnan(rate) else percent(rate, error), f"{units:,}"]
        for name, rate, error, units in figures
    ]
    if targets is not None:
        header.insert(2, "target")
        for row, rate, target in zip(rows, outcome.fill_rates, targets.tolist(), strict=True):
            row.insert(
                2, "" if np.isnan(target) else f"{100 * target:g}%" + ", missed" * (rate < target)
            )
    lists = [Listing(f"Shipped at once under {label}", header, rows, late.tolist())]
    held_up = np.array(outcome.held_up)
    if culprits := [j for j in np.argsort(-held_up, kind="stable").tolist() if held_up[j]]:
        periods = (outcome.trace.held_up > 0).sum(axis=0)
        lists.append(
            Listing(
                "The parts that those late units lacked",
                ["component", "units held up", f"on so many {result.timeline.period}s"],
                [[system.components[j], f"{held_up[j]:,}", f"{periods[j]:,}"] for j in culprits],
                held_up[culprits].tolist(),
            )
        )
    return lists
