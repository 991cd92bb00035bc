"""The best independent base stocks that a search by simulation finds."""

from ato_gym.baselines.allocation import allocation_rule
from ato_gym.baselines.ordering.base_stock import BaseStock
from ato_gym.baselines.ordering.iss import iss
from ato_gym.baselines.rule import Baseline, Setting
from ato_gym.baselines.search import improve_levels
from ato_gym.bounds.splitting import by_rows
from ato_gym.bounds.two_stage.levels import best_levels
from ato_gym.runtime import effort
from ato_gym.runtime.derived import per_system
from ato_gym.simulation.state import check_slots
from ato_gym.system import System
from ato_gym.validation import Array, frozen, nearest


def best_ibs(setting: Setting) -> BaseStock:
    # A user's allocation rule may change between calls, so only searches under ours are remembered.
    is_ours = isinstance(setting.allocation, str)
    levels = _remembered_search(setting.system, setting) if is_ours else _search(setting)
    return BaseStock(setting.system, levels)


@per_system
def _remembered_search(system: System, setting: Setting) -> Array:
    return frozen(_search(setting))


def _search(setting: Setting) -> Array:
    system = setting.system
    if setting.review == "periodic":
        check_slots(system)
    under_perfect_allocation = best_levels(system)
    levels = nearest(under_perfect_allocation.levels)
    if system.sells.sum() == 1 and not under_perfect_allocation.error:
        return levels  # With one product every allocation is perfect.
    allocation = allocation_rule(setting)

    def policy_with(levels: Array) -> Baseline:
        return Baseline(BaseStock(system, levels), allocation)

    starts = [levels, iss(setting).levels, nearest(by_rows(system).levels)]
    return improve_levels(setting, policy_with, starts, effort.LEVEL_SEARCH)
