"""How a policy, or an agent with `predict`, gets its decisions into a simulator."""

import re
from typing import Any

import gymnasium as gym
import numpy as np

from ato_gym.envs.encoding import Encoding
from ato_gym.envs.hosting import checks
from ato_gym.envs.hosting.hosts import Wrap
from ato_gym.envs.hosting.predicting import Predictor
from ato_gym.envs.hosting.wrapped import Player, Wrapped
from ato_gym.envs.layers import encoding_of
from ato_gym.envs.spaces import spaces_for
from ato_gym.simulation import Simulator
from ato_gym.simulation.playing import Driver, PolicyDriver, Script, restart
from ato_gym.simulation.simulator import is_memoryless

# What has to stay the same in a wrapped environment and the scoring simulator.
_STATE = ("on_hand", "backlog", "position", "demand")
# The homes of the rules that are known to go by the state and the system's own cycle alone.
_WITHOUT_CALENDAR = re.compile(
    r"ato_gym\.(simulation|agents|baselines\.(allocation|optimal|rule))\b"
)


class Playable:
    """What a user gave as a policy, checked, in the form that `simulation.playing` plays.

    That is a callable from `State` to `Decision`, an agent with `predict`, or a `Wrapped` one.
    `wrap` and `encoding` are as in `evaluate`.
    """

    def __init__(
        self, policy: Any, wrap: Wrap | None = None, encoding: Encoding | None = None
    ) -> None:
        if isinstance(policy, Wrapped):
            if wrap is not None:
                raise ValueError("a Wrapped model has its wrappers already; leave wrap out")
        elif hasattr(policy, "predict"):
            policy = policy if wrap is None else Wrapped(policy, wrap)
        elif not callable(policy):
            raise ValueError(
                f"policy is {policy!r:.60}; give a callable from State to Decision, such as "
                "baselines.make('ibs', system), or an agent with predict"
            )
        elif wrap is not None or encoding is not None:
            raise ValueError(
                "wrap and encoding are for an agent with predict; a policy takes neither"
            )
        self._policy, self._encoding = policy, encoding

    @property
    def may_keep_a_calendar(self) -> bool:
        """Whether any of its rules could act on a date of its own, such as once a year."""
        policy = self._policy
        parts = policy, getattr(policy, "ordering", policy), getattr(policy, "allocation", policy)
        return not all(_WITHOUT_CALENDAR.match(type(part).__module__) for part in parts)

    @property
    def is_memoryless(self) -> bool:
        """As the policy is."""
        return is_memoryless(self._policy)

    def reset(self, copies: int, rng: np.random.Generator) -> None:
        """Before each run."""
        restart(self._policy, copies, rng)

    def driver_for(self, simulator: Simulator, script: Script) -> Driver:
        """With the doubts about whether it is played as it was trained."""
        policy, system = self._policy, simulator.system
        if isinstance(policy, Wrapped):
            player = Player(policy, system, simulator.review, simulator.copies, self._encoding)
            player.begin(script)
            return _WrappedDriver(player)
        if hasattr(policy, "predict"):
            return _AgentDriver(policy, simulator, self._encoding)
        return PolicyDriver(policy, simulator, tuple(checks.check_system(policy, system, None)))


class _AgentDriver:
    def __init__(self, agent: Any, simulator: Simulator, encoding: Encoding | None) -> None:
        encoding = encoding or encoding_of(agent)
        observed = getattr(agent, "observation_space", None)
        units = isinstance(observed, gym.spaces.Dict) and not hasattr(encoding, "spaces_for")
        self._spaces = spaces = spaces_for(simulator.system, simulator.review, units, encoding)
        doubts = checks.check_agent(agent, simulator.system, spaces, None, has_masks=False)
        normalise, more = checks.normaliser_for(agent, spaces, spaces.observation_space)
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
