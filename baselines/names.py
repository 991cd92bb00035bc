"""The one table of policy names, for Python and for every command.

A name stands for an ordering rule, which an allocation may follow as in `iss+fcfs`, or for a whole
policy. The table builds the baselines. An agent or a policy that follows an order history needs
more than a system, so `agents.sources` and `planning.policies` build those, by the name's `Kind`.
"""

from collections.abc import Callable
from enum import Enum, auto
from typing import Any, NamedTuple, cast

from numpy.typing import ArrayLike

from ato_gym.baselines.allocation import ALLOCATIONS, RESERVE, allocation_rule
from ato_gym.baselines.allocation.reserve import Reserve
from ato_gym.baselines.classical import cheapest_pair
from ato_gym.baselines.optimal import optimal
from ato_gym.baselines.ordering.best_ibs import best_ibs
from ato_gym.baselines.ordering.coordinated import coordinated
from ato_gym.baselines.ordering.ibs import ibs
from ato_gym.baselines.ordering.iss import iss
from ato_gym.baselines.ordering.random_orders import Random
from ato_gym.baselines.ordering.rosling import Rosling
from ato_gym.baselines.ordering.sp import SP
from ato_gym.baselines.ordering.with_features import capped, s_s
from ato_gym.baselines.reserves import may_reserve, retuned, tuned_reserves
from ato_gym.baselines.rule import Baseline, Rule, Setting, made_for
from ato_gym.baselines.tunings import Tuning
from ato_gym.model.features import (
    LOST_SALES,
    NO_FEATURES,
    TERMS_DEMAND_AND_LOSSES,
    Handled,
)
from ato_gym.model.system import System
from ato_gym.simulation import check_review, natural_review, simulator_for
from ato_gym.simulation.order_up_to import checked_levels
from ato_gym.simulation.playing import has_reset
from ato_gym.store import stored
from ato_gym.validation import count, one_of, positive

BEST, OPTIMAL, GIVEN_LEVELS = "best", "optimal", "base-stock"
PRETRAINED, GENERAL = "pretrained", "general"
FORECAST, ROLLING = "forecast", "rolling"
_MOST_EFFORT = 1000


class Kind(Enum):
    """What a name stands for, and so who can build it."""

    ORDERING = auto()  # an ordering rule, from a system
    POLICY = auto()  # a whole baseline, from a system
    LEVELS = auto()  # an ordering rule, from the user's levels
    AGENT = auto()  # a whole policy that ships trained
    HISTORY = auto()  # an ordering rule, from an order history


class Entry(NamedTuple):
    """`build` takes a `Setting`, and gives a rule or a `Baseline`, as the `kind` says.

    An ordering that `is_tuned` is tuned further together with the allocation `reserve`.
    """

    kind: Kind
    build: Callable[[Setting], Any] | None = None
    handles: Handled = NO_FEATURES
    is_tuned: bool = False


def best_pair(setting: Setting) -> tuple[str, str]:
    """The names of the two rules that `best` consists of."""
    return cheapest_pair(setting).names


def _best(setting: Setting) -> Baseline:
    return cheapest_pair(setting).policy


POLICIES = {
    "ibs": Entry(Kind.ORDERING, ibs, TERMS_DEMAND_AND_LOSSES),
    "best-ibs": Entry(Kind.ORDERING, best_ibs, TERMS_DEMAND_AND_LOSSES, is_tuned=True),
    "coordinated": Entry(Kind.ORDERING, coordinated, TERMS_DEMAND_AND_LOSSES, is_tuned=True),
    "iss": Entry(Kind.ORDERING, iss, TERMS_DEMAND_AND_LOSSES),
    "s-S": Entry(Kind.ORDERING, s_s, TERMS_DEMAND_AND_LOSSES, is_tuned=True),
    "capped": Entry(Kind.ORDERING, capped, TERMS_DEMAND_AND_LOSSES, is_tuned=True),
    "rosling": Entry(Kind.ORDERING, Rosling),
    "sp": Entry(Kind.ORDERING, SP),
    "random": Entry(Kind.ORDERING, Random, TERMS_DEMAND_AND_LOSSES),
    BEST: Entry(Kind.POLICY, _best, TERMS_DEMAND_AND_LOSSES),
    OPTIMAL: Entry(Kind.POLICY, optimal, TERMS_DEMAND_AND_LOSSES),
    GIVEN_LEVELS: Entry(Kind.LEVELS, handles=TERMS_DEMAND_AND_LOSSES),
    PRETRAINED: Entry(Kind.AGENT, handles=TERMS_DEMAND_AND_LOSSES),
    GENERAL: Entry(Kind.AGENT, handles=TERMS_DEMAND_AND_LOSSES),
    FORECAST: Entry(Kind.HISTORY, handles=TERMS_DEMAND_AND_LOSSES),
    ROLLING: Entry(Kind.HISTORY, handles=TERMS_DEMAND_AND_LOSSES),
}
# For a name that is given where it cannot be built.
_WHERE_IT_LIVES = {
    Kind.LEVELS: "needs levels=, one per component; with a table of them, use ato-gym backtest",
    Kind.AGENT: "is a trained agent; use agents.pretrained",
    Kind.HISTORY: (
        "follows an order history; use ato-gym backtest or plan, or give its name to backtest or "
        "plan in ato_gym.planning"
    ),
}


