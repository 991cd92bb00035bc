"""The policy that a planner names, for a backtest or a plan."""

from collections.abc import Sequence
from datetime import date
from pathlib import Path
from typing import Any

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
from ato_gym.planning.following import Following, by_forecast, by_rolling
from ato_gym.planning.forecasting.evidence import evidence_of
from ato_gym.planning.timeline import Timeline
from ato_gym.planning.today import read_levels
from ato_gym.simulation import natural_review
from ato_gym.validation import one_of

# Each with its allocation, unless another is named. A spreadsheet solves no program.
_FOLLOWING = {FORECAST: (by_forecast, "lp"), ROLLING: (by_rolling, "priority")}
# A history that ends up to so many days before today, as over a long weekend, needs no note.
_FRESH_DAYS = 4


def follows_history(name: str) -> bool:
    """Whether the name is one that `following` builds."""
    return kind_of(ordering_of(name)) is Kind.HISTORY


def policy_named(name: str, files: LoadedInputs, levels: str | None, options: Options) -> Any:
    """Anything that `benchmark` takes, or `base-stock` with the table at the path `levels`."""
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


def following(
    name: str, files: LoadedInputs, statements: Sequence[Statement], first: int | None, today: date
) -> Baseline:
    """`forecast` or `rolling`, with levels up to `today`.

    At time 0 it plays those of the history's period `first`, or today's if that is None.
    """
    system, history = files.system, files.history
    check_handles(name, system)
    ordering, _, allocation = name.partition("+")
    schedule_by, usual = _FOLLOWING[ordering]
    allocation = one_of("allocation", allocation or usual, ALLOCATIONS)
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
    evidence = evidence_of(files, statements, timeline, now, horizon)
    schedule = schedule_by(evidence, Setting(system, natural_review(system), allocation))
    rule = Following(system, schedule, len(schedule.levels) - 1 if first is None else first)
    return make_baseline(rule, system, allocation)


def staleness(name: str, files: LoadedInputs, today: date) -> list[str]:
    """A note, if the history that the policy `name` follows ended long before `today`."""
    if files.history is None or (today - files.history.last).days <= _FRESH_DAYS:
        return []
    return [
        f"the history ends on {files.history.last}, and today is {today}; {ordering_of(name)} "
        "takes demand to be as it was then, so export later orders or give --today"
    ]
