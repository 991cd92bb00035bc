"""The best base stocks, with hold-backs for late partners where those are seen to pay."""

from contextlib import suppress

from ato_gym.baselines.ordering.best_ibs import best_ibs
from ato_gym.baselines.ordering.rosling import Rosling
from ato_gym.baselines.rule import Rule, Setting, remembered
from ato_gym.baselines.selection import cheapest_ordering
from ato_gym.baselines.tuning.grid import fits_the_engine, grid_of
from ato_gym.baselines.tuning.levels import tuned_hold_back
from ato_gym.model.system import System
from ato_gym.simulation.coordination import CoordinatedBaseStock, CoordinatedOrdering


def coordinated(setting: Setting) -> Rule:
    """Rosling's policy for one product. Else the best base stocks, holding back if that pays."""
    if setting.system.sells.sum() == 1 and not setting.system.features:
        # Its demand or its costs may be beyond the serial recursion.
        with suppress(ValueError):
            return Rosling(setting)
    rule = coordination_if_cheaper(setting)
    return best_ibs(setting) if rule is None else _holding_back(setting, rule)


@remembered
def coordination_if_cheaper(setting: Setting) -> CoordinatedBaseStock | None:
    """The tuned coordinated base stock, or None unless it is cheaper than the best plain one."""
    if not (_has_partners(setting.system) and fits_the_engine(setting.system)):
        return None
    plain = best_ibs(setting)
    rule = tuned_hold_back(setting, plain.levels, plain.offsets)
    candidates: list[Rule] = [plain, _holding_back(setting, rule)]
    return None if cheapest_ordering(setting, candidates) is plain else rule


def _has_partners(system: System) -> bool:
    """Whether some product has parts with different lead times."""
    return any(len(set(system.lead_times[parts > 0])) > 1 for parts in system.bom.T[system.sells])


def _holding_back(setting: Setting, rule: CoordinatedBaseStock) -> CoordinatedOrdering:
    system = setting.system
    offsets = best_ibs(setting).offsets
    return CoordinatedOrdering(system, grid_of(system, setting.review).kits, rule, offsets)
