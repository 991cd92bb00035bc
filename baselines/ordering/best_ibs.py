"""The best independent base stocks that we can find.

Gradient descent moves all levels at once, and so works at any size. But it plays divisible units
under `priority`. Where single units or the allocation matter, a search on the simulator goes first.
"""

from ato_gym.baselines.allocation import SERVE_BY_COST
from ato_gym.baselines.ordering.iss import iss
from ato_gym.baselines.ordering.searched import searched_levels
from ato_gym.baselines.ordering.with_features import tuned_base_stocks
from ato_gym.baselines.rule import Setting, remembered
from ato_gym.baselines.selection import cheapest_ordering
from ato_gym.baselines.tuning.levels import tuned_levels
from ato_gym.bounds.two_stage.levels import best_levels
from ato_gym.model.kits import Kits
from ato_gym.model.system import System
from ato_gym.simulation import simulator_for
from ato_gym.simulation.order_up_to import OrderUpToRule
from ato_gym.simulation.state import check_slots

# The search can afford to move every level for up to about the first number of kits. Up to the
# second, it still finds whole levels that descent misses.
_FEW_KITS, _SOME_KITS = 16, 40
# A kit is *coarse* if its σ√L is less than what so many products use of it. That matters once such
# kits have this share of Σ h·σ√L.
_COARSE_PRODUCTS, _COARSE_SHARE = 4, 0.1
# A kit is *fine* if its σ√L is more than what so many products use. If nearly all is fine, the
# search finds nothing that descent would not, and it is spared beyond the second number of kits.
_FINE_PRODUCTS, _VERY_FEW_KITS = 50, 4


@remembered
def best_ibs(setting: Setting) -> OrderUpToRule:
    """The tuned base stocks, which follow any season or regimes."""
    system = setting.system
    if system.features:
        return tuned_base_stocks(setting)
    if setting.review == "periodic":
        check_slots(system)
    searches = _suits_the_search(system) or setting.allocation not in SERVE_BY_COST
    levels = searched_levels(setting._replace(effort=1.0)) if searches else iss(setting).levels
    start = OrderUpToRule.base_stocks(levels)
    if searches and system.sells.sum() == 1 and not best_levels(system).error:
        return start  # With one product every allocation is perfect, and these levels are exact.
    simulator_for(setting.review).check(system)
    return cheapest_ordering(setting, [start, start.replace(levels=tuned_levels(setting, levels))])


def _suits_the_search(system: System) -> bool:
    kits = Kits.of(system, system.components_in_use)
    stakes = kits.holding * kits.window_sd
    is_coarse = kits.window_sd < _COARSE_PRODUCTS * kits.rows.max(axis=1)[kits.row]
    is_lumpy = stakes[is_coarse].sum() > _COARSE_SHARE * stakes.sum()
    is_fine = kits.window_sd > _FINE_PRODUCTS * kits.rows.max(axis=1)[kits.row]
    if len(kits) > _VERY_FEW_KITS and stakes[~is_fine].sum() < _COARSE_SHARE * stakes.sum():
        return False
    return len(kits) <= (_SOME_KITS if is_lumpy else _FEW_KITS)
