"""The environments on which an agent's training wrappers run while it is scored.

A user's `wrap` may expect a Gymnasium vector environment, a Stable-Baselines3 one or a single one,
with the default spaces or with `units=True`. Nothing tells which, so each is tried for one step.
"""

import sys
import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

import gymnasium as gym
import numpy as np
from gymnasium.vector.utils import batch_space, concatenate, create_empty_array, iterate

from ato_gym.envs.encoding import Encoding
from ato_gym.envs.hosting.checks import freeze_statistics, spaces_fit
from ato_gym.envs.layers import MASKS, layer_with
from ato_gym.envs.single import ATOEnv, ContinuousATOEnv
from ato_gym.envs.spaces import first_copy
from ato_gym.envs.vector import vector_env
from ato_gym.model.system import System
from ato_gym.simulation.playing import Script
from ato_gym.validation import Array

Wrap = Callable[[Any], Any]

_TRIAL_COPIES = 2
_MASKABLE = (gym.spaces.Discrete, gym.spaces.MultiDiscrete, gym.spaces.MultiBinary)


class Host:
    """Copies of a system under the user's wrappers, as a Gymnasium vector environment.

    `inner` are our own environments at the bottom, and `outer` is what `wrap` made of each.
    """

    name = "a Gymnasium vector environment"
    observation_space: gym.Space[Any]
    action_space: gym.Space[Any]

    def __init__(self, system: System, review: str, copies: int, wrap: Wrap, **spaces: Any) -> None:
        self.copies = copies
        self.inner: list[Any] = self._environments(system, review, spaces)
        self.outer = [self._wrapped(env, wrap) for env in self.inner]
        self._maskers = [_masker_of(env) for env in self.outer]

    @property
    def has_masks(self) -> bool:
        """Whether the wrappers have a method `action_masks`."""
        return None not in self._maskers

    def masks(self) -> Array:
        """What the wrappers' `action_masks` now allow, with a row for each copy."""
        rows = np.concatenate([masker() for masker in self._maskers])
        if rows.ndim < 2 or len(rows) != self.copies:
            raise ValueError(f"{MASKS} gave the shape {rows.shape}; give a row for each copy")
        return rows

    def follow(self, script: Script) -> None:
        """Have every reset start from `script`, so that the copies meet the scored customers."""
        self.inner[0].follow(script)

    def reset(self) -> Any:
        """The first observations of all copies, as the wrappers give them."""
        return self.outer[0].reset()[0]

    def step(self, actions: Any) -> Any:
        """The next observations of all copies, after the model's `actions`."""
        return self.outer[0].step(actions)[0]

    def block(self, name: str) -> Array:
        """One block of the units of the simulators inside, as (items, copies)."""
        return np.concatenate([getattr(env.simulator, name) for env in self.inner], axis=1)

    def _environments(self, system: System, review: str, spaces: dict[str, Any]) -> list[Any]:
        return [vector_env(system, self.copies, review, max_episode_steps=-1, **spaces)]

    def _wrapped(self, env: Any, wrap: Wrap) -> Any:
        envs = _expect(wrap(env), gym.vector.VectorEnv)
        self.observation_space = envs.single_observation_space
        self.action_space = envs.single_action_space
        return envs


class _Sb3Host(Host):
    name = "a Stable-Baselines3 VecEnv"

    def reset(self) -> Any:
        return self.outer[0].reset()

    def _wrapped(self, env: Any, wrap: Wrap) -> Any:
        if "stable_baselines3" not in sys.modules:
            raise TypeError("Stable-Baselines3 is not in use")
        from stable_baselines3.common.vec_env import VecEnv

        from ato_gym.envs.sb3 import NativeVecEnv

        envs = _expect(wrap(NativeVecEnv(env, None, details=False)), VecEnv)
        self.observation_space, self.action_space = envs.observation_space, envs.action_space
        return envs


