"""Wrappers that change what an action means.

Each takes a single environment, a native vector one, or `vec_env`'s form of it. They combine, as in
`OrderingOnly(OrderUpTo(env))`. Put any other action wrapper outside them.
"""

from typing import Any

import gymnasium as gym
from gymnasium.vector.utils import batch_space
from numpy.typing import ArrayLike

from ato_gym import baselines
from ato_gym.agents.translation import Half, Translator, base_of
from ato_gym.baselines.ordering.base_stock import BaseStock
from ato_gym.baselines.ordering.scheduled import Scheduled, offsets_of
from ato_gym.baselines.ordering.searched import searched_levels
from ato_gym.baselines.rule import Rule, Setting
from ato_gym.envs.layers import MEANING, layers_of
from ato_gym.validation import positive


def OrderUpTo(env: Any, around: str | ArrayLike | Any = "best-ibs", reach: float = 2.0) -> Any:
    """An order action `a` orders up to `level + a·reach·σ√L`, with σ√L at least 1.

    `around` gives the levels: a baseline's name, a policy that has `.levels`, or the numbers. The
    name `best-ibs` gives the same levels in every release; pass that policy for today's best.
    """
    base, given = base_of(env), around
    if isinstance(around, str):
        given = _ordering_named(around, base)
    if callable(given) and not hasattr(given, "levels"):
        raise ValueError(f"{around!r} has no levels; use best-ibs, ibs, iss or your own numbers")
    levels = BaseStock(base.system, getattr(given, "levels", given)).levels
    half = {"wrapper": "OrderUpTo", "around": levels.tolist(), "reach": positive("reach", reach)}
    return _wrapped(env, ordering=half | _season_of(getattr(given, "ordering", given)))


def OrderingOnly(env: Any, allocation: str | Rule = "lp") -> Any:
    """The action is the orders alone, and the rule `allocation` serves."""
    return _wrapped(env, serving={"wrapper": "OrderingOnly", "allocation": allocation})


def AllocationOnly(env: Any, ordering: str | Rule = "best-ibs") -> Any:
    """The action is the allocation alone, and the rule or baseline `ordering` orders."""
    base, given = base_of(env), getattr(ordering, "ordering", ordering)
    rule = _ordering_named(given, base)
    described: dict[str, Any] = {"ordering": given}
    if type(rule) is BaseStock or (type(rule) is Scheduled and rule.targets.are_base_stocks):
        described = {"levels": rule.levels.tolist()} | _season_of(rule)
    return _wrapped(env, ordering={"wrapper": "AllocationOnly"} | described)


def _season_of(rule: Any) -> dict[str, Any]:
    offsets = offsets_of(rule, 1)
    return {"offsets": offsets.tolist()} if offsets.any() else {}


def _ordering_named(name: str | Rule, base: Any) -> Rule:
    """Here `best-ibs` means levels that no release changes: models were trained on them.

    Systems with features have always had their levels recorded.
    """
    if isinstance(name, str) and name.partition("+")[0] == "best-ibs" and not base.system.features:
        setting = Setting(base.system, base.review, name.partition("+")[2] or "lp")
        return BaseStock(base.system, searched_levels(setting))
    return baselines.make(name, base.system, review=base.review).ordering


class _Translating:
    env: Any

    def _translate_by(self, ordering: Half, serving: Half) -> gym.spaces.Box:
        self.translator = Translator(base_of(self.env), ordering, serving)
        setattr(self, MEANING, self.translator.meaning)
        return self.translator.action_space

    def reset(self, *, seed: Any = None, options: dict[str, Any] | None = None) -> Any:
        first = self.env.reset(seed=seed, options=options)
        self.translator.restart()
        return first

    def step(self, action: Any) -> Any:
        return self.env.step(self.translator.decision(action))


class TranslatedEnv(_Translating, gym.Wrapper[Any, Any, Any, Any], gym.utils.RecordConstructorArgs):
    """A stored spec names this class and its arguments, so they must stay as they are."""

    def __init__(self, env: Any, ordering: Half = None, serving: Half = None) -> None:
        halves: dict[str, Any] = {"ordering": ordering, "serving": serving}
        gym.utils.RecordConstructorArgs.__init__(self, _disable_deepcopy=True, **halves)
        gym.Wrapper.__init__(self, env)
        self.action_space = self._translate_by(ordering, serving)


class _TranslatedVectorEnv(_Translating, gym.vector.VectorWrapper):
    def __init__(self, env: Any, ordering: Half = None, serving: Half = None) -> None:
        gym.vector.VectorWrapper.__init__(self, env)
        self.single_action_space = self._translate_by(ordering, serving)
        self.action_space = batch_space(self.single_action_space, env.num_envs)


def _wrapped(env: Any, **changed: Half) -> Any:
    """The outermost wrapper makes the whole decision, so it takes over the inner ones' halves."""
    base_of(env)
    inner = (vars(layer).get("translator") for layer in layers_of(env))
    halves = next((each.halves for each in inner if isinstance(each, Translator)), {}) | changed
    if isinstance(env, gym.Env):
        return TranslatedEnv(env, **halves)
    if isinstance(env, gym.vector.VectorEnv):
        return _TranslatedVectorEnv(env, **halves)
    from ato_gym.agents.sb3_wrapper import TranslatedVecEnv

    return TranslatedVecEnv(env, **halves)
