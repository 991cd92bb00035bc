"""The environment ids. Entry points are strings, so that registering imports nothing."""

from types import FrameType

import gymnasium as gym

from ato_gym import scenarios

EPISODE_STEPS = {"periodic": 200, "continuous": 2_000}


def register_all() -> None:
    """Add the ids to Gymnasium's registry, unless they are there already."""
    _register("ATO-v0", "ATOEnv", "periodic")
    _register("ATO-Continuous-v0", "ContinuousATOEnv", "continuous")
    for name in scenarios.NAMES:
        _register(f"ATO-{name.title()}-v0", "ATOEnv", "periodic", system=name)
    if "ATO-Parts-v0" not in gym.registry:  # it ends its episodes itself, by their lead times
        gym.register(
            "ATO-Parts-v0",
            entry_point="ato_gym.envs.parts.single:PartsEnv",
            vector_entry_point="ato_gym.envs.parts.vector:PartsVectorEnv",
        )


def limit_asked_of_make(caller: FrameType) -> int | None:
    """The `max_episode_steps` in force, if `caller` is a call of `gym.make` that has one.

    `make` keeps that argument for its `TimeLimit`, which can only shorten an episode, and has no
    way to tell an environment that ends its own episodes. So that environment has to look.
    """
    if caller.f_code is not gym.make.__code__:
        return None
    names = caller.f_locals
    return names["max_episode_steps"] or getattr(names.get("env_spec"), "max_episode_steps", None)


def _register(name: str, single: str, review: str, **arguments: str) -> None:
    if name not in gym.registry:
        gym.register(
            name,
            entry_point=f"ato_gym.envs.single:{single}",
            vector_entry_point=f"ato_gym.envs.vector:{single.replace('Env', 'VectorEnv')}",
            max_episode_steps=EPISODE_STEPS[review],
            kwargs=arguments,
        )
