"""The native vector of `ATO-Parts-v0`."""

from typing import Any

import numpy as np

from ato_gym.envs.autoreset import NativeVectorEnv
from ato_gym.parts.base import PartsBase
from ato_gym.parts.encoding import DEFAULT_REACH, PRIORITY
from ato_gym.parts.sources import Source, Systems
from ato_gym.system import System
from ato_gym.validation import Array, count


class PartsVectorEnv(PartsBase, NativeVectorEnv):
    """`num_envs` copies of `ATO-Parts-v0`, each with its own system and customers.

    Seeds, resets and `max_episode_steps` are as in the vector of `ATO-v0`.
    """

    def __init__(
        self,
        num_envs: int = 1,
        system: Systems = "w",
        *,
        allocation: Any = PRIORITY,
        reference: Any = None,
        reach: float = DEFAULT_REACH,
        max_components: int | None = None,
        max_products: int | None = None,
        episode_steps: int | None = None,
        render_mode: str | None = None,
        max_episode_steps: int | None = None,
        autoreset_mode: Any = "NextStep",
    ) -> None:
        self.num_envs = count("num_envs", num_envs)
        options = {"allocation": allocation, "reference": reference, "reach": reach}
        source = Source(system, max_components, max_products, **options)
        self._build(source, self.num_envs, episode_steps, render_mode)
        self._prepare(self.encoding, max_episode_steps, autoreset_mode)

    @property
    def systems(self) -> list[System | None]:
        """Each copy's, in its present episode."""
        return [view and view.system for view in self.fleet.views]

    @property
    def _streams(self) -> Array:
        return self.fleet.streams

    def _advance(self, actions: Any, ended: Array | None) -> None:
        self._play(actions, ended)

    def _info(self) -> dict[str, Any]:
        info, everyone = self._entries(), np.ones(self.num_envs, bool)
        return info | {f"_{name}": everyone for name in info}
