"""Stable-Baselines3's `predict` protocol, over one long episode."""

import inspect
from collections.abc import Callable
from typing import Any

import numpy as np

from ato_gym.envs.layers import MASKS


class Predictor:
    """Asks for deterministic actions, and hands a recurrent model its `memory` back.

    `masks` gives every copy's allowed actions, for a model that takes them.
    """

    def __init__(
        self,
        model: Any,
        copies: int,
        normalise: Callable[[Any], Any],
        masks: Callable[[], Any] | None = None,
    ) -> None:
        self._model, self._normalise = model, normalise
        self._masks = masks if takes_masks(model) else None
        self._starts, self.memory = np.ones(copies, bool), None

    def __call__(self, observations: Any) -> Any:
        actions, self.memory = self._model.predict(
            self._normalise(observations),
            state=self.memory,
            episode_start=self._starts,
            deterministic=True,
            **({} if self._masks is None else {MASKS: self._masks()}),
        )
        self._starts = np.zeros_like(self._starts)
        return actions


def takes_masks(model: Any) -> bool:
    """Whether its `predict` has the argument `action_masks`, as that of `MaskablePPO` has."""
    return MASKS in inspect.signature(model.predict).parameters
