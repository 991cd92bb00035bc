"""Wrappers that change what an action means.

Each takes a single environment, a native vector one, or `vec_env`'s form of it. They combine, as in
`OrderingOnly(OrderUpTo(env))`. Put any other action wrapper outside them.
"""

from __future__ import annotations

import warnings
from typing import TYPE_CHECKING, Any, TypeVar, overload

import gymnasium as gym
from gymnasium.vector.utils import batch_space
from numpy.typing import ArrayLike

from ato_gym.agents.order_sizes import checked_sizes, default_sizes, is_flat
from ato_gym.agents.translation import (
    NUMBERS,
    POLICY,
    Half,
    HasChoices,
    Translator,
    base_of,
    description_of,
    is_discrete,
    is_pinned,
)
from ato_gym.baselines.names import make_baseline
from ato_gym.baselines.ordering.searched import searched_levels
from ato_gym.baselines.rule import Rule, Setting
from ato_gym.envs.layers import MEANING, marks_of, translator_in
from ato_gym.simulation.order_up_to import OrderUpToRule, checked_levels
from ato_gym.validation import Array, positive

if TYPE_CHECKING:
    from stable_baselines3.common.vec_env import VecEnv

    from ato_gym.agents.sb3_wrapper import DiscreteVecEnv

# A wrapped environment is of the same kind as the one inside.
Environment = TypeVar("Environment", gym.Env[Any, Any], gym.vector.VectorEnv, "VecEnv")

_LEVELS_ALONE = (
    "OrderUpTo keeps the levels of {!r:.60} and their season, but not the rest of its rule, such "
    "as holding back for late partners, so actions of 0 may cost more than that policy; to start "
    "from hold-backs, use agents.train"
)


def OrderUpTo(
    env: Environment, around: str | ArrayLike | Any = "best-ibs", reach: float = 2.0
) -> Environment:
    """An order action `a` orders up to `level + a·reach·σ√L`, with σ√L at least 1.

    `around` gives the levels: a baseline's name, a policy that has `.levels`, or the numbers. A
    policy's season, caps and distance S − s to its reorder points are kept. Its holding back for
    late partners is not, and a warning says so. On a system without features the name `best-ibs`
    gives the same levels in every release; pass that policy for today's best.

    `around` may also be a model that was trained under this wrapper, for the levels that it had.
    """
    base, given, reach = base_of(env), around, positive("reach", reach)
    if hasattr(around, "predict"):
        return _wrapped(env, ordering=_trained_under(around) | {"reach": reach, "source": NUMBERS})
    if isinstance(around, str):
        given = _ordering_named(around, base)
    if callable(given) and not hasattr(given, "levels"):
        raise ValueError(f"{around!r} has no levels; use best-ibs, ibs, iss or your own numbers")
    levels = checked_levels(base.system, getattr(given, "levels", given)).levels
    half = {"wrapper": "OrderUpTo", "around": levels.tolist(), "reach": reach}
    rule = getattr(given, "ordering", given)
    if callable(rule) and not isinstance(rule, OrderUpToRule):
        warnings.warn(_LEVELS_ALONE.format(around), stacklevel=2)
    if hasattr(rule, "levels"):
        half |= description_of(OrderUpToRule.nearest_to(rule))
    return _wrapped(env, ordering=half | _source_of(around))


def OrderingOnly(env: Environment, allocation: str | Rule = "lp") -> Environment:
    """The action is the orders alone, and the rule `allocation` serves."""
    return _wrapped(env, serving={"wrapper": "OrderingOnly", "allocation": allocation})


def AllocationOnly(env: Environment, ordering: str | Rule = "best-ibs") -> Environment:
    """The action is the allocation alone, and the rule or baseline `ordering` orders."""
    base, given = base_of(env), getattr(ordering, "ordering", ordering)
    rule: Any = _ordering_named(given, base)
    described: dict[str, Any] = {"ordering": given}
    if isinstance(rule, OrderUpToRule):
        described = {"levels": rule.levels.tolist()} | description_of(rule) | _source_of(given)
    return _wrapped(env, ordering={"wrapper": "AllocationOnly"} | described)


