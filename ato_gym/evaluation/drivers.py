"""How a policy, or an agent with `predict`, gets its decisions into a simulator."""

from collections.abc import Callable
from typing import Any, Protocol

import gymnasium as gym
import numpy as np

from ato_gym.envs.base import spaces_for
from ato_gym.envs.encoding import Encoding
from ato_gym.evaluation.agent_checks import check_spaces, normaliser_of
from ato_gym.evaluation.wrapped import WrappedAgent
from ato_gym.simulation import Simulator, simulator_for
from ato_gym.simulation.customers import stream_keys
from ato_gym.system import System

Wrap = Callable[[Any], Any]

# Marks the seeds of scoring apart from those of `reset`.
_SCORING = 0x5C0BE


class Driver(Protocol):
    def begin(self, simulator: Simulator, demand: Any) -> None:
        """Get ready for a simulator that is about to be reset."""

    def act(self, simulator: Simulator) -> None:
        """Write the next decision into the simulator."""


def start(
    system: System,
    policy: Any,
    review: str,
    copies: int,
    seed: int,
    *,
    wrap: Wrap | None = None,
    encoding: Encoding | None = None,
    demand: Any = None,
) -> tuple[Simulator, Driver]:
    """A simulator at its first decision, and what will drive it."""
    driver = _driver(policy, wrap, encoding)
    customers, own = np.random.SeedSequence(seed, spawn_key=(_SCORING,)).spawn(2)
    simulator = simulator_for(review)(system, copies)
    simulator.streams[:] = stream_keys(np.random.default_rng(customers), copies)
    simulator.replay(demand)
    if callable(getattr(policy, "reset", None)):
        policy.reset(copies, np.random.default_rng(own))
    driver.begin(simulator, demand)
    simulator.reset()
    return simulator, driver


def _driver(policy: Any, wrap: Wrap | None, encoding: Encoding | None) -> Driver:
    if hasattr(policy, "predict"):
        return _Agent(policy, encoding) if wrap is None else WrappedAgent(policy, wrap, encoding)
    if not callable(policy):
        raise ValueError(
            f"policy is {policy!r:.60}; give a callable from State to Decision, such as "
            "baselines.make('ibs', system), or an agent with predict"
        )
    if wrap is not None or encoding is not None:
        raise ValueError("wrap and encoding are for an agent with predict; a policy takes neither")
    return _Policy(policy)


class _Policy:
    def __init__(self, policy: Any) -> None:
        self._policy = policy

    def begin(self, simulator: Simulator, demand: Any) -> None:
        pass

    def act(self, simulator: Simulator) -> None:
        simulator.submit(self._policy(simulator.state()))


class _Agent:
    def __init__(self, agent: Any, encoding: Encoding | None) -> None:
        self._agent, self._encoding = agent, encoding

    def begin(self, simulator: Simulator, demand: Any) -> None:
        units = isinstance(getattr(self._agent, "observation_space", None), gym.spaces.Dict)
        self._spaces = spaces_for(simulator.system, simulator.review, units, self._encoding)
        check_spaces(self._agent, self._spaces.observation_space, self._spaces.action_space)
        self._normalise = normaliser_of(self._agent, self._spaces)
        self._memory, self._first = None, np.ones(simulator.copies, bool)

    def act(self, simulator: Simulator) -> None:
        observations = self._normalise(self._spaces._read(simulator))
        actions, self._memory = self._agent.predict(
            observations, state=self._memory, episode_start=self._first, deterministic=True
        )
        self._first = np.zeros(simulator.copies, bool)
        self._spaces._write(simulator, actions)
