"""A period's regime: it moves by a stream of its own, and then draws the demand."""

from typing import Any

import numpy as np

from ato_gym.model.demand.chain import thresholds_of
from ato_gym.model.system import System
from ato_gym.runtime.compiling import lean_kernel
from ato_gym.simulation.filtering import chances_after
from ato_gym.simulation.periodic.demand import draw_in_phases
from ato_gym.simulation.state import filter_of
from ato_gym.simulation.streams import stream_keys, uniform
from ato_gym.validation import Array


def move_thresholds(system: System) -> Array:
    """What `move_regimes` takes as `thresholds`. It has no columns without regimes."""
    return thresholds_of(system.demand.chain.transitions).copy()


@lean_kernel
def move_regimes(streams: Array, regimes: Array, thresholds: Array) -> None:
    """Draw each copy's next regime from the row of `thresholds` for its present one."""
    if thresholds.shape == (2, 1):  # the usual case, in a loop that can use vector instructions
        from_first, from_second = thresholds[0, 0], thresholds[1, 0]
        for k in range(len(regimes)):
            regimes[k] = (from_second if regimes[k] else from_first) <= uniform(streams, k)
        return
    for k in range(len(regimes)):
        u, present, following = uniform(streams, k), np.uint64(regimes[k]), 0
        for limit in range(thresholds.shape[1]):
            following += thresholds[present, limit] <= u
        regimes[k] = following


def drawn_regimes(streams: Array, chances: Array) -> Array:
    """A regime for each of the `streams`, which move on, by `chances` (1 or each, regimes)."""
    rows = np.arange(len(streams)) % len(chances)
    move_regimes(streams, rows, np.ascontiguousarray(thresholds_of(chances)))
    return rows


def sample_paths(
    system: System, rng: np.random.Generator, periods: int, copies: int
) -> tuple[Array, Array]:
    """Paths without a simulator: the regimes (periods, copies), and demand (m, periods, copies)."""
    regimes = system.demand.chain.paths(rng, periods, copies)
    demand = draw_in_phases(system, stream_keys(rng, regimes.size), regimes.ravel())
    return regimes, demand.reshape(-1, periods, copies)


def chances_along(system: System, demand: Array) -> Array:
    """The chances (periods, copies, regimes) of hidden regimes, along such paths of demand."""
    chances: Any = np.tile(system.demand.chain.stationary, (demand.shape[2], 1))
    tables = filter_of(system)
    return np.array(
        [chances := chances_after(chances, each, tables) for each in demand.transpose(1, 2, 0)]
    )
