"""How a policy, or an agent with `predict`, gets its decisions into a simulator."""

from typing import Any, Protocol

import gymnasium as gym
import numpy as np

from ato_gym.envs.base import Script
from ato_gym.envs.encoding import Encoding
from ato_gym.envs.layers import encoding_of
from ato_gym.envs.spaces import spaces_for
from ato_gym.evaluation import agent_checks
from ato_gym.evaluation.hosts import Wrap
from ato_gym.evaluation.predicting import Predictor
from ato_gym.evaluation.wrapped import Player, Wrapped
from ato_gym.simulation import Policy, Simulator, simulator_for
from ato_gym.simulation.opening import Opening
from ato_gym.simulation.simulator import writer_of
from ato_gym.simulation.streams import stream_keys
from ato_gym.system import System

# Marks the seeds of scoring apart from those of `reset`.
_SCORING = 0x5C0BE
# What has to stay the same in a wrapped environment and the scoring simulator.
_STATE = ("on_hand", "backlog", "position", "demand")


class Driver(Protocol):
    """`doubts` are reasons to think that the agent is not played as it was trained."""

    doubts: tuple[str, ...]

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
    opening: Opening | None = None,
) -> tuple[Simulator, Driver]:
    """A simulator at its first decision, and what will drive it."""
    policy = _checked(policy, wrap, encoding)
    seeds = np.random.SeedSequence(seed, spawn_key=(_SCORING,)).spawn(3)
    for_customers, for_policy, for_wrappers = map(np.random.default_rng, seeds)
    simulator, keys = simulator_for(review)(system, copies), stream_keys(for_customers, copies)
    simulator.streams[:] = keys
    simulator.opening = opening or Opening()
    simulator.replay(demand)
    simulator.reset()
    if callable(getattr(policy, "reset", None)):
        policy.reset(copies, for_policy)
    if isinstance(policy, Wrapped):
        player = Player(policy, system, review, copies, encoding)
        player.begin(Script(keys, demand, for_wrappers, opening=simulator.opening))
        return simulator, _WrappedDriver(player)
    if hasattr(policy, "predict"):
        return simulator, _AgentDriver(policy, simulator, encoding)
    return simulator, _PolicyDriver(policy, simulator)


def _checked(policy: Any, wrap: Wrap | None, encoding: Encoding | None) -> Any:
    if isinstance(policy, Wrapped):
        if wrap is not None:
            raise ValueError("a Wrapped model has its wrappers already; leave wrap out")
        return policy
    if hasattr(policy, "predict"):
        return policy if wrap is None else Wrapped(policy, wrap)
    if not callable(policy):
        raise ValueError(
            f"policy is {policy!r:.60}; give a callable from State to Decision, such as "
            "baselines.make('ibs', system), or an agent with predict"
        )
    if wrap is not None or encoding is not None:
        raise ValueError("wrap and encoding are for an agent with predict; a policy takes neither")
    return policy


class _PolicyDriver:
    def __init__(self, policy: Policy, simulator: Simulator) -> None:
        self.doubts = tuple(agent_checks.check_system(policy, simulator.system, None))
        self._policy, self._write = policy, writer_of(policy, simulator)

    def act(self, simulator: Simulator) -> None:
        if self._write is None:
            simulator.submit(self._policy(simulator.state()))
        else:
            self._write()


class _AgentDriver:
    def __init__(self, agent: Any, simulator: Simulator, encoding: Encoding | None) -> None:
        encoding, observed = (
            encoding or encoding_of(agent),
            getattr(agent, "observation_space", None),
        )
        units = isinstance(observed, gym.spaces.Dict) and not hasattr(encoding, "spaces_for")
        self._spaces = spaces = spaces_for(simulator.system, simulator.review, units, encoding)
        doubts = agent_checks.check_meaning(agent, None)
        doubts += agent_checks.check_system(agent, simulator.system, None)
        doubts += agent_checks.check_masks(agent, False)
        doubts += agent_checks.check_spaces(agent, spaces.observation_space, spaces.action_space)
        normalise, more = agent_checks.normaliser_for(agent, spaces, spaces.observation_space)
        self.doubts = tuple(doubts + more)
        self._predict = Predictor(agent, simulator.copies, normalise)

    def act(self, simulator: Simulator) -> None:
        self._spaces.write(simulator, self._predict(self._spaces.read(simulator)))


class _WrappedDriver:
    """The wrapped environments run beside the scoring simulator, on the same customers, and what
    they do is copied over. If the two ever differ, a wrapper has changed the dynamics."""

    def __init__(self, player: Player) -> None:
        self._player, self.doubts = player, tuple(player.doubts)

    def act(self, simulator: Simulator) -> None:
        host = self._player.host
        if not all(np.array_equal(host.block(name), getattr(simulator, name)) for name in _STATE):
            raise ValueError(
                "wrap changed the dynamics: its wrappers must pass each step on exactly once, and "
                "must neither reset nor set the state; leave such a wrapper out for scoring"
            )
        self._player.step()
        simulator.ordered[:], simulator.served[:] = host.block("ordered"), host.block("served")
