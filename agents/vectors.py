"""The way in for Stable-Baselines3, which loads only when it is called for."""

from collections.abc import Callable
from typing import Any

from ato_gym.agents.training import require_training
from ato_gym.envs.vector import AUTORESET_MODES, vector_env
from ato_gym.files import SystemLike
from ato_gym.validation import one_of


def vec_env(
    system: SystemLike = "w",
    copies: int = 256,
    *,
    review: str = "periodic",
    seed: int | None = None,
    wrap: Callable[[Any], Any] | None = None,
    **arguments: Any,
) -> Any:
    """The native vector environment as a Stable-Baselines3 `VecEnv`.

    `wrap` applies Gymnasium vector wrappers first. Other arguments are those of `gym.make_vec`.
    Whatever the `autoreset_mode`, a copy resets in the step in which it ends, as that library
    expects.
    """
    require_training()
    from ato_gym.envs.sb3 import NativeVecEnv

    mode = arguments.pop("autoreset_mode", "SameStep")
    one_of("autoreset_mode", getattr(mode, "value", mode), AUTORESET_MODES)
    envs = vector_env(system, copies, review, **arguments)
    return NativeVecEnv(wrap(envs) if wrap else envs, seed)
