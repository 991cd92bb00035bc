"""The environment ids. Entry points are strings, so that registering imports nothing."""

import gymnasium as gym

from ato_gym import scenarios

EPISODE_STEPS = {"periodic": 200, "continuous": 2_000}


def register_all() -> None:
    _register("ATO-v0", "ATOEnv", "periodic")
    _register("ATO-Continuous-v0", "ContinuousATOEnv", "continuous")
    for name in scenarios.NAMES:
        _register(f"ATO-{name.title()}-v0", "ATOEnv", "periodic", system=name)
    if "ATO-Parts-v0" not in gym.registry:  # it ends its episodes itself, by their lead times
        gym.register(
            "ATO-Parts-v0",
            entry_point="ato_gym.parts.single:PartsEnv",
            vector_entry_point="ato_gym.parts.vector:PartsVectorEnv",
        )


def _register(name: str, single: str, review: str, **arguments: str) -> None:
    if name not in gym.registry:
        gym.register(
            name,
            entry_point=f"ato_gym.envs.single:{single}",
            vector_entry_point=f"ato_gym.envs.vector:{single.replace('Env', 'VectorEnv')}",
            max_episode_steps=EPISODE_STEPS[review],
            kwargs=arguments,
        )
