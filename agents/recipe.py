"""Every choice behind a training run."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ato_gym.baselines.allocation import ALLOCATIONS
from ato_gym.baselines.names import is_baseline
from ato_gym.baselines.rule import Setting
from ato_gym.simulation import check_review, simulator_for
from ato_gym.system import System
from ato_gym.validation import count, one_of, positive


class _Defaults(NamedTuple):
    """An algorithm's `steps` on a small system, its learning rate, and the reach of an action."""

    steps: int
    learning_rate: float
    reach: float


_DEFAULTS = {
    "ppo": _Defaults(2_000_000, 3e-3, 8.0),
    "sac": _Defaults(200_000, 1e-3, 1.5),
    "pathwise": _Defaults(6_000_000, 1e-2, 8.0),
}
# Above this many components, PPO's gradients are too noisy to improve on good base stocks. Steps
# also get dearer there, so there are fewer in proportion, down to this share.
_SMALL, _LEAST_SHARE = 8, 1 / 100
# A step under continuous review takes about this many times as long.
_CONTINUOUS = 3


@dataclass(frozen=True, kw_only=True)
class Recipe:
    """What is left as None is set from the algorithm and the system.

    | field | meaning |
    |---|---|
    | `algo` | `ppo`, `sac` or `pathwise`; `ppo` unless over 8 components and no features |
    | `learn` | `ordering`: offsets from the levels; `allocation`: what to hold back |
    | `around`, `allocation` | the base-stock rule and the allocation rule that learning adjusts |
    | `imitate` | a baseline whose orders are copied first |
    | `steps`, `minutes` | training ends at whichever comes first |
    | `learning_rate` | at the start; it falls linearly to 0 |
    | `width` | of the network's two hidden layers |
    | `reach` | the largest action, in standard deviations |
    """

    algo: str | None = None
    learn: str = "ordering"
    review: str = "periodic"
    around: str = "best-ibs"
    allocation: str = "lp"
    imitate: str | None = None
    steps: int | None = None
    minutes: float | None = None
    seed: int = 0
    learning_rate: float | None = None
    width: int = 16
    reach: float | None = None

    def __post_init__(self) -> None:
        one_of("algo", "ppo" if self.algo is None else self.algo, _DEFAULTS)
        one_of("learn", self.learn, ("ordering", "allocation"))
        one_of("around", self.around, ("best-ibs", "ibs", "iss"))
        one_of("allocation", self.allocation, ALLOCATIONS)
        check_review(self.review)
        for name, least in (("seed", 0), ("width", 1), ("steps", 1)):
            if name != "steps" or self.steps is not None:
                vars(self)[name] = count(name, getattr(self, name), least)
        for name in ("minutes", "learning_rate", "reach"):
            if getattr(self, name) is not None:
                vars(self)[name] = positive(name, getattr(self, name))
        if self.imitate is not None and not is_baseline(self.imitate):
            raise ValueError(f"imitate is {self.imitate!r}; name a baseline, such as sp or iss")
        if self.learn == "allocation" and (self.algo == "pathwise" or self.imitate):
            raise ValueError("pathwise and imitate learn ordering only; use ppo or sac alone")

    def filled_for(self, system: System) -> "Recipe":
        """This recipe with a value for all that was left as None."""
        components = len(system.components)
        if system.features:
            simulator_for(self.review).check(system)
            if self.algo == "pathwise":
                raise ValueError(f"pathwise does not know of {system.features[0]}; use ppo or sac")
        is_for_pathwise = components > _SMALL and self.learn == "ordering" and not system.features
        algo = self.algo or ("pathwise" if is_for_pathwise else "ppo")
        defaults = _DEFAULTS[algo]
        steps = defaults.steps // (_CONTINUOUS if self.review == "continuous" else 1)
        steps = int(float(f"{steps / np.clip(components / _SMALL, 1, 1 / _LEAST_SHARE):.1g}"))
        return replace(
            self,
            algo=algo,
            steps=self.steps or (None if self.minutes else steps),
            learning_rate=self.learning_rate or defaults.learning_rate,
            reach=self.reach or defaults.reach,
        )

    def setting(self, system: System) -> Setting:
        return Setting(system, self.review, self.allocation, self.seed)
