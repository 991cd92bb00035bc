"""Dearest product first, with no holdback (Doğru, Reiman and Wang 2010)."""

import numpy as np

from ato_gym.simulation import State
from ato_gym.simulation.serving import recipe_of, serve
from ato_gym.system import System
from ato_gym.validation import Array


class Priority:
    def __init__(self, system: System) -> None:
        self._recipe = recipe_of(system)

    def __call__(self, state: State) -> Array:
        return self.cut_back(state, state.backlog)

    def cut_back(self, state: State, request: Array) -> Array:
        """As much of `request` as the stock allows, in falling `c`."""
        on_hand, backlog, served = (
            np.array(units.T, np.int64, order="C")
            for units in (state.on_hand, state.backlog, request)
        )
        serve(on_hand, backlog, served, self._recipe)
        return served.T

    def __repr__(self) -> str:
        return type(self).__name__
