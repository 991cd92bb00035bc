"""The policy that a planner names, for a backtest or a plan."""

import inspect
from collections.abc import Sequence
from contextlib import suppress
from datetime import date, timedelta
from pathlib import Path
from typing import Any, NamedTuple

from ato_gym.agents.sources import (
    NotApplicable,
    argument_of,
    checked_source,
    imported,
    is_factory_name,
    is_ready,
    policies_from,
    several,
    takes_a_state,
)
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
from ato_gym.messages import counted
from ato_gym.model.protection import protection_interval
from ato_gym.model.system import System
from ato_gym.model.timeline import Timeline
from ato_gym.planning.following import ScheduledLevels, by_forecast, by_rolling, schedule_of
from ato_gym.planning.forecasting.evidence import evidence_of
from ato_gym.planning.today import read_levels
from ato_gym.simulation import State, natural_review
from ato_gym.validation import one_of

# How each sets its levels, and its default allocation. A spreadsheet solves no linear program.
_FROM_HISTORY = {FORECAST: (by_forecast, "lp"), ROLLING: (by_rolling, "priority")}
# A history that ends up to so many days before today, as over a long weekend, needs no note.
_FRESH_DAYS = 4
# Last year's sales are far more than a forecast if above this multiple of it, and so many units.
_FAR_MORE, _LEAST_EXCESS = 1.5, 20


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


def policies_for(
    source: Any, inputs: PlanInputs, today: date, first: int | None = None
) -> list[Any]:
    """Any policy that `benchmark` takes, `forecast`, `rolling`, or the planner's `base-stock`.

    A factory may give several. `forecast` and `rolling` get levels for each period up to `today`.
    At time 0 they play those of the history's period `first`, or today's if that is None.
    """
    files, options, _, levels = inputs
    system, name = files.system, source if isinstance(source, str) else ""
    if follows_history(name):
        return [_from_history(name, inputs, today, first)]
    if ordering_of(name) == GIVEN_LEVELS:
        if levels is None:
            raise ValueError(
                f"{GIVEN_LEVELS} needs --levels, a table with the columns component and level"
            )
        return [make_baseline(name, system, levels=read_levels(Path(levels), files, options))]
    source = checked_source(source)
    if isinstance(source, str) and is_factory_name(source):
        source = imported(source)
    if _is_function_of_a_state(source, system):
        return [source]
    try:
        return policies_from(source, "system", system, natural_review(system))
    except NotApplicable as reason:
        raise ValueError(str(reason)) from None


def policy_named(name: str, inputs: PlanInputs, today: date) -> Any:
    """The one policy of a plan: the first of `policies_for`."""
    return policies_for(name, inputs, today)[0]


def _is_function_of_a_state(source: Any, system: System) -> bool:
    """Whether a user's callable is a policy, and not a factory that makes one from a `System`.

    Its argument's name tells, if that is `state` or `system`. Otherwise it is a factory if it makes
    a policy of the system.
    """
    if not callable(source) or is_ready(source) or inspect.isclass(source):
        return False
    return takes_a_state(source) or (
        argument_of(source) != "system" and not _makes_policies(source, system)
    )


def _makes_policies(function: Any, system: System) -> bool:
    try:
        made = several(function(system))
    except (AttributeError, TypeError):  # as a policy fails on what is no state
        return False
    except ValueError:  # as one of ours refuses it, or as a factory may fail for its own reasons
        with suppress(Exception):
            function(State(system))
            return False
        raise
    return all(callable(each) or hasattr(each, "predict") for each in made)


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


def unforeseen_season(policy: Any, files: LoadedInputs, today: date) -> list[str]:
    """A warning, if far more sold in the coming days of last year than the `policy` expects now.

    One year cannot bear a season out, so this is left to the planner.
    """
    schedule, history = schedule_of(policy), files.history
    if schedule is None or history is None:
        return []
    timeline = Timeline.of(history.first, files.period)
    first = int(timeline.period_of(today - timedelta(weeks=52))) + 1
    sold = history.series()[max(first, 0) : max(first + schedule.span, 0)].sum()
    expected = schedule.sales[-1].sum()
    if sold <= _FAR_MORE * expected + _LEAST_EXCESS:
        return []
    span = counted(schedule.span, timeline.period)
    return [
        f"{expected:,.0f} units are expected in the next {span}, "
        f"and {sold:,} sold in those of last year; if that was a season, state it in a table season"
    ]
