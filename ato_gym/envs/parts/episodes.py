"""How long an episode of `ATO-Parts-v0` lasts, and which stretch of a history it replays."""

import numpy as np

from ato_gym.model.demand.history import History
from ato_gym.model.lots import lot_durations
from ato_gym.model.protection import protection_interval
from ato_gym.model.system import System
from ato_gym.runtime.derived import per_system
from ato_gym.validation import Array, nearest

# An episode lasts so many `longest_span`s, and at least so many periods.
_EPISODE_SPANS, _LEAST_STEPS = 10, 200
# Tells the random number of a stretch from others that are made from a copy's stream.
_STRETCH_STREAM = 2


def spans_of(system: System) -> Array:
    """The periods for which a component's order matters: until it has come and its lot is used up.

    They are 0 for a component that is not in use.
    """
    spans = protection_interval(system).longest + lot_durations(system)
    return nearest(spans) * (system.mean_usage > 0)


@per_system
def longest_span(system: System) -> int:
    """The most periods for which any order of the system matters."""
    return int(spans_of(system).max())


def usual_steps(system: System, history: History | None) -> int:
    """Whole seasons, but no more than half of a `history`, so that its stretches differ."""
    wanted = max(_LEAST_STEPS, _EPISODE_SPANS * longest_span(system))
    steps = wanted + -wanted % system.demand.cycle
    return steps if history is None else min(steps, len(history) // 2)


def check_holds(history: History, steps: int, name: str) -> None:
    """Refuse the argument `name` if it asks for a longer stretch than there is."""
    if steps >= len(history):
        raise ValueError(
            f"{name} is {steps:,}, and the history has only {len(history) - 1:,} periods after its "
            "first; give fewer, or a longer history"
        )


def stretch_start(history: History, system: System, stream: np.uint64, steps: int) -> int:
    """The period in which a stretch of so many `steps` begins, with the `earlier` ones counted.

    If there is room, the first periods are left for filling the pipelines. It depends on the copy's
    `stream`, and uses up none of it.
    """
    before = len(history.earlier)
    latest = max(len(history) - 1 - steps, 0)
    earliest = int(np.clip(longest_span(system) - before, 0, latest // 2))
    rng = np.random.default_rng([int(stream), _STRETCH_STREAM])
    return before + int(rng.integers(earliest, latest + 1))
