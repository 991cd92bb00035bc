"""Dearest product first, with no holdback (Doğru, Reiman and Wang 2010)."""

import numpy as np

from ato_gym.baselines.rule import check_fit
from ato_gym.simulation import State
from ato_gym.simulation.serving import recipe_of, serve_down_to
from ato_gym.system import System
from ato_gym.validation import Array


class Priority:
    def __init__(self, system: System) -> None:
        self._system, self._recipe = system, recipe_of(system)

    def __call__(self, state: State) -> Array:
        return self.down_to(state, np.zeros(state.backlog.shape))

    def down_to(self, state: State, targets: Array) -> Array:
        """Serve in falling `c`, as far as stock allows, and leave at least `targets` waiting."""
        check_fit(self._system, state)
        arrays = state.on_hand.T, state.backlog.T, np.asarray(targets.T, float)
        return serve_down_to(*map(np.ascontiguousarray, arrays), self._recipe).T

    def __repr__(self) -> str:
        return type(self).__name__
