"""`best`: the cheapest pair of a classical ordering rule and an allocation rule."""

from ato_gym.baselines.allocation import SERVE_BY_COST, allocation_rule
from ato_gym.baselines.ordering import ordering_rule
from ato_gym.baselines.ordering.beyond import has_lots
from ato_gym.baselines.ordering.coordinated import coordinated
from ato_gym.baselines.ordering.holding_back import HoldingBack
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
    system = setting.system
    rule, allocation = coordinated(setting), str(setting.allocation)
    if isinstance(rule, Rosling):
        return "rosling", allocation
    leader = "coordinated" if isinstance(rule, HoldingBack) else "best-ibs", allocation
    contest = Contest(setting, _pair(setting, *leader))

    def challenge(*pair: str) -> tuple[str, str]:
        return (pair[0], pair[1]) if contest.is_won_by(_pair(setting, *pair)) else leader

    # Where the program is sampled, `sp` takes long to build and is only as good as its cuts.
    if not system.features and multi_stage.is_exact(system):
        leader = challenge("sp", allocation)
    if has_lots(system):
        leader = challenge("s-S", allocation)
    if "lost_sale_costs" in system.features:
        leader = challenge("capped", allocation)
    for other in SERVE_BY_COST:
        if other != allocation and system.sells.sum() > 1:
            leader = challenge(leader[0], other)
    return leader


def _pair(setting: Setting, ordering: str, allocation: str) -> Baseline:
    serving = allocation_rule(setting._replace(allocation=allocation))
    return Baseline(ordering_rule(ordering, setting), serving)
