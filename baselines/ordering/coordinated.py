"""The best base stocks, with hold-backs for late partners where those are seen to pay."""

from contextlib import suppress

from ato_gym.baselines.allocation import allocation_rule
from ato_gym.baselines.ordering.best_ibs import best_ibs
from ato_gym.baselines.ordering.rosling import Rosling
from ato_gym.baselines.rule import Baseline, Rule, Setting, remembered
from ato_gym.baselines.selection import is_cheaper
from ato_gym.baselines.tuning.grid import fits_the_engine, grid_of
from ato_gym.baselines.tuning.levels import tuned_hold_back
from ato_gym.model.system import System
from ato_gym.simulation.coordination import CoordinatedBaseStock, CoordinatedOrdering


def coordinated(setting: Setting) -> Rule:
    if setting.system.sells.sum() == 1 and not setting.system.features:
        # Its demand or its costs may be beyond the serial recursion.
        with suppress(ValueError):
            return Rosling(setting)
    rule = paying_hold_back(setting)
    return best_ibs(setting) if rule is None else _holding_back(setting, rule)


@remembered
def paying_hold_back(setting: Setting) -> CoordinatedBaseStock | None:
    """The tuned rule, if it is cheaper than the best base stocks."""
    if not (_has_partners(setting.system) and fits_the_engine(setting.system)):
        return None
    plain, allocation = best_ibs(setting), allocation_rule(setting)
    rule = tuned_hold_back(setting, plain.levels, plain.offsets)
    challenger = Baseline(_holding_back(setting, rule), allocation)
    return rule if is_cheaper(setting, challenger, Baseline(plain, allocation)) else None


def _has_partners(system: System) -> bool:
    """Whether some product has parts with different lead times."""
    return any(len(set(system.lead_times[parts > 0])) > 1 for parts in system.bom.T[system.sells])


def _holding_back(setting: Setting, rule: CoordinatedBaseStock) -> CoordinatedOrdering:
    system = setting.system
    offsets = best_ibs(setting).offsets
    return CoordinatedOrdering(system, grid_of(system, setting.review).kits, rule, offsets)
