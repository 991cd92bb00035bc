"""Wrappers that change what an action means. Each takes a single or a vector environment.

They combine, as in `OrderingOnly(OrderUpTo(env))`. Put any other action wrapper outside them.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import gymnasium as gym
import numpy as np
from gymnasium.vector.utils import batch_space
from numpy.typing import ArrayLike

from ato_gym import baselines
from ato_gym.baselines.allocation import allocation_rule
from ato_gym.baselines.ordering.base_stock import BaseStock
from ato_gym.baselines.rule import Rule, restart
from ato_gym.envs.encoding import Encoding, as_rows
from ato_gym.simulation import Decision, State
from ato_gym.validation import Array, nearest, positive, refuse


class _Half(NamedTuple):
    """Ordering or allocation: how many action entries it takes, and the units that they mean."""

    size: int
    units: Callable[[Array, State], Array]
    rule: Any = None


def OrderUpTo(env: Any, around: str | ArrayLike | Any = "best-ibs", reach: float = 2.0) -> Any:
    """An order action `a` orders up to `level + a·reach·σ√L`, with σ√L at least 1.

    `around` gives the levels: a baseline's name, a policy that has `.levels`, or the numbers.
    """
    base = _base(env)
    given: Any = around
    if isinstance(around, str):
        given = baselines.make(around, base.system, review=base.review)
    if callable(given) and not hasattr(given, "levels"):
        raise ValueError(f"{around!r} has no levels; use best-ibs, ibs, iss or your own numbers")
    levels = BaseStock(base.system, getattr(given, "levels", given)).levels
    spread = np.maximum(base.system._usage_sd * np.sqrt(base.system.lead_times), 1)
    ordering = _Half(len(levels), _UpTo(levels, positive("reach", reach) * spread))
    return _wrapped(env, ordering, _halves(env)[1])


def OrderingOnly(env: Any, allocation: str | Rule = "lp") -> Any:
    """The action is the orders alone, and the rule `allocation` serves."""
    rule = allocation_rule(allocation, _base(env).system)
    return _wrapped(env, _halves(env)[0], _Half(0, _ByRule(rule), rule))


def AllocationOnly(env: Any, ordering: str | Rule = "best-ibs") -> Any:
    """The action is the allocation alone, and the rule or baseline `ordering` orders."""
    base = _base(env)
    rule = getattr(ordering, "ordering", ordering)
    rule = baselines.make(rule, base.system, review=base.review).ordering
    return _wrapped(env, _Half(0, _ByRule(rule), rule), _halves(env)[1])


@dataclass
class _UpTo:
    levels: Array
    reach: Array

    def __call__(self, actions: Array, state: State) -> Array:
        return np.maximum(nearest(self.levels + self.reach * actions) - state.position, 0)


@dataclass
class _ByRule:
    rule: Rule

    def __call__(self, actions: Array, state: State) -> Array:
        return self.rule(state)


@dataclass
class _Encoded:
    encoding: Encoding
    half: int

    def __call__(self, actions: Array, state: State) -> Array:
        rest = self.encoding._width - actions.shape[1]
        whole = np.pad(actions, ((0, 0), (rest, 0) if self.half else (0, rest)))
        return self.encoding.decision(whole, state)[self.half]


class _Translating:
    env: Any
    halves: tuple[_Half, _Half]

    def _box(self) -> gym.spaces.Box:
        size = self.halves[0].size + self.halves[1].size
        if not size:
            raise ValueError("OrderingOnly and AllocationOnly together leave no action; use one")
        return gym.spaces.Box(-1, 1, (size,))

    def reset(self, *, seed: Any = None, options: dict[str, Any] | None = None) -> Any:
        first = self.env.reset(seed=seed, options=options)
        base = self.env.unwrapped
        for half in self.halves:
            restart(half.rule, base._simulator.copies, base.np_random.spawn(1)[0])
        return first

    def step(self, action: Any) -> Any:
        if type(action) is not Decision:
            (ordering, serving), state = self.halves, self.env.unwrapped.state
            rows = as_rows("action", action, ordering.size + serving.size, len(state.backlog))
            refuse("action", rows, np.isnan(rows), "it must be a number from -1 to 1")
            orders, serves = np.hsplit(np.clip(rows, -1, 1), [ordering.size])
            action = Decision(ordering.units(orders, state), serving.units(serves, state))
        return self.env.step(action)


class _Single(_Translating, gym.Wrapper[Any, Any, Any, Any], gym.utils.RecordConstructorArgs):
    def __init__(self, env: Any, halves: tuple[_Half, _Half]) -> None:
        gym.utils.RecordConstructorArgs.__init__(self, halves=halves)
        gym.Wrapper.__init__(self, env)
        self.halves = halves
        self.action_space = self._box()


class _Vector(_Translating, gym.vector.VectorWrapper):
    def __init__(self, env: Any, halves: tuple[_Half, _Half]) -> None:
        gym.vector.VectorWrapper.__init__(self, env)
        self.halves = halves
        self.single_action_space = self._box()
        self.action_space = batch_space(self.single_action_space, env.num_envs)


def _wrapped(env: Any, ordering: _Half, serving: _Half) -> Any:
    return (_Single if isinstance(env, gym.Env) else _Vector)(env, (ordering, serving))


def _base(env: Any) -> Any:
    base = getattr(env, "unwrapped", None)
    if not isinstance(getattr(base, "_spaces", None), Encoding):
        raise ValueError(
            f"env is {env!r:.80}; give an ato-gym environment with the default spaces, single or "
            "native vector. For Stable-Baselines3, use agents.vec_env(system, wrap=...)"
        )
    return base


def _halves(env: Any) -> tuple[_Half, _Half]:
    while not isinstance(env, _Translating) and hasattr(env, "env"):
        env = env.env
    if isinstance(env, _Translating):
        return env.halves
    n, m = env.system.bom.shape
    return _Half(n, _Encoded(env._spaces, 0)), _Half(m, _Encoded(env._spaces, 1))
