"""`best`: the cheapest pair of a classical ordering rule and an allocation rule."""

from typing import NamedTuple

from ato_gym.baselines.allocation import RESERVE, SERVE_BY_COST, allocation_rule
from ato_gym.baselines.allocation.lookahead import Lookahead
from ato_gym.baselines.joint_search import is_small
from ato_gym.baselines.ordering.coordinated import by_descent, by_search, rosling_if_optimal
from ato_gym.baselines.ordering.rosling import Rosling
from ato_gym.baselines.ordering.sp import SP
from ato_gym.baselines.reserves import retuned, tuned_reserves
from ato_gym.baselines.rule import Baseline, Rule, Setting, remembered
from ato_gym.baselines.selection import Contest
from ato_gym.baselines.tunings import Tuning
from ato_gym.bounds import multi_stage
from ato_gym.simulation.order_up_to import OrderUpToRule


class Pair(NamedTuple):
    """A `policy`, and the name of its `allocation` rule."""

    policy: Baseline
    allocation: str

    @property
    def names(self) -> tuple[str, str]:
        """The names of the two rules. The ordering's is the simplest that has its form."""
        return _name_of(self.policy.ordering), self.allocation


def cheapest_pair(setting: Setting) -> Pair:
    """The policy `best`, for a setting whose allocation has a name."""
    tuning = _cheapest_tuning(setting)
    return Pair(tuning.policy(setting), tuning.allocation)


@remembered
def _cheapest_tuning(setting: Setting) -> Tuning:
    return Tuning.of(*_contested(setting))


def _contested(setting: Setting) -> Pair:
    """A candidate takes the lead only if it is clearly cheaper.

    The orderings that need no search come first, under the setting's allocation, and then the other
    allocations. Hold-backs are searched under the one that wins. Last, the ordering and the
    reserves are searched together.
    """
    system = setting.system

    def pair(ordering: Rule, allocation: str) -> Pair:
        serving = allocation_rule(setting._replace(allocation=allocation))
        return Pair(Baseline(ordering, serving), allocation)

    if rosling := rosling_if_optimal(setting):
        return pair(rosling, str(setting.allocation))
    tuned = by_descent(setting)
    leader = pair(tuned, str(setting.allocation))
    contest = Contest(setting, leader.policy)

    def challenge(other: Pair) -> Pair:
        return other if contest.is_won_by(other.policy) else leader

    # Where the program is sampled, `sp` takes long to build and is only as good as its cuts.
    if not system.features and multi_stage.is_exact(system):
        leader = challenge(pair(SP(setting), leader.allocation))
    for other in SERVE_BY_COST:
        if other != setting.allocation and system.sells.sum() > 1:
            leader = challenge(pair(leader.policy.ordering, other))
    if reserve := tuned_reserves(setting, leader.policy.ordering):
        leader = challenge(Pair(Baseline(leader.policy.ordering, reserve), RESERVE))

    # `lookahead` is ten times too slow for a search, and reserves do much the same.
    serving = leader.policy.allocation
    if isinstance(serving, Lookahead):
        serving = reserve or allocation_rule(setting)
    for searched in by_search(setting, serving):
        leader = challenge(leader._replace(policy=Baseline(searched, leader.policy.allocation)))

    # `sp` has no levels that could make way for reserves, so the tuned rule stands in for it.
    is_sp = isinstance(leader.policy.ordering, SP)
    if reserve and (leader.allocation == RESERVE or (is_small(setting) and not is_sp)):
        ordering = tuned if is_sp else leader.policy.ordering
        leader = challenge(Pair(retuned(setting, ordering, reserve, may_cap=True), RESERVE))
    return leader


def _name_of(rule: Rule) -> str:
    if isinstance(rule, SP):
        return "rosling" if isinstance(rule, Rosling) else "sp"
    if not isinstance(rule, OrderUpToRule):
        return "coordinated"
    if rule.are_base_stocks:
        return "best-ibs"
    return "s-S" if (rule.lot_sizes > 1).any() else "capped"
