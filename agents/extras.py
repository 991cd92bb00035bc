"""The entry points that need torch and Stable-Baselines3, which load only when called."""

import os
from collections.abc import Callable
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from ato_gym.agents.agent import Agent
from ato_gym.agents.recipe import Recipe
from ato_gym.envs.vector import AUTORESET_MODES, vector_env
from ato_gym.files import SystemLike, as_system
from ato_gym.files.writing import claimed
from ato_gym.validation import one_of


def require_training() -> None:
    for name in ("torch", "stable_baselines3", "tensorboard"):
        if find_spec(name) is None:
            raise ModuleNotFoundError(
                f'training needs {name}; install the extra with pip install ".[train]"', name=name
            )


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


def train(
    system: SystemLike,
    out: str | os.PathLike[str],
    recipe: Recipe | None = None,
    *,
    resume: bool = False,
    overwrite: bool = False,
) -> Agent:
    """Train into the folder `out`, which always holds the best agent so far, and return that one.

    Ctrl-C ends the run early. `resume` goes on from the folder's last checkpoint.
    """
    require_training()
    from ato_gym.agents.training.run import Training

    system = as_system(system)
    with claimed(Path(out)):
        return Training(system, Path(out), recipe, resume, overwrite).finish()