def ordering_of(name: str) -> str:
    """The name without any allocation."""
    return name.partition("+")[0]


def kind_of(name: Any) -> Kind | None:
    """What a policy's name stands for; or None if the name, or its allocation, is unknown."""
    first, _, allocation = name.partition("+") if isinstance(name, str) else ("", "", "")
    if first not in POLICIES or (allocation or "lp") not in ALLOCATIONS:
        return None
    kind = POLICIES[first].kind
    if allocation and kind in (Kind.POLICY, Kind.AGENT):
        raise ValueError(
            f"policy is {name!r}, and {first} chooses its own allocation; give {first}"
        )
    return kind


def is_baseline(name: Any) -> bool:
    """Whether it names a policy that needs nothing but a system."""
    return kind_of(name) in (Kind.ORDERING, Kind.POLICY)


def check_handles(name: str, system: System) -> None:
    """Refuse a system with a feature that the policy of this name does not list."""
    remedy = "use a policy that does, such as coordinated or best"
    system.check_handled(POLICIES[ordering_of(name)].handles, ordering_of(name), remedy)


def misplaced(name: str) -> ValueError:
    """The error for a name in the table that needs more than a system."""
    return ValueError(f"{name} {_WHERE_IT_LIVES[POLICIES[ordering_of(name)].kind]}")


def make_baseline(
    name: str | Rule,
    system: System,
    allocation: str | Rule = "lp",
    *,
    levels: ArrayLike | None = None,
    review: str | None = None,
    seed: int = 0,
    effort: float = 1.0,
) -> Baseline:
    """`baselines.make`, for a `System`: the policy with these two rules, or of this name."""
    if isinstance(name, str) and "+" in name:
        if allocation != "lp":
            raise ValueError(f"{name!r} names an allocation already; leave allocation= out")
        name, allocation = name.split("+", 1)
    review = check_review(review or natural_review(system))
    setting = Setting(system, review, allocation, count("seed", seed, 0), checked_effort(effort))
    kind = None if callable(name) else POLICIES[one_of("ordering", name, POLICIES)].kind
    if isinstance(name, str):
        check_handles(name, system)
    if kind is Kind.HISTORY:
        raise misplaced(str(name))
    if system.features:
        simulator_for(review).check(system)
    if kind is Kind.POLICY:
        if allocation != "lp" or levels is not None:
            raise ValueError(f"{name} chooses its own allocation and levels; leave those out")
        return made_for(system, cast(Baseline, _built(str(name), setting)))
    if (kind is Kind.LEVELS) != (levels is not None):
        raise ValueError("base-stock needs levels=, one per component, and no other rule takes any")
    serving = allocation_rule(setting)
    if callable(name):
        return Baseline(name, serving)
    given = None if levels is None else checked_levels(system, levels)
    if allocation == RESERVE and POLICIES[name].is_tuned:
        return made_for(system, _tuned_with_reserves(system, setting, name).policy(setting))
    if allocation == RESERVE:
        return made_for(system, _with_reserves(setting, name, given))
    return made_for(system, Baseline(given or _built(name, setting), serving))


@stored
def _tuned_with_reserves(system: System, setting: Setting, name: str) -> Tuning:
    return Tuning.of(_with_reserves(setting, name, None), RESERVE)


def _with_reserves(setting: Setting, name: str, given: Rule | None) -> Baseline:
    """The ordering of this `name`, or the one that is `given`, and `reserve` tuned with it."""
    system, unrationed = setting.system, setting._replace(allocation="priority")
    # Where all customers wait, caps pay only together with reserves.
    if name == "capped" and LOST_SALES not in system.features and may_reserve(system):
        ordering: Rule = best_ibs(unrationed)
    else:
        ordering = given or _built(name, unrationed)
    if has_reset(ordering):  # orders by chance settle at no cost that could be tuned
        return Baseline(ordering, Reserve(setting))
    reserve = tuned_reserves(setting, ordering)
    if reserve and POLICIES[name].is_tuned:
        return retuned(setting, ordering, reserve, may_cap=name in ("capped", "coordinated"))
    return Baseline(ordering, reserve or Reserve.of(setting, 0 * system.bom))


def _built(name: str, setting: Setting) -> Any:
    build = POLICIES[name].build
    if build is None:
        raise misplaced(name)
    return build(setting)


def checked_effort(effort: Any) -> float:
    """A user's multiplier for the length of tuning, if it is positive and within the limit."""
    if positive("effort", effort) > _MOST_EFFORT:
        raise ValueError(f"effort is {effort:g}; 1 is the default, and the most is {_MOST_EFFORT}")
    return float(effort)
