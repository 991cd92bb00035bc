"""The policy that a planner names, for a backtest or a plan."""

from collections.abc import Sequence
from datetime import date
from pathlib import Path
from typing import Any, NamedTuple

from ato_gym.agents.sources import NotApplicable, checked_source, policies_from
from ato_gym.baselines.allocation import ALLOCATIONS
from ato_gym.baselines.names import (
    FORECAST,
    GIVEN_LEVELS,
    ROLLING,
    Kind,
    check_handles,
    kind_of,
    make_baseline,
    ordering_of,
)
from ato_gym.baselines.rule import Baseline, Setting
from ato_gym.files.inputs import LoadedInputs
from ato_gym.files.options import Options
from ato_gym.importers.statements import Statement
from ato_gym.model.protection import protection_interval
from ato_gym.planning.following import ScheduledLevels, by_forecast, by_rolling
from ato_gym.planning.forecasting.evidence import evidence_of
from ato_gym.planning.timeline import Timeline
from ato_gym.planning.today import read_levels
from ato_gym.simulation import natural_review
from ato_gym.validation import one_of

# How each sets its levels, and its default allocation. A spreadsheet solves no linear program.
_FROM_HISTORY = {FORECAST: (by_forecast, "lp"), ROLLING: (by_rolling, "priority")}
# A history that ends up to so many days before today, as over a long weekend, needs no note.
_FRESH_DAYS = 4


class PlanInputs(NamedTuple):
    """What a planner gave, for a plan or a backtest.

    `statements` are the rows of the table `forecast`, and `levels` is the path of their own levels.
    """

    files: LoadedInputs
    options: Options
    statements: Sequence[Statement]
    levels: str | None


def follows_history(name: str) -> bool:
    """Whether the policy sets its levels from the order history, as `forecast` and `rolling` do."""
    return kind_of(ordering_of(name)) is Kind.HISTORY


def policy_named(name: str, inputs: PlanInputs, today: date, first: int | None = None) -> Any:
    """Any policy that `benchmark` takes, `forecast`, `rolling`, or the planner's `base-stock`.

    `forecast` and `rolling` get levels for each period up to `today`. At time 0 they play those of
    the history's period `first`, or today's if that is None.
    """
    if follows_history(name):
        return _from_history(name, inputs, today, first)
    files, options, _, levels = inputs
    system = files.system
    if ordering_of(name) == GIVEN_LEVELS:
        if levels is None:
            raise ValueError(
                f"{GIVEN_LEVELS} needs --levels, a table with the columns component and level"
            )
        return make_baseline(name, system, levels=read_levels(Path(levels), files, options))
    try:
        return policies_from(checked_source(name), "system", system, natural_review(system))[0]
    except NotApplicable as reason:
        raise ValueError(str(reason)) from None


def _from_history(name: str, inputs: PlanInputs, today: date, first: int | None) -> Baseline:
    files = inputs.files
    system, history = files.system, files.history
    check_handles(name, system)
    ordering, _, allocation = name.partition("+")
    schedule_by, default = _FROM_HISTORY[ordering]
    allocation = one_of("allocation", allocation or default, ALLOCATIONS)
    timeline = Timeline.of(history.first if history else today, files.period)
    now = int(timeline.period_of(today))
    if history is None and ordering == ROLLING:
        raise ValueError(f"{ROLLING} needs an order history; add the table orders")
    if history is not None:
        if today < history.first:
            raise ValueError(f"--today is {today}, before the history begins; give a later day")
        if not len(history.series()):
            raise ValueError(f"the history holds no whole {timeline.period}; give a longer one")
    horizon = int(protection_interval(system).horizon.max())
    evidence = evidence_of(files, inputs.statements, timeline, now, horizon)
    schedule = schedule_by(evidence, Setting(system, natural_review(system), allocation))
    rule = ScheduledLevels(system, schedule, len(schedule.levels) - 1 if first is None else first)
    return make_baseline(rule, system, allocation)


def staleness(name: str, files: LoadedInputs, today: date) -> list[str]:
    """A note, if the history that the policy `name` follows ended long before `today`."""
    if files.history is None or (today - files.history.last).days <= _FRESH_DAYS:
        return []
    return [
        f"the history ends on {files.history.last}, and today is {today}; {ordering_of(name)} "
        "takes demand to be as it was then, so export later orders or give --today"
    ]