@overload
def DiscreteOrders(
    env: gym.Env[Any, Any],
    sizes: Any = None,
    allocation: str | Rule | None = None,
    flat: bool | None = None,
) -> DiscreteEnv: ...
@overload
def DiscreteOrders(
    env: gym.vector.VectorEnv,
    sizes: Any = None,
    allocation: str | Rule | None = None,
    flat: bool | None = None,
) -> DiscreteVectorEnv: ...
@overload
def DiscreteOrders(
    env: VecEnv, sizes: Any = None, allocation: str | Rule | None = None, flat: bool | None = None
) -> DiscreteVecEnv: ...
def DiscreteOrders(
    env: Any, sizes: Any = None, allocation: str | Rule | None = None, flat: bool | None = None
) -> DiscreteEnv | DiscreteVectorEnv | DiscreteVecEnv:
    """The action picks one of a few order sizes for each component, and a rule serves.

    | argument | meaning |
    |---|---|
    | `sizes` | units: one list for all components, or a list for each; by default up to 16 each |
    | `allocation` | the rule that serves: by default that of an inner `OrderingOnly`, or `lp` |
    | `flat` | true: a `Discrete` space of all combinations, in the order of `np.unravel_index`; |
    | | false: a `MultiDiscrete` space; by default true for up to 256 combinations |

    The wrapper has the sizes as `order_sizes`. The default ones are the same in every release.

    Its `action_masks()` are as sb3-contrib's `MaskablePPO` takes them, with a row for each copy of
    a vector. Order days, minimums, packs and capacities can turn several sizes into one order, and
    only the size nearest to that order is allowed. A masked action is no error: the supplier treats
    it as any other request.
    """
    base = base_of(env)
    system = base.system
    sizes = default_sizes(system, base.review) if sizes is None else checked_sizes(system, sizes)
    if allocation is None:
        allocation = (_halves_in(env).get("serving") or {}).get("allocation", "lp")
    return _wrapped(
        env,
        ordering={"wrapper": "DiscreteOrders", "sizes": sizes, "flat": is_flat(sizes, flat)},
        serving={"wrapper": "OrderingOnly", "allocation": allocation},
    )


def _trained_under(model: Any) -> dict[str, Any]:
    for meaning in marks_of(model, MEANING):
        if "around" in (meaning["ordering"] or {}):
            return dict(meaning["ordering"])
    raise ValueError(
        f"around is {model!r:.60}, whose action_space records no levels; give a baseline's name, a "
        "policy or the levels"
    )


def _source_of(given: Any) -> dict[str, str]:
    return {"source": given if isinstance(given, str) else POLICY if callable(given) else NUMBERS}


def _ordering_named(name: str | Rule, base: Any) -> Rule:
    """Here `best-ibs` means levels that no release changes: models were trained on them.

    Systems with features have always had their levels recorded.
    """
    if isinstance(name, str) and is_pinned(name, base.system):
        setting = Setting(base.system, base.review, name.partition("+")[2] or "lp")
        return OrderUpToRule.base_stocks(searched_levels(setting))
    return make_baseline(name, base.system, review=base.review).ordering


class _Translating:
    env: Any

    def _translate_by(self, ordering: Half, serving: Half) -> gym.Space[Any]:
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


class DiscreteEnv(HasChoices, TranslatedEnv):
    """A stored spec names this class too."""

    def action_masks(self) -> Array:
        """True for the actions that are allowed now."""
        return super().action_masks()[0]


class DiscreteVectorEnv(HasChoices, _TranslatedVectorEnv):
    """A native vector environment under `DiscreteOrders`."""


def _halves_in(env: Any) -> dict[str, Half]:
    return getattr(translator_in(env), "halves", {})


def _wrapped(env: Any, **changed: Half) -> Any:
    """The outermost wrapper makes the whole decision, so it takes over the inner ones' halves."""
    base_of(env)
    halves = _halves_in(env) | changed
    inner, outer = _halves_in(env).get("ordering"), halves.get("ordering")
    discrete = is_discrete(outer)
    if inner and outer and is_discrete(inner) != discrete:
        raise ValueError(
            f"env is under {inner['wrapper']}, and {outer['wrapper']} would set its orders too; "
            "use one of the two"
        )
    if isinstance(env, gym.Env):
        return (DiscreteEnv if discrete else TranslatedEnv)(env, **halves)
    if isinstance(env, gym.vector.VectorEnv):
        return (DiscreteVectorEnv if discrete else _TranslatedVectorEnv)(env, **halves)
    from ato_gym.agents.sb3_wrapper import DiscreteVecEnv, TranslatedVecEnv

    return (DiscreteVecEnv if discrete else TranslatedVecEnv)(env, **halves)
