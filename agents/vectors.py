"""The way in for Stable-Baselines3, which loads only when it is called for."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from ato_gym.envs.autoreset import AUTORESET_MODES
from ato_gym.envs.parts.sources import Systems
from ato_gym.envs.parts.vector import PartsVectorEnv
from ato_gym.envs.vector import vector_env
from ato_gym.runtime.optional import require_training
from ato_gym.validation import one_of

if TYPE_CHECKING:
    from stable_baselines3.common.vec_env import VecEnv


def vec_env(
    system: Systems = "w",
    copies: int = 256,
    *,
    review: str = "periodic",
    seed: int | None = None,
    wrap: Callable[[Any], Any] | None = None,
    parts: bool = False,
    **arguments: Any,
) -> VecEnv:
    """The native vector environment as a Stable-Baselines3 `VecEnv`.

    With `parts` it is that of `ATO-Parts-v0`, whose `system` may be a list or a sampler.
    `wrap` applies Gymnasium vector wrappers first. Other arguments are those of `gym.make_vec`.
    Whatever the `autoreset_mode`, a copy resets in the step in which it ends, as that library
    expects.
    """
    require_training()
    from ato_gym.envs.sb3 import NativeVecEnv

    mode = arguments.pop("autoreset_mode", "SameStep")
    one_of("autoreset_mode", getattr(mode, "value", mode), AUTORESET_MODES)
    if parts and review != "periodic":
        raise ValueError("ATO-Parts-v0 is for periodic review; leave review out")
    given: Any = system
    envs = (
        PartsVectorEnv(copies, given, **arguments)
        if parts
        else vector_env(given, copies, review, **arguments)
    )
    return NativeVecEnv(wrap(envs) if wrap else envs, seed)
