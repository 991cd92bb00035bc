"""Base stocks from a local search on the simulator, with the allocation that they are for.

These are also the default levels of the action wrappers. A model that was trained under those means
its orders relative to them, so what this module returns must never change.
"""

from ato_gym.baselines.allocation import allocation_rule
from ato_gym.baselines.ordering.iss import iss
from ato_gym.baselines.rule import Baseline, Setting, remembered
from ato_gym.baselines.search import improve_levels
from ato_gym.bounds.splitting import by_rows
from ato_gym.bounds.two_stage.levels import best_levels
from ato_gym.runtime import effort
from ato_gym.simulation.order_up_to import OrderUpToRule
from ato_gym.simulation.state import check_slots
from ato_gym.validation import Array, frozen, nearest


@remembered
def searched_levels(setting: Setting) -> Array:
    """Levels by component, from the best of three starts.

    Those are the best levels under perfect allocation, `iss`, and the split bound's.
    """
    system = setting.system
    if setting.review == "periodic":
        check_slots(system)
    under_perfect_allocation = best_levels(system)
    levels = nearest(under_perfect_allocation.levels)
    if system.sells.sum() == 1 and not under_perfect_allocation.error:
        return frozen(levels)  # With one product every allocation is perfect.
    allocation = allocation_rule(setting)

    def policy_with(levels: Array) -> Baseline:
        return Baseline(OrderUpToRule.base_stocks(levels), allocation)

    starts = [levels, iss(setting).levels, nearest(by_rows(system).levels)]
    return frozen(improve_levels(setting, policy_with, starts, effort.LEVEL_SEARCH))
