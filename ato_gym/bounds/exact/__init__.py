"""The optimum of a small system under periodic review, by value iteration.

Stock, pipelines and backlogs are the state of a Markov decision process, and orders and allocation
together are its action. Its tables must be cut somewhere. Cut as a relaxation, they give a lower
end for the optimal cost. Cut as a restriction, they give a policy, whose cost is the upper end.
They widen until the two meet. docs/explanation/bounds/optimum.md has the method and the proofs.

| module | holds |
|---|---|
| `family` | what the axes of a table are, and where they are cut |
| `pipelines`, `delays`, `stocks` | a component's axis, its late orders, and all components joined |
| `customers` | the products' axes, and their demand |
| `lone` | a lost product, which needs no axis |
| `sweeps` | the compiled passes along one axis |
| `bellman` | one period, as a chain of those passes |
| `iteration` | value iteration on one pair of tables, with Odoni's bounds |
| `sizes` | first widths, and what tables take before they are built |
| `refusals` | what to tell a user whose system is too large |
| `bracket` | widening the tables until the ends meet |
| `greedy` | the decisions that attain the upper end |
| `overdue` | what those decisions recall of late orders |
"""

import math
from dataclasses import dataclass

import numpy as np

from ato_gym.bounds.bound import Bound, Fallbacks, with_fallbacks
from ato_gym.bounds.digits import cost_ratio_obstacle
from ato_gym.bounds.exact.bracket import Bracket, bracket_of, round_effort
from ato_gym.bounds.exact.family import Family
from ato_gym.bounds.exact.refusals import too_large
from ato_gym.bounds.exact.sizes import first_widths, size_of
from ato_gym.grids import Grid, as_html
from ato_gym.model.features import REGIMES, TERMS_SEASON_AND_LOSSES, in_words
from ato_gym.model.kits import families
from ato_gym.model.system import System
from ato_gym.runtime import effort
from ato_gym.runtime.derived import per_system
from ato_gym.store import stored
from ato_gym.validation import Array, TooLarge

HANDLES = TERMS_SEASON_AND_LOSSES | {REGIMES}
# Ends that lie within this share of the cost are taken for the optimum itself.
TIGHT = 1e-3
_NOT_PROVEN = "the lower end converged as the tables widened, and is not proven"


@dataclass(frozen=True, eq=False, kw_only=True)
class Optimum(Bound):
    """The least cost per period that any policy has under periodic review.

    | attribute | meaning |
    |---|---|
    | `value` | the lower end |
    | `upper` | the upper end: the cost of the policy `optimal` |
    | `is_proven` | whether the lower end is proven; if not, it converged as the tables widened |
    | `is_tight` | whether the ends lie within 0.1% of each other |
    """

    upper: float
    is_proven: bool

    @property
    def is_tight(self) -> bool:
        """Whether the ends lie within 0.1% of each other."""
        return _is_tight(self.value, self.upper)

    def __repr__(self) -> str:
        return f"Optimum({self.value:.6g} to {self.upper:.6g}, {self.method})"

    def _repr_html_(self) -> str:
        lower = "lower end" if self.is_proven else "lower end, not proven"
        rows = [[lower, f"{self.value:,.6g}"], ["upper end", f"{self.upper:,.6g}"]]
        caption = "The least cost of any policy lies between these ends."
        grid = Grid("", caption, ["optimum", "cost per period"], rows)
        return as_html([grid], [f"Method: {self.method}."])


def _is_tight(lower: float, upper: float) -> bool:
    return math.isclose(lower, upper, rel_tol=TIGHT, abs_tol=1e-9)


def optimum_of(system: System, budget: float = effort.OPTIMUM) -> Optimum:
    """`bounds.optimum`, for a `System`, with at most this `budget` of effort."""
    return _optimum(system, budget)


