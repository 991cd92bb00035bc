"""Stable-Baselines3's `predict` protocol, over one long episode."""

from collections.abc import Callable
from typing import Any

import numpy as np


class Predictor:
    """Asks for deterministic actions, and hands a recurrent model its `memory` back."""

    def __init__(self, model: Any, copies: int, normalise: Callable[[Any], Any]) -> None:
        self._model, self._normalise = model, normalise
        self._starts, self.memory = np.ones(copies, bool), None

    def __call__(self, observations: Any) -> Any:
        actions, self.memory = self._model.predict(
            self._normalise(observations),
            state=self.memory,
            episode_start=self._starts,
            deterministic=True,
        )
        self._starts = np.zeros_like(self._starts)
        return actions
