"""The native vector of `ATO-Parts-v0`."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ato_gym.envs.autoreset import NativeVectorEnv
from ato_gym.envs.parts.base import PartsBase
from ato_gym.envs.parts.encoding import PRIORITY
from ato_gym.envs.parts.sources import Source, Systems
from ato_gym.model.system import System
from ato_gym.validation import Array, count


class PartsVectorEnv(PartsBase, NativeVectorEnv):
    """`num_envs` copies of `ATO-Parts-v0`, each with its own system and customers.

    Seeds, resets and `max_episode_steps` are as in the vector of `ATO-v0`. It has no `state`, since
    its copies may be of different systems.
    """

    def __init__(
        self,
        num_envs: int = 1,
        system: Systems = "w",
        *,
        allocation: Any = PRIORITY,
        reference: Any = None,
        reach: float | None = None,
        history: Any = None,
        max_components: int | None = None,
        max_products: int | None = None,
        episode_steps: int | None = None,
        render_mode: str | None = None,
        max_episode_steps: int | None = None,
        autoreset_mode: Any = "NextStep",
    ) -> None:
        self.num_envs = count("num_envs", num_envs)
        options = {"allocation": allocation, "reference": reference}
        source = Source(system, max_components, max_products, history, reach, **options)
        self._build(source, self.num_envs, episode_steps, render_mode)
        spaces = self.encoding.observation_space, self.encoding.action_space
        self._prepare(spaces, max_episode_steps, autoreset_mode)
        # By copy: the seeds of the reset under way, and the last seed or the generator made of it.
        self._new_seeds: dict[int, int] = {}
        self._generators: dict[int, Any] = {}

    @property
    def systems(self) -> list[System | None]:
        """Each copy's system in its present episode."""
        return [view and view.system for view in self.simulator.views]

    def _keys(self, seed: int | Sequence[int | None] | None) -> Array:
        keys = super()._keys(seed)
        if isinstance(seed, int | np.integer):
            seed = [int(seed), *keys[1:].tolist()]
        listed = () if seed is None else seed
        self._new_seeds = {k: int(given) for k, given in enumerate(listed) if given is not None}
        return keys

    def _start(self, keys: Array | None, which: Array | None, options: dict[str, Any]) -> None:
        super()._start(keys, which, options)
        if keys is not None:  # else the reset is automatic
            seeds = self._new_seeds.items()
            self._generators |= {k: seed for k, seed in seeds if which is None or which[k]}

    def _generator_of(self, copy: int) -> np.random.Generator:
        self._generators[copy] = np.random.default_rng(self._generators.get(copy))
        return self._generators[copy]  # type: ignore[no-any-return]
