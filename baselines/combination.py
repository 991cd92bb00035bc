"""An ordering rule and an allocation rule, joined into a policy."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ato_gym.baselines.allocation import ALLOCATIONS, allocation_rule
from ato_gym.baselines.ordering import ORDERINGS, ordering_rule
from ato_gym.baselines.rule import Rule, Setting, restart
from ato_gym.files import SystemLike, as_system
from ato_gym.simulation import Decision, State, simulator_for
from ato_gym.validation import Array, count


class Baseline:
    """A policy made of two rules, each a callable from `State` to units."""

    def __init__(self, ordering: Rule, allocation: Rule) -> None:
        self.ordering, self.allocation = ordering, allocation

    @property
    def levels(self) -> Array:
        """The order-up-to levels by component, where the ordering rule has them."""
        return self.ordering.levels  # type: ignore[attr-defined]

    def reset(self, copies: int, rng: np.random.Generator) -> None:
        for rule, own in zip((self.ordering, self.allocation), rng.spawn(2), strict=True):
            restart(rule, copies, own)

    def __call__(self, state: State) -> Decision:
        return Decision(self.ordering(state), self.allocation(state))

    def __repr__(self) -> str:
        return f"Baseline({self.ordering!r}, {self.allocation!r})"


def make(
    name: str | Rule,
    system: SystemLike,
    allocation: str | Rule = "lp",
    *,
    levels: ArrayLike | None = None,
    review: str | None = None,
    seed: int = 0,
) -> Baseline:
    """The policy with ordering rule `name`. Either rule may be your own callable.

    Orderings are `ibs`, `best-ibs`, `iss`, `rosling`, `sp`, `random`, and `base-stock` with your
    `levels`. Allocations are `lp`, `priority`, `fifo` and `fcfs`; `"iss+fcfs"` names both at once.
    Every policy runs on both clocks. `review` is the one that `best-ibs` searches on: periodic by
    default, if the lead times are whole. `seed` is for that search and for sampled programs.
    """
    system = as_system(system)
    if isinstance(name, str) and "+" in name:
        if allocation != "lp":
            raise ValueError(f"{name!r} names an allocation already; leave allocation= out")
        name, allocation = name.split("+", 1)
    review = review or ("periodic" if system._whole_periods else "continuous")
    simulator_for(review)
    serving = allocation_rule(allocation, system)
    setting = Setting(system, review, allocation, count("seed", seed, 0))
    return Baseline(ordering_rule(name, setting, levels), serving)


def is_baseline(name: Any) -> bool:
    ordering, _, allocation = str(name).partition("+")
    return ordering in ORDERINGS and (allocation or "lp") in ALLOCATIONS
