"""Orders drawn evenly from the default action space."""

import numpy as np

from ato_gym.baselines.rule import Setting
from ato_gym.simulation import State, layout
from ato_gym.simulation.actions import action_tables, write_actions
from ato_gym.simulation.simulator import table_of
from ato_gym.validation import Array


class Random:
    """Orders as an agent that acts at random. It ignores the stock, so it is unstable."""

    def __init__(self, setting: Setting) -> None:
        self._system, self._tables = setting.system, action_tables(setting.system, setting.review)
        self._rng = np.random.default_rng(setting.seed)

    def reset(self, copies: int, rng: np.random.Generator) -> None:
        """Draw from `rng` from now on."""
        self._rng = rng

    def __call__(self, state: State) -> Array:
        shape = self._system.bom.shape
        units = table_of(self._system, backlog=state.backlog, demand=state.demand)
        write_actions(
            self._rng.uniform(-1, 1, (len(state.backlog), sum(shape))), units, *self._tables
        )
        return units[layout.slices(shape)["ordered"]].T

    def __repr__(self) -> str:
        return "Random"
