"""Orders drawn evenly from the default action space."""

import numpy as np

from ato_gym.baselines.rule import Setting
from ato_gym.envs.encoding import Encoding
from ato_gym.simulation import State
from ato_gym.validation import Array


class Random:
    def __init__(self, setting: Setting) -> None:
        self._encoding = Encoding(setting.system, setting.review)
        self._rng = np.random.default_rng(setting.seed)

    def reset(self, copies: int, rng: np.random.Generator) -> None:
        self._rng = rng

    def __call__(self, state: State) -> Array:
        entries = sum(self._encoding.system.bom.shape)
        actions = self._rng.uniform(-1, 1, (len(state.backlog), entries))
        return self._encoding.decision(actions, state).order

    def __repr__(self) -> str:
        return "Random"
