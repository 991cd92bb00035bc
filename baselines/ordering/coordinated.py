"""The best independent rule, with hold-backs for late partners where those are seen to pay.

The independent rule is base stocks, or else (s, S) or capped base stocks if that is cheaper.
Gradient descent tunes the hold-backs. Under lots and lost sales, a search then tunes them together
with the levels, lots and caps.
"""

from contextlib import suppress

from ato_gym.baselines.allocation import allocation_rule
from ato_gym.baselines.joint_search import searched_jointly, table_moves
from ato_gym.baselines.ordering.best_ibs import best_ibs
from ato_gym.baselines.ordering.hold_backs import hold_back_moves, search_starts
from ato_gym.baselines.ordering.rosling import Rosling
from ato_gym.baselines.ordering.with_features import capped, may_wait_to_reorder, s_s
from ato_gym.baselines.rule import Baseline, Rule, Setting, remembered
from ato_gym.baselines.selection import cheapest_ordering
from ato_gym.baselines.tuning.grid import fits_the_engine, grid_of
from ato_gym.baselines.tuning.levels import tuned_hold_back
from ato_gym.model.features import LOST_SALES
from ato_gym.model.system import System
from ato_gym.simulation.coordination import CoordinatedOrdering
from ato_gym.simulation.order_up_to import OrderUpToRule

# The features whose effect the engine's gradients miss, so that a search follows the descent.
_SEARCHED_UNDER = {"order_costs", "minimum_orders", "pack_sizes", LOST_SALES}


def coordinated(setting: Setting) -> Rule:
    """Rosling's policy for one product. Else the best independent rule, holding back if it pays."""
    return rosling_if_optimal(setting) or _cheapest_found(setting)


@remembered
def _cheapest_found(setting: Setting) -> Rule:
    candidates = [by_descent(setting), *by_search(setting, allocation_rule(setting))]
    return cheapest_ordering(setting, candidates)


def rosling_if_optimal(setting: Setting) -> Rosling | None:
    """That is for one product and no features."""
    if setting.system.sells.sum() == 1 and not setting.system.features:
        # Its demand or its costs may be beyond the serial recursion.
        with suppress(ValueError):
            return Rosling(setting)
    return None


@remembered
def best_independent(setting: Setting) -> OrderUpToRule:
    """The cheapest of the tuned rules under which each component looks at its own position only."""
    # `s_s` and `capped` each give base stocks, unless they have something cheaper.
    candidates = [s_s(setting)] if may_wait_to_reorder(setting.system) else []
    if LOST_SALES in setting.system.features:
        candidates.append(capped(setting))
    return cheapest_ordering(setting, candidates or [best_ibs(setting)])


@remembered
def by_descent(setting: Setting) -> OrderUpToRule | CoordinatedOrdering:
    """The best independent rule, or the one that gradient descent gives if that is cheaper."""
    independent = best_independent(setting)
    if not _may_hold_back(setting.system):
        return independent
    candidates: list[OrderUpToRule | CoordinatedOrdering] = [independent, _descended(setting)]
    return cheapest_ordering(setting, candidates)


def by_search(setting: Setting, allocation: Rule) -> list[Rule]:
    """What each search ends at, while `allocation` serves; nothing where descent suffices."""
    system, found = setting.system, []
    if _SEARCHED_UNDER.isdisjoint(system.features) or not _may_hold_back(system):
        return []
    for starts in search_starts(setting, _descended(setting), best_independent(setting)):
        moves = hold_back_moves(setting, starts[-1]), table_moves(setting, starts[-1])
        policies = [Baseline(start, allocation) for start in starts]
        found.append(searched_jointly(setting, policies, *moves).ordering)
    return found


@remembered
def _descended(setting: Setting) -> CoordinatedOrdering:
    """The engine plays no caps. It plays reorder points where order costs call for them."""
    system = setting.system
    start = s_s(setting) if "order_costs" in system.features else best_ibs(setting)
    kits = grid_of(system, setting.review).kits
    return CoordinatedOrdering(system, kits, *tuned_hold_back(setting, start))


def _may_hold_back(system: System) -> bool:
    """Whether some product has parts with different lead times, and the engine can play them."""
    parts_by_product = system.bom.T[system.sells] > 0
    has_partners = any(len(set(system.lead_times[parts])) > 1 for parts in parts_by_product)
    return has_partners and fits_the_engine(system)