class _SinglesHost(Host):
    """`wrap` gets one environment at a time. It may put that into a `DummyVecEnv`."""

    name = "a single environment"

    def follow(self, script: Script) -> None:
        for k, (env, rng) in enumerate(zip(self.inner, script.rng.spawn(self.copies), strict=True)):
            env.follow(script.of_copy(k, rng))

    def reset(self) -> Any:
        if isinstance(self.outer[0], gym.Env):
            return self._batch([env.reset()[0] for env in self.outer])
        return self._batch([first_copy(envs.reset()) for envs in self.outer])

    def step(self, actions: Any) -> Any:
        pairs = zip(self.outer, iterate(self._batched_actions, actions), strict=True)
        if isinstance(self.outer[0], gym.Env):
            return self._batch([env.step(action)[0] for env, action in pairs])
        return self._batch([first_copy(envs.step([action])[0]) for envs, action in pairs])

    def _environments(self, system: System, review: str, spaces: dict[str, Any]) -> list[Any]:
        if not spaces["units"]:
            spaces = spaces | {"encoding": spaces["encoding"] or Encoding(system, review)}
        single = ContinuousATOEnv if review == "continuous" else ATOEnv
        return [single(system, **spaces) for _ in range(self.copies)]

    def _wrapped(self, env: Any, wrap: Wrap) -> Any:
        wrapped = wrap(env)
        if not (hasattr(wrapped, "step_wait") and wrapped.num_envs == 1):
            _expect(wrapped, gym.Env)
        if env is self.inner[0]:
            self.observation_space = wrapped.observation_space
            self.action_space = wrapped.action_space
            self._batched_actions = batch_space(self.action_space, self.copies)
        return wrapped

    def _batch(self, rows: list[Any]) -> Any:
        empty: Any = create_empty_array(self.observation_space, len(rows))
        return concatenate(self.observation_space, rows, empty)


def host_builder(
    agent: Any, wrap: Wrap, system: System, review: str, encoding: Encoding | None
) -> Callable[[int], Host]:
    """A function from a number of copies to a `Host`.

    The host is of the first kind that `wrap` runs on, and if possible has the agent's spaces.
    """
    failures: dict[str, Exception] = {}
    working: list[Callable[[int], Host]] = []
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # Gymnasium warns about wrappers on the wrong kind of host
        for units in (False, True) if encoding is None else (False,):
            for kind in (Host, _Sb3Host, _SinglesHost):
                build = partial(kind, system, review, wrap=wrap, units=units, encoding=encoding)
                try:
                    trial = _tried(build(_TRIAL_COPIES))
                except Exception as error:
                    failures.setdefault(kind.name, error)
                    continue
                if spaces_fit(agent, trial.observation_space, trial.action_space):
                    return build
                working.append(build)
                break
        if working:
            return working[0]
    tried = "; ".join(f"on {name}: {error!r:.200}" for name, error in failures.items())
    raise ValueError(f"wrap must take an environment and return it wrapped; {tried}")


def _tried(host: Host) -> Host:
    freeze_statistics(host.outer)
    host.reset()
    space, actions = host.action_space, batch_space(host.action_space, host.copies)
    actions.seed(0)
    is_masked = host.has_masks and isinstance(space, _MASKABLE)
    host.step(_first_allowed(space, host.masks()) if is_masked else actions.sample())
    return host


def _masker_of(env: Any) -> Any:
    """A function for the masks (copies, ...) of one wrapped environment, or None."""
    if hasattr(env, "env_method") and env.has_attr(MASKS):  # as sb3-contrib asks a VecEnv
        return lambda: np.stack(env.env_method(MASKS))
    owner = layer_with(MASKS, env)
    if isinstance(owner, gym.Env):
        return lambda: np.asarray(owner.action_masks())[None]  # type: ignore[attr-defined]
    return None if owner is None else owner.action_masks


def _first_allowed(space: Any, masks: Array) -> Array:
    """A wrapper may refuse a masked action. A row of `masks` lists each entry's choices in turn."""
    choices = np.broadcast_to(getattr(space, "nvec", 2) if space.shape else space.n, space.shape)
    by_entry = np.hsplit(masks.reshape(len(masks), -1), np.cumsum(choices)[:-1])
    first = np.column_stack([allowed.argmax(axis=1) for allowed in by_entry])
    return first.reshape(len(masks), *space.shape) + getattr(space, "start", 0)


def _expect(wrapped: Any, kind: type) -> Any:
    if not isinstance(wrapped, kind):
        raise TypeError(f"it returned a {type(wrapped).__name__}")
    return wrapped
