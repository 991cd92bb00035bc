"""`best`: the cheapest pair of a classical ordering rule and an allocation rule."""

from ato_gym.baselines.allocation import SERVE_BY_COST, allocation_rule
from ato_gym.baselines.ordering import ordering_rule
from ato_gym.baselines.ordering.base_stock import BaseStock
from ato_gym.baselines.ordering.coordinated import coordinated
from ato_gym.baselines.ordering.rosling import Rosling
from ato_gym.baselines.rule import Baseline, Setting, remembered
from ato_gym.baselines.selection import Contest
from ato_gym.bounds import multi_stage

BEST = "best"


def best(setting: Setting) -> Baseline:
    return _pair(setting, *best_pair(setting))


@remembered
def best_pair(setting: Setting) -> tuple[str, str]:
    """The rules' names. A candidate takes the lead only if it is clearly cheaper.

    Orderings are tried first, under the setting's allocation, and then the other allocations.
    """
    rule, allocation = coordinated(setting), str(setting.allocation)
    if isinstance(rule, Rosling):
        return "rosling", allocation
    leader = "best-ibs" if isinstance(rule, BaseStock) else "coordinated", allocation
    contest = Contest(setting, _pair(setting, *leader))

    def challenge(*pair: str) -> tuple[str, str]:
        return (pair[0], pair[1]) if contest.is_won_by(_pair(setting, *pair)) else leader

    # Where the program is sampled, `sp` takes long to build and is only as good as its cuts.
    if multi_stage.is_exact(setting.system):
        leader = challenge("sp", allocation)
    for other in SERVE_BY_COST:
        if other != allocation and setting.system.sells.sum() > 1:
            leader = challenge(leader[0], other)
    return leader


def _pair(setting: Setting, ordering: str, allocation: str) -> Baseline:
    serving = allocation_rule(setting._replace(allocation=allocation))
    return Baseline(ordering_rule(ordering, setting), serving)
