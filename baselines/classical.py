"""`best`: the cheapest pair of a classical ordering rule and an allocation rule."""

from collections.abc import Callable

from ato_gym.baselines.allocation import SERVE_BY_COST
from ato_gym.baselines.ordering.coordinated import coordinated
from ato_gym.baselines.ordering.rosling import Rosling
from ato_gym.baselines.ordering.with_features import may_wait_to_reorder
from ato_gym.baselines.rule import Baseline, Setting
from ato_gym.baselines.selection import Contest
from ato_gym.bounds import multi_stage
from ato_gym.model.features import LOST_SALES
from ato_gym.simulation.coordination import CoordinatedOrdering


def cheapest_pair(setting: Setting, policy_of: Callable[[str, str], Baseline]) -> tuple[str, str]:
    """The names of the two rules. A candidate takes the lead only if it is clearly cheaper.

    Orderings are tried first, under the setting's allocation, and then the other allocations.
    `policy_of` makes a pair from its names.
    """
    system = setting.system
    rule, allocation = coordinated(setting), str(setting.allocation)
    if isinstance(rule, Rosling):
        return "rosling", allocation
    leader = "coordinated" if isinstance(rule, CoordinatedOrdering) else "best-ibs", allocation
    contest = Contest(setting, policy_of(*leader))

    def challenge(pair: tuple[str, str]) -> tuple[str, str]:
        return pair if contest.is_won_by(policy_of(*pair)) else leader

    # Where the program is sampled, `sp` takes long to build and is only as good as its cuts.
    if not system.features and multi_stage.is_exact(system):
        leader = challenge(("sp", allocation))
    if may_wait_to_reorder(system):
        leader = challenge(("s-S", allocation))
    if LOST_SALES in system.features:
        leader = challenge(("capped", allocation))
    for other in SERVE_BY_COST:
        if other != allocation and system.sells.sum() > 1:
            leader = challenge((leader[0], other))
    return leader
