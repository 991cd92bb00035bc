"""A vector environment in the form that Stable-Baselines3 wants."""

from typing import Any

import gymnasium as gym
import numpy as np
from gymnasium.vector.utils import concatenate, create_empty_array, iterate
from stable_baselines3.common.vec_env import VecEnv

from ato_gym.validation import Array


class NativeVecEnv(VecEnv):
    """Adapts our vector environment, wrapped or not. Its copies end together.

    With `details`, each `info` has the entries of the single environment's.
    """

    def __init__(self, envs: gym.vector.VectorEnv, seed: int | None, details: bool = True) -> None:
        self.envs, self._seed, self._details = envs, seed, details
        super().__init__(envs.num_envs, envs.single_observation_space, envs.single_action_space)
        self.metadata = dict(envs.metadata)

    def seed(self, seed: int | None = None) -> list[int | None]:
        self._seed = seed
        return [seed] * self.num_envs

    def reset(self) -> Any:
        seed, self._seed = self._seed, None
        observations, _ = self.envs.reset(seed=seed, options=self._options[0] or None)
        self._reset_options()
        return observations

    def step_async(self, actions: Any) -> None:
        if isinstance(self.action_space, gym.spaces.Dict) and not isinstance(actions, dict):
            empty: Any = create_empty_array(self.action_space, self.num_envs)
            actions = concatenate(self.action_space, actions, empty)
        self._actions = actions

    def step_wait(self) -> tuple[Any, Array, Array, list[dict[str, Any]]]:
        observations, rewards, _, ended, info = self.envs.step(self._actions)
        names = [name for name in info if f"_{name}" in info and name != "episode"]
        infos: list[dict[str, Any]] = [{} for _ in range(self.num_envs)]
        for name in names if self._details else ():
            for own, value in zip(infos, info[name], strict=True):
                own[name] = value
        if ended.any():
            last = iterate(self.envs.observation_space, observations)
            for own, observation in zip(infos, last, strict=True):
                own.update({"terminal_observation": observation, "TimeLimit.truncated": True})
            observations, _ = self.envs.reset()
        return observations, np.asarray(rewards, np.float32), ended, infos

    def close(self) -> None:
        self.envs.close()

    def render(self, mode: str | None = None) -> Any:
        frames = self.envs.render()
        return frames[0] if frames else None

    def get_attr(self, attr_name: str, indices: Any = None) -> list[Any]:
        return [getattr(self.envs.unwrapped, attr_name) for _ in self._get_indices(indices)]

    def set_attr(self, attr_name: str, value: Any, indices: Any = None) -> None:
        setattr(self.envs.unwrapped, attr_name, value)

    def env_method(self, method_name: str, *args: Any, indices: Any = None, **kwargs: Any) -> Any:
        result = getattr(self.envs.unwrapped, method_name)(*args, **kwargs)
        return [result for _ in self._get_indices(indices)]

    def env_is_wrapped(self, wrapper_class: Any, indices: Any = None) -> list[bool]:
        return [False for _ in self._get_indices(indices)]