@stored
def _optimum(system: System, budget: float) -> Optimum:
    """It is stored apart from its tables, which may be too large to keep."""
    brackets = brackets_of(system, budget)
    lower, upper = sum(each.lower for each in brackets), sum(each.upper for each in brackets)
    unproven: Fallbacks = [(_NOT_PROVEN, system.components[j]) for j in _hidden_delays(system)]
    method = "the optimum under periodic review, by value iteration"
    method = with_fallbacks(method, unproven) if unproven else f"{method}, with a proven lower end"
    if not _is_tight(lower, upper):
        method += f"; its limits of memory and effort left the ends {1 - lower / upper:.2%} apart"
    return Optimum(lower, 0.0, method, upper=upper, is_proven=not unproven)


def _hidden_delays(system: System) -> list[int]:
    """The components whose orders tell of later delays, if they can be two periods late.

    The orders beyond a cap tell something too, which relaxed tables do not see.
    """
    return [j for j in system.components_in_use.tolist() if system.longest_delays[j] > 1]


@per_system
def families_of(system: System) -> list[Family]:
    """The system's families, which are solved apart."""
    return [Family.of(system, components) for components in families(system)]


def brackets_of(system: System, budget: float = effort.OPTIMUM) -> list[Bracket]:
    """One for each of `families_of`. What `tightest` would settle is not solved a second time."""
    if reason := obstacle(system, budget):
        raise TooLarge(reason)
    if budget > effort.QUICK_OPTIMUM and is_within(system, effort.QUICK_OPTIMUM):
        quick = _brackets(system, effort.QUICK_OPTIMUM)
        if all(bracket.is_final for bracket in quick):
            return quick
    return _brackets(system, budget)


@stored
def _brackets(system: System, budget: float) -> list[Bracket]:
    """The families share the `budget` by what their first tables take."""
    needs = _first_efforts(system)
    shares = zip(families_of(system), budget * needs / needs.sum(), strict=True)
    return [bracket_of(family, share) for family, share in shares]


@stored
def _first_efforts(system: System) -> Array:
    return np.array([round_effort(family, first_widths(family)) for family in families_of(system)])


def obstacle(system: System, budget: float = effort.OPTIMUM) -> str:
    """Why the optimum is not to be had within the `budget`, with a remedy; or "" if it is."""
    if is_within(system, budget):
        return ""
    if reason := _unsolvable(system):
        return reason
    sizes = [size_of(family, first_widths(family)) for family in families_of(system)]
    largest = max(range(len(sizes)), key=lambda k: sizes[k].effort)
    return too_large(families_of(system)[largest], _first_efforts(system).sum() / budget)


def is_within(system: System, budget: float) -> bool:
    """Whether there is no `obstacle`. That takes a while to put into words for a large system."""
    return not _unsolvable(system) and bool(_first_efforts(system).sum() <= budget)


def _unsolvable(system: System) -> str:
    """An obstacle that no budget removes."""
    if system.demand.is_hidden:
        return (
            "the optimum is not solved for under hidden regimes, whose chances would be part of "
            "the state; use bounds.tightest, or give observed=True"
        )
    if unknown := system.features_beyond(HANDLES):
        return f"the optimum is not solved for under {in_words(unknown)}; leave that out"
    if not system.has_whole_lead_times:
        return "the optimum is for periodic review; give lead times in whole periods"
    return cost_ratio_obstacle(system)


def affordable_optimum(system: System) -> Optimum | None:
    """The optimum for `solve` and `train`, if its ends meet in about half a minute."""
    if not is_within(system, effort.AFFORDABLE_OPTIMUM):
        return None
    optimum = optimum_of(system, effort.AFFORDABLE_OPTIMUM)
    return optimum if optimum.is_tight else None


def quick_optimum(system: System) -> Optimum | None:
    """The optimum for `tightest`, if it takes a moment and its lower end is proven.

    It bounds continuous review too. Look at any such policy once a period: a periodic one can place
    all orders of the past period at once, and so have the same stock and backlog at those instants.
    """
    if _hidden_delays(system) or not is_within(system, effort.QUICK_OPTIMUM):
        return None
    return optimum_of(system, effort.QUICK_OPTIMUM)
