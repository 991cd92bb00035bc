"""Order each component up to a fixed level."""

from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from ato_gym.simulation import Simulator, State
from ato_gym.simulation.base_stock import up_to, write_up_to
from ato_gym.simulation.simulator import Writer
from ato_gym.system import System
from ato_gym.validation import MAX_UNITS, Array, frozen, nearest, refuse


class BaseStock:
    """Levels are rounded to the nearest unit, halves up. A negative one keeps a backlog."""

    def __init__(self, system: System, levels: ArrayLike) -> None:
        given, n = np.asarray(levels), len(system.components)
        if given.shape != (n,) or given.dtype.kind not in "iuf":
            raise ValueError(f"levels is {levels!r:.60}; give {n} numbers, one per component")
        remedy = f"it must be a number within ±{MAX_UNITS:.0e}"
        refuse("levels", given, ~(np.abs(given) <= MAX_UNITS), remedy, system.components)
        self.levels = frozen(nearest(given))

    def __call__(self, state: State) -> Array:
        return up_to(self.levels, np.ascontiguousarray(state.position.T)).T

    def writer(self, simulator: Simulator) -> Writer | None:
        if len(self.levels) != len(simulator.position):
            return None
        return partial(write_up_to, self.levels, simulator.position, simulator.ordered)

    def __repr__(self) -> str:
        return f"BaseStock({self.levels})"
