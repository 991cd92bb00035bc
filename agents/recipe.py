"""Every choice behind a training run."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ato_gym.baselines.allocation import ALLOCATIONS, RESERVE, SERVE_BY_COST
from ato_gym.baselines.names import BEST, GENERAL, is_baseline
from ato_gym.baselines.rule import Setting
from ato_gym.envs.parts.adjoint import NOT_DIFFERENTIABLE
from ato_gym.model.features import LOST_SALES, TERMS_DEMAND_AND_LOSSES, Handled
from ato_gym.model.system import System
from ato_gym.simulation import check_review, simulator_for
from ato_gym.validation import count, one_of, positive


class _Defaults(NamedTuple):
    """An algorithm's `steps` on a small system, its learning rate, the reach of an action, and the
    features that it `handles`."""

    steps: int
    learning_rate: float
    reach: float
    handles: Handled


ROLLOUTS, BOTH = "rollouts", "both"
_DEFAULTS = {
    ROLLOUTS: _Defaults(300_000_000, 6e-3, 8.0, TERMS_DEMAND_AND_LOSSES),
    "ppo": _Defaults(2_000_000, 3e-3, 8.0, TERMS_DEMAND_AND_LOSSES),
    "sac": _Defaults(200_000, 1e-3, 1.5, TERMS_DEMAND_AND_LOSSES),
    "pathwise": _Defaults(6_000_000, 1e-2, 8.0, TERMS_DEMAND_AND_LOSSES),
}
TUNED_STARTS = (BEST, GENERAL)
_LEARNED = ("ordering", "allocation", BOTH)
_STARTS = ("best-ibs", "ibs", "iss", *TUNED_STARTS)
# A start that is tuned already gets this share of the steps and, on a large system, of the rate.
_TUNED_STEPS, _TUNED_RATE = 1 / 4, 0.2
# Above this many components, a rollout for each decision takes too long, and pathwise gradients are
# far better than PPO's. Steps also get dearer there, so there are fewer, down to this share.
_SMALL, _LEAST_SHARE = 8, 1 / 100
# A step under continuous review takes about this many times as long.
_CONTINUOUS = 3
# The hidden layers of a network that moves levels, and of one that sees the whole state.
_WIDTH, _WHOLE_STATE_WIDTH = 16, 32
# Gradients of the whole state take so many orders, over all components. Their time grows with the
# components and products, of which they follow at most so many.
_DIFFERENTIATED_ORDERS, _MOST_DIFFERENTIATED = 30_000_000, (200, 40)


@dataclass(frozen=True, kw_only=True)
class Recipe:
    """The choices of a training run. A field that is left as None is chosen for the system.

    | field | meaning |
    |---|---|
    | `algo` | the learner: `rollouts`, `pathwise`, `ppo` or `sac`. By default it is `rollouts` up |
    | | to 8 components, or `ppo` with continuous review, `fifo`, `fcfs` or imitation. Above 8 it |
    | | is `pathwise`, or `ppo` if there are lots |
    | `learn` | `ordering`, `allocation` or `both`. `both` is the default only of `rollouts` |
    | `around` | the policy from which learning starts: `ibs`, `iss`, `best-ibs`, `best` or |
    | | `general`. By default it is `best` for `rollouts` and under features. For `pathwise` above |
    | | 8 components it is `general`, unless `best` costs over 1% less. Otherwise it is |
    | | `best-ibs`. If you leave it as None, `ppo` also tries nested lots |
    | `allocation` | the rule that serves; by default that of `best` around `best` or `general`, |
    | | and otherwise `lp` |
    | `review` | the clock: `periodic` or `continuous` |
    | `imitate` | the name of a classical policy whose orders are copied first |
    | `steps`, `minutes` | training ends at whichever comes first |
    | `seed` | the training seed |
    | `learning_rate` | at the start; it falls linearly to 0 |
    | `width` | of the network's two hidden layers |
    | `reach` | the largest move of a level, in standard deviations; `rollouts` has no such limit |
    """

    algo: str | None = None
    learn: str | None = None
    review: str = "periodic"
    around: str | None = None
    allocation: str | None = None
    imitate: str | None = None
    steps: int | None = None
    minutes: float | None = None
    seed: int = 0
    learning_rate: float | None = None
    width: int | None = None
    reach: float | None = None

    def __post_init__(self) -> None:
        one_of("algo", "ppo" if self.algo is None else self.algo, _DEFAULTS)
        for name, choices in (
            ("learn", _LEARNED),
            ("around", _STARTS),
            ("allocation", ALLOCATIONS),
        ):
            if getattr(self, name) is not None:
                one_of(name, getattr(self, name), choices)
        check_review(self.review)
        for name, least in (("seed", 0), ("width", 1), ("steps", 1)):
            if name == "seed" or getattr(self, name) is not None:
                vars(self)[name] = count(name, getattr(self, name), least)
        for name in ("minutes", "learning_rate", "reach"):
            if getattr(self, name) is not None:
                vars(self)[name] = positive(name, getattr(self, name))
        if self.imitate is not None and not is_baseline(self.imitate):
            raise ValueError(f"imitate is {self.imitate!r}; name a baseline, such as sp or iss")
        if self.learn == "allocation" and (self.algo == "pathwise" or self.imitate):
            raise ValueError(
                "pathwise and imitate learn ordering only; use rollouts, ppo or sac alone"
            )
        if self.learn == BOTH and self.algo not in (None, ROLLOUTS):
            raise ValueError(f"{self.algo} learns ordering or allocation; for both, use rollouts")
        if (self.algo == ROLLOUTS or self.learn == BOTH) and (reason := _against_rollouts(self)):
            raise ValueError(f"rollouts {reason}; use ppo, and learn ordering or allocation")

    def filled_for(self, system: System) -> "Recipe":
        """This recipe with a value for all that was left as None, but for `best`'s allocation."""
        components, orders = len(system.components), self.learn != "allocation"
        if system.features:
            simulator_for(self.review).check(system)
        algo, is_large = self.algo or self._algo_for(system), components > _SMALL
        system.check_handled(_DEFAULTS[algo].handles, algo, "use a baseline that does")
        is_rolled_out, around = algo == ROLLOUTS, "best-ibs"
        if is_rolled_out:
            around = BEST
        elif orders and not self.imitate:
            is_for_general = algo == "pathwise" and is_large
            around = BEST if system.features else GENERAL if is_for_general else around
        around = self.around or around
        defaults, is_tuned = _DEFAULTS[algo], around in TUNED_STARTS
        is_gentle = is_tuned and is_large and not is_rolled_out
        rate = defaults.learning_rate * (_TUNED_RATE if is_gentle else 1)
        chosen = replace(self, algo=algo, around=around)
        width = _WHOLE_STATE_WIDTH if sees_whole_state(chosen, system) else _WIDTH
        return replace(
            chosen,
            learn=self.learn or (BOTH if is_rolled_out else "ordering"),
            width=self.width or width,
            allocation=self.allocation or (None if is_tuned else "lp"),
            steps=self.steps or (None if self.minutes else _steps_for(chosen, system)),
            learning_rate=self.learning_rate or rate,
            reach=self.reach or defaults.reach,
        )

    def _algo_for(self, system: System) -> str:
        is_large = len(system.components) > _SMALL
        if self.learn == BOTH or not (is_large or _against_rollouts(self)):
            return ROLLOUTS
        orders = self.learn != "allocation"
        return "pathwise" if orders and is_large and _is_smooth(system) else "ppo"

    def setting(self, system: System) -> Setting:
        """What the baselines around which the agent learns are built from."""
        return Setting(system, self.review, self.allocation or "lp", self.seed)


