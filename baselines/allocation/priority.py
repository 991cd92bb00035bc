"""Dearest product first, with no holdback (Doğru, Reiman and Wang 2010)."""

from functools import partial

import numpy as np

from ato_gym.baselines.rule import Setting
from ato_gym.simulation import Simulator, State
from ato_gym.simulation.serving import bom_lines, serve_down_to
from ato_gym.simulation.simulator import Writer
from ato_gym.simulation.state import check_fit
from ato_gym.validation import Array


class Priority:
    """Serves all that stock allows, in falling `c`. Its subclasses leave some units waiting."""

    is_memoryless = True

    def __init__(self, setting: Setting) -> None:
        self._system, self._lines = setting.system, bom_lines(setting.system)

    def __call__(self, state: State) -> Array:
        return self.down_to(state, np.zeros(state.backlog.shape))

    def writer(self, simulator: Simulator) -> Writer | None:
        """The short cut of `writer_of`: it asks for all, which is cut back in this very order."""
        if simulator.system != self._system:
            return None
        return partial(np.copyto, simulator.served, simulator.backlog)

    def down_to(self, state: State, targets: Array) -> Array:
        """Serve in falling `c`, as far as stock allows, and leave at least `targets` waiting."""
        check_fit(self._system, state)
        arrays = state.on_hand.T, state.backlog.T, np.asarray(targets.T, float)
        on_hand, backlog, targets = map(np.ascontiguousarray, arrays)
        return serve_down_to(on_hand, backlog, targets, self._lines).T

    def __repr__(self) -> str:
        return type(self).__name__
