"""A vector environment in the form that Stable-Baselines3 wants."""

import time
from collections.abc import Sequence
from copy import deepcopy
from typing import Any

import gymnasium as gym
import numpy as np
from gymnasium.vector.utils import concatenate, create_empty_array, iterate
from stable_baselines3.common.monitor import Monitor
from stable_baselines3.common.vec_env import VecEnv

from ato_gym.envs.layers import ENCODING, MASKS, layer_with, layers_of
from ato_gym.simulation import Decision
from ato_gym.validation import Array


class BoxesOnly(gym.spaces.Dict):
    """A `Dict` whose `MultiBinary` members have become float boxes, which is all that
    `VecNormalize` and `VecFrameStack` take.

    A network sees the same numbers in both, so the two are equal, and a model that was trained on
    either goes on training on the other. Saved models name this class, so it must stay here.
    """

    def __eq__(self, other: Any) -> bool:
        return isinstance(other, gym.spaces.Dict) and _as_boxes(other) == self.spaces


def _as_boxes(space: gym.spaces.Dict) -> dict[str, gym.Space[Any]]:
    return {
        name: gym.spaces.Box(0, 1, part.shape) if isinstance(part, gym.spaces.MultiBinary) else part
        for name, part in space.items()
    }


class NativeVecEnv(VecEnv):
    """Adapts our vector environment, wrapped or not. A copy that ends is reset in the same step.

    Its last `info` has `episode`, as under that library's `Monitor`: the length, and the return
    before any wrapper's change to rewards. With `details`, each `info` has the entries of the
    single environment's as well.

    All copies are one object, so an attribute cannot be set, or a method called, for some alone.
    The exception is a wrapper's `action_masks`, which gives a row for each copy.
    """

    def __init__(self, envs: gym.vector.VectorEnv, seed: int | None, details: bool = True) -> None:
        self.envs, self._seed, self._details = envs, seed, details
        self._base: Any = envs.unwrapped
        observed: Any = envs.single_observation_space
        members = observed.items() if isinstance(observed, gym.spaces.Dict) else ()
        self._binary = [name for name, part in members if isinstance(part, gym.spaces.MultiBinary)]
        if self._binary:
            mark, observed = getattr(observed, ENCODING, None), BoxesOnly(_as_boxes(observed))
            setattr(observed, ENCODING, mark)
        super().__init__(envs.num_envs, observed, envs.single_action_space)
        self.metadata = dict(envs.metadata)
        self._next_options: dict[str, Any] | None = None
        self._returns, self._lengths = np.zeros(self.num_envs), np.zeros(self.num_envs, np.int64)
        self._began = time.time()

    def seed(self, seed: int | None = None) -> list[int | None]:
        """For the next reset. One seed gives every copy a stream of its own."""
        self._seed = seed
        return [seed] * self.num_envs

    def set_options(self, options: list[dict[str, Any]] | dict[str, Any] | None = None) -> None:
        """For the next reset: one dict for all copies, or a list with one for each."""
        shared = options is None or isinstance(options, dict)
        self._next_options = deepcopy(options if shared else {"each": options})  # type: ignore[assignment]

    def reset(self) -> Any:
        """Reset all copies, and use up the seed and the options that were set for that."""
        seed, options = self._seed, self._next_options
        self._seed = self._next_options = None
        observations, info = self.envs.reset(seed=seed, options=options or None)
        self.reset_infos = self._by_copy(info)
        self._returns[:], self._lengths[:] = 0, 0
        return self._in_boxes(observations)

    def step_async(self, actions: Any) -> None:
        """Hold the actions. A list with a dict for each copy becomes a dict of arrays."""
        is_batched = isinstance(actions, dict | Decision)
        if isinstance(self.action_space, gym.spaces.Dict) and not is_batched:
            empty: Any = create_empty_array(self.action_space, self.num_envs)
            actions = concatenate(self.action_space, actions, empty)
        self._actions = actions

    def step_wait(self) -> tuple[Any, Array, Array, list[dict[str, Any]]]:
        """Take the step, and reset the copies that it ends."""
        observations, rewards, terminated, truncated, info = self.envs.step(self._actions)
        infos, ended = self._by_copy(info), terminated | truncated
        has_costs = "holding_cost" in info
        self._returns += self._base.rewards_in(info) if has_costs else rewards
        self._lengths += 1
        if ended.any():
            last = list(iterate(self.envs.observation_space, observations))
            for k in np.flatnonzero(ended).tolist():
                infos[k]["terminal_observation"] = self._in_boxes(last[k])
                infos[k]["TimeLimit.truncated"] = bool(truncated[k] and not terminated[k])
                infos[k]["episode"] = self._close_episode(k)
            observations = self._reset_ended(ended)
        return self._in_boxes(observations), np.asarray(rewards, np.float32), ended, infos

    def _in_boxes(self, observations: Any) -> Any:
        if not self._binary:
            return observations
        return observations | {name: observations[name].astype(np.float32) for name in self._binary}

    def _close_episode(self, copy: int) -> dict[str, Any]:
        episode = {"r": float(self._returns[copy]), "l": int(self._lengths[copy])}
        self._returns[copy], self._lengths[copy] = 0, 0
        return episode | {"t": round(time.time() - self._began, 6)}

    def _reset_ended(self, ended: Array) -> Any:
        self._base.warn_of_unasked_reset(ended)
        observations, info = self.envs.reset(options=None if ended.all() else {"reset_mask": ended})
        fresh = self._by_copy(info)
        for k in np.flatnonzero(ended):
            self.reset_infos[k] = fresh[k]
        return observations

    def _by_copy(self, info: dict[str, Any]) -> list[dict[str, Any]]:
        """Gymnasium's dict of arrays and masks as a list of dicts."""
        if not self._details:
            return [{} for _ in range(self.num_envs)]
        infos: list[dict[str, Any]] = [{"TimeLimit.truncated": False} for _ in range(self.num_envs)]
        for name, values in info.items():
            if f"_{name}" in info and not isinstance(values, dict):
                for k in np.flatnonzero(info[f"_{name}"]).tolist():
                    infos[k][name] = values[k]
        return infos

    def close(self) -> None:
        self.envs.close()

    def render(self, mode: str | None = None) -> Any:
        """Copy 0 alone, since hundreds of tiles would show nothing. `get_images` has all."""
        return self._base.render_copy(0)

    def get_images(self) -> Sequence[Any]:
        return self.envs.render() or [None] * self.num_envs

    def get_attr(self, attr_name: str, indices: Any = None) -> list[Any]:
        return [getattr(self._owner_of(attr_name), attr_name) for _ in self._get_indices(indices)]

    def set_attr(self, attr_name: str, value: Any, indices: Any = None) -> None:
        self._check_all_copies(f"set_attr({attr_name!r})", indices)
        setattr(self._owner_of(attr_name), attr_name, value)

    def env_method(self, method_name: str, *args: Any, indices: Any = None, **kwargs: Any) -> Any:
        """Call a method once, and repeat its result for each copy. Masks are split by row."""
        method = getattr(self._owner_of(method_name), method_name)
        if method_name == MASKS:
            rows = method(*args, **kwargs)
            return [rows[k] for k in self._get_indices(indices)]
        self._check_all_copies(f"env_method({method_name!r})", indices)
        result = method(*args, **kwargs)
        return [result for _ in self._get_indices(indices)]

    def env_is_wrapped(self, wrapper_class: Any, indices: Any = None) -> list[bool]:
        """It counts as under `Monitor`, so that `evaluate_policy` reads the true returns."""
        is_inside = any(isinstance(layer, wrapper_class) for layer in layers_of(self.envs))
        return [wrapper_class is Monitor or is_inside for _ in self._get_indices(indices)]

    def _owner_of(self, name: str) -> Any:
        """Our own environment, unless the attribute is only a wrapper's."""
        return (
            self._base if hasattr(self._base, name) else layer_with(name, self.envs) or self._base
        )

    def _check_all_copies(self, call: str, indices: Any) -> None:
        copies = np.arange(self.num_envs)
        if set(copies[list(self._get_indices(indices))]) != set(copies):
            raise ValueError(
                f"{call} has indices={indices!r:.60}, and would reach all {self.num_envs} copies, "
                "which are one object; leave indices out, or use a DummyVecEnv of single "
                "environments"
            )