def has_rationing(recipe: Recipe) -> bool:
    """Whether the agent of this recipe serves by `Rationing`, and not by a rule or corrections."""
    return recipe.learn == "allocation" and recipe.algo != ROLLOUTS


def gradients_can_follow(recipe: Recipe, system: System) -> bool:
    """Whether orders are to be learned by gradients of the whole state.

    They are under lost sales, where the best order depends on every slot of the pipeline, if the
    cost is smooth and the system is not too large.
    """
    fits = (np.array(system.bom.shape) <= _MOST_DIFFERENTIATED).all()
    is_wanted = recipe.learn != "allocation" and LOST_SALES in system.features
    return bool(is_wanted and _is_smooth(system) and fits and not _against_rollouts(recipe))


def sees_whole_state(recipe: Recipe, system: System) -> bool:
    """Whether a new agent of this recipe has the network of `whole_state`."""
    is_differentiated = recipe.algo == "pathwise" and recipe.around != GENERAL
    return recipe.algo == ROLLOUTS or (is_differentiated and gradients_can_follow(recipe, system))


def _is_smooth(system: System) -> bool:
    return {*system.features}.isdisjoint(NOT_DIFFERENTIABLE)


def _against_rollouts(recipe: Recipe) -> str:
    """Why `rollouts` cannot follow this recipe, or "" if it can."""
    if recipe.review != "periodic":
        return "need periodic review"
    if recipe.allocation not in (None, *SERVE_BY_COST, RESERVE):
        return f"cannot branch the queue of {recipe.allocation}"
    return "start from a rule and imitate none" if recipe.imitate else ""


def _steps_for(recipe: Recipe, system: System) -> int:
    """With the whole state a step takes about as long as its items are many, so there are fewer."""
    steps: float = _DEFAULTS[str(recipe.algo)].steps
    if recipe.algo == ROLLOUTS:
        return int(float(f"{steps / (1 + sum(system.bom.shape)):.2g}"))
    if sees_whole_state(recipe, system):
        return int(float(f"{_DIFFERENTIATED_ORDERS / len(system.components):.2g}"))
    steps /= _CONTINUOUS if recipe.review == "continuous" else 1
    steps *= _TUNED_STEPS if recipe.around in TUNED_STARTS else 1
    size = np.clip(len(system.components) / _SMALL, 1, 1 / _LEAST_SHARE)
    return int(float(f"{steps / size:.1g}"))
