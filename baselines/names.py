"""Baselines by name."""

from typing import Any

from numpy.typing import ArrayLike

from ato_gym.baselines.allocation import ALLOCATIONS, allocation_rule
from ato_gym.baselines.classical import BEST, best
from ato_gym.baselines.ordering import ORDERINGS, ordering_rule
from ato_gym.baselines.rule import Baseline, Rule, Setting
from ato_gym.files import SystemLike, as_system
from ato_gym.simulation import check_review, natural_review, simulator_for
from ato_gym.validation import count, positive

_MOST_EFFORT = 1000


def make(
    name: str | Rule,
    system: SystemLike,
    allocation: str | Rule = "lp",
    *,
    levels: ArrayLike | None = None,
    review: str | None = None,
    seed: int = 0,
    effort: float = 1.0,
) -> Baseline:
    """The policy with ordering rule `name`. Either rule may be your own callable.

    Orderings are `ibs`, `best-ibs`, `coordinated`, `iss`, `rosling`, `sp`, `s-S`, `capped`,
    `random`, and `base-stock` with your `levels`. Allocations are `lp`, `priority`, `lookahead`,
    `fifo` and `fcfs`; `"iss+fcfs"` names both at once, and `best` is the cheapest pair. Every
    policy runs on both clocks. `review` is the one that it is tuned for: periodic by default, if
    the lead times are whole. `seed` is for that tuning and for sampled programs, and `effort`
    multiplies the length of its gradient descents.
    """
    system = as_system(system)
    if isinstance(name, str) and "+" in name:
        if allocation != "lp":
            raise ValueError(f"{name!r} names an allocation already; leave allocation= out")
        name, allocation = name.split("+", 1)
    review = check_review(review or natural_review(system))
    if system.features:
        simulator_for(review).check(system)
    setting = Setting(system, review, allocation, count("seed", seed, 0), checked_effort(effort))
    if name == BEST:
        if allocation != "lp" or levels is not None:
            raise ValueError(f"{BEST} chooses its own allocation and levels; leave those out")
        return best(setting)
    serving = allocation_rule(setting)
    return Baseline(ordering_rule(name, setting, levels), serving)


def checked_effort(effort: Any) -> float:
    if positive("effort", effort) > _MOST_EFFORT:
        raise ValueError(f"effort is {effort:g}; 1 is the default, and the most is {_MOST_EFFORT}")
    return float(effort)


def is_baseline(name: Any) -> bool:
    ordering, _, allocation = str(name).partition("+")
    return name == BEST or (ordering in ORDERINGS and (allocation or "lp") in ALLOCATIONS)
