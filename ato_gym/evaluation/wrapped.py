"""Scoring an agent that needs the wrappers it was trained with.

The wrapped environment runs beside the scoring simulator, on the same customers, and what it does
is copied over. If the two ever differ, a wrapper has changed the dynamics, and the run stops.
"""

import sys
import warnings
from collections.abc import Callable
from typing import Any

import gymnasium as gym
import numpy as np
from gymnasium.vector.utils import concatenate, create_empty_array, iterate

from ato_gym.envs.encoding import Encoding
from ato_gym.envs.single import ATOEnv, ContinuousATOEnv
from ato_gym.envs.vector import vector_env
from ato_gym.evaluation.agent_checks import NORMALISED, check_spaces, was_normalised
from ato_gym.simulation import Simulator


class WrappedAgent:
    """`wrap` may take a Gymnasium vector environment, a Stable-Baselines3 one, or a single one."""

    def __init__(self, agent: Any, wrap: Callable[[Any], Any], encoding: Encoding | None) -> None:
        self._agent, self._wrap, self._encoding = agent, wrap, encoding

    def begin(self, simulator: Simulator, demand: Any) -> None:
        failures: dict[str, Exception] = {}
        for kind in (_Vector, _Sb3, _Singles):
            try:
                with warnings.catch_warnings():
                    warnings.simplefilter("ignore")
                    self._envs = kind(simulator, demand, self._wrap, self._encoding)
                break
            except Exception as error:
                failures[kind.name] = error
        else:
            tried = "; ".join(f"on {name}: {error!r:.200}" for name, error in failures.items())
            raise ValueError(f"wrap must take an environment and return it wrapped; {tried}")
        check_spaces(self._agent, self._envs.observation_space, self._envs.action_space)
        if not self._envs.normalises and was_normalised(self._agent, self._envs.inner[0]._spaces):
            warnings.warn(NORMALISED, stacklevel=2)
        self._observations = self._envs.reset()
        self._memory, self._first = None, np.ones(simulator.copies, bool)

    def act(self, simulator: Simulator) -> None:
        settled = slice(simulator.rows["demand"].stop)
        if not np.array_equal(self._units()[settled], simulator.units[settled]):
            raise ValueError(
                "wrap changed the dynamics: its wrappers must pass each step on exactly once, and "
                "must neither reset nor set the state; leave such a wrapper out for scoring"
            )
        actions, self._memory = self._agent.predict(
            self._observations, state=self._memory, episode_start=self._first, deterministic=True
        )
        self._first = np.zeros(simulator.copies, bool)
        self._observations = self._envs.step(actions)
        decided = slice(simulator.rows["served"].start, None)
        simulator.units[decided] = self._units()[decided]

    def _units(self) -> Any:
        return np.hstack([env._simulator.units for env in self._envs.inner])


class _Vector:
    name = "a Gymnasium vector environment"
    normalises = False
    inner: list[Any]

    def __init__(self, simulator: Simulator, demand: Any, wrap: Any, encoding: Any) -> None:
        self._envs = _expect(wrap(self._base(simulator, demand, encoding)), gym.vector.VectorEnv)
        self.observation_space = self._envs.single_observation_space
        self.action_space = self._envs.single_action_space

    def _base(self, simulator: Simulator, demand: Any, encoding: Any) -> Any:
        options = {"encoding": encoding, "max_episode_steps": -1}
        envs = vector_env(simulator.system, simulator.copies, simulator.review, **options)
        envs._script = simulator.streams.copy(), demand
        self.inner = [envs]
        return envs

    def reset(self) -> Any:
        return self._envs.reset()[0]

    def step(self, actions: Any) -> Any:
        return self._envs.step(actions)[0]


class _Sb3(_Vector):
    name = "a Stable-Baselines3 VecEnv"

    def __init__(self, simulator: Simulator, demand: Any, wrap: Any, encoding: Any) -> None:
        if "stable_baselines3" not in sys.modules:
            raise TypeError("Stable-Baselines3 is not in use")
        from stable_baselines3.common.vec_env import VecEnv, VecNormalize

        from ato_gym.envs.sb3 import NativeVecEnv

        native = NativeVecEnv(self._base(simulator, demand, encoding), None, details=False)
        self._envs = layer = _expect(wrap(native), VecEnv)
        while layer is not native:
            if isinstance(layer, VecNormalize):
                layer.training, self.normalises = False, True
            layer = layer.venv
        self.observation_space = self._envs.observation_space
        self.action_space = self._envs.action_space

    def reset(self) -> Any:
        return self._envs.reset()


class _Singles(_Vector):
    name = "a single environment"

    def __init__(self, simulator: Simulator, demand: Any, wrap: Any, encoding: Any) -> None:
        kind = ContinuousATOEnv if simulator.review == "continuous" else ATOEnv
        shared = encoding or Encoding(simulator.system, simulator.review)
        self.inner, self._envs = [], []
        for k in range(simulator.copies):
            env = kind(simulator.system, encoding=shared)
            each = not isinstance(demand, tuple) and np.ndim(demand) == 3
            own = np.asarray(demand)[:, k] if each else demand
            env._script = simulator.streams[k : k + 1].copy(), own
            self.inner.append(env)
            self._envs.append(_expect(wrap(env), gym.Env))
        self.observation_space = self._envs[0].observation_space
        self.action_space = self._envs[0].action_space
        self._actions = gym.vector.utils.batch_space(self.action_space, simulator.copies)

    def reset(self) -> Any:
        return self._batch([env.reset()[0] for env in self._envs])

    def step(self, actions: Any) -> Any:
        pairs = zip(self._envs, iterate(self._actions, actions), strict=True)
        return self._batch([env.step(action)[0] for env, action in pairs])

    def _batch(self, rows: list[Any]) -> Any:
        empty: Any = create_empty_array(self.observation_space, len(rows))
        return concatenate(self.observation_space, rows, empty)


def _expect(wrapped: Any, kind: type) -> Any:
    if not isinstance(wrapped, kind):
        raise TypeError(f"it returned a {type(wrapped).__name__}")
    return wrapped
