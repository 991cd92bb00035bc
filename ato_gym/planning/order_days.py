"""Order days by the calendar, in a plan and in a replay.

A `System` takes orders when its time is a multiple of `order_every`, so it cannot give Monday to
one supplier and Thursday to another. Its `order_every` still sets the levels, which depend on the
time between two orders and not on their weekday. The calendar then says which parts are ordered.
"""

import inspect
import warnings
from typing import Any

import numpy as np

from ato_gym.baselines.rule import Baseline
from ato_gym.files.inputs import LoadedInputs
from ato_gym.messages import some
from ato_gym.model.calendars import waits_for_order_days
from ato_gym.model.system import System
from ato_gym.model.timeline import Timeline
from ato_gym.planning.today import Today
from ato_gym.simulation import Decision, State
from ato_gym.simulation.playing import restart
from ato_gym.simulation.simulator import quantities
from ato_gym.validation import Array, nearest


def waits_today(files: LoadedInputs, today: Today, timeline: Timeline, time: int | None) -> Array:
    """The periods (n,) from the `timeline`'s first day to each component's next order day.

    A component without stated days goes by the `time`. Without that, it goes by the latest sent
    list that orders a part of the same `order_every`, or else today is taken for an order day.
    """
    system, stated = files.system, files.order_days
    every, times = system.order_every, np.full(len(system.components), time or 0)
    is_unknown = (every > 1) & (time is None) & ~np.isin(np.arange(len(every)), list(stated))
    for j, since in sorted(today.periods_since_sent.items(), key=lambda each: -each[1]):
        if j not in stated and time is None:
            times[every == every[j]], is_unknown[every == every[j]] = since, False
    if is_unknown.any():
        names = some([system.components[j] for j in np.flatnonzero(is_unknown)])
        warnings.warn(
            f"today is taken as time 0, an order day for {names}; if it is not, state their "
            "weekday in a column order_day, or give --time",
            stacklevel=3,
        )
    return waits_for_order_days(stated, every, times, timeline, 0)


def check_follows_calendar(policy: Any) -> None:
    """An agent has learnt to order when the time is a multiple of `order_every`, and only then."""
    if not isinstance(policy, Baseline) and not inspect.isfunction(policy):
        raise ValueError(
            "an agent knows no order days by the calendar; take a baseline such as forecast, or "
            "give order_every in place of order_day"
        )


def open_every_day(files: LoadedInputs) -> System:
    """The system to simulate: it takes an order for a part with stated days in any period."""
    every = files.system.order_every.copy()
    every[list(files.order_days)] = 1
    return files.system.replace(order_every=every)


class OnOrderDays:
    """`policy` in the system of `open_every_day`, whose time 0 is the `timeline`'s period `first`.

    It sees the system that it was made for, and its orders on other days are dropped.
    """

    def __init__(self, policy: Any, files: LoadedInputs, timeline: Timeline, first: int) -> None:
        check_follows_calendar(policy)
        self._policy, self._files, self._timeline, self._first = policy, files, timeline, first

    def reset(self, copies: int, rng: np.random.Generator) -> None:
        """Start the policy afresh."""
        restart(self._policy, copies, rng)

    def __call__(self, state: State) -> Decision:
        system, time = self._files.system, int(nearest(state.time[0]))
        order, serve = self._policy(State.unchecked(**(vars(state) | {"system": system})))
        waits = waits_for_order_days(
            self._files.order_days, system.order_every, time, self._timeline, self._first + time
        )
        return Decision(quantities("order", order, *state.on_hand.shape) * (waits == 0), serve)
