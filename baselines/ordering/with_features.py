"""The tuned ordering rules of a system with features: base stocks, (s, S), and capped base stocks.

Each starts from what is best for single components. Gradient descent then moves the levels
together, and a local search on the simulator mends what the engine does not play: whole units, the
allocation, lost sales, and the lot sizes and caps. A step is kept only if the simulator shows it to
be cheaper.
"""

from ato_gym.baselines.allocation import allocation_rule
from ato_gym.baselines.ordering.assortment import smaller_assortments
from ato_gym.baselines.ordering.moves import (
    CAPS,
    FIRST_CAPS,
    LEVELS,
    LOT_SIZES,
    allowed,
    is_coarse,
    moves_by_phase,
    moves_in,
    rule_in,
    search_table,
    with_caps,
)
from ato_gym.baselines.ordering.single_items import myopic_levels, solved_rule
from ato_gym.baselines.rule import Baseline, Setting, remembered
from ato_gym.baselines.search import local_search
from ato_gym.baselines.selection import cheapest_ordering
from ato_gym.baselines.tuning.grid import fits_the_engine
from ato_gym.baselines.tuning.levels import tuned_rule
from ato_gym.model.features import LOST_SALES
from ato_gym.model.system import System
from ato_gym.runtime import effort
from ato_gym.simulation.order_up_to import OrderUpToRule
from ato_gym.validation import Array


def may_wait_to_reorder(system: System) -> bool:
    """Whether it may pay to wait for a reorder point."""
    return bool({"order_costs", "minimum_orders"}.intersection(system.features))


@remembered
def tuned_base_stocks(setting: Setting) -> OrderUpToRule:
    """The tuned levels, with neither reorder points nor caps."""
    system = setting.system
    starts = [OrderUpToRule.base_stocks(myopic_levels(system)), solved_rule(system, False)]
    if system.demand.has_regimes:  # where stock outlasts a regime, value iteration knows better
        starts.reverse()
    return _improved(setting, _descended(setting, cheapest_ordering(setting, starts)), [LEVELS])


@remembered
def s_s(setting: Setting) -> OrderUpToRule:
    """The tuned (s, S) policy, or the tuned base stocks unless it is clearly cheaper."""
    if not may_wait_to_reorder(setting.system):
        raise ValueError(
            "s-S is for order costs or minimum orders, and there are none; use best-ibs"
        )
    start = _descended(setting, solved_rule(setting.system, True))
    tuned = _improved(setting, start, [LEVELS, LOT_SIZES])
    return cheapest_ordering(setting, [tuned_base_stocks(setting), tuned])


@remembered
def capped(setting: Setting) -> OrderUpToRule:
    """The tuned capped base stocks (Xin 2021). Only the parts of lost products get caps."""
    if LOST_SALES not in setting.system.features:
        raise ValueError("capped is for lost sales, and all customers wait here; use best-ibs")
    system, plain = setting.system, tuned_base_stocks(setting)
    starts = with_caps(system, plain, system.in_lost_products, FIRST_CAPS)
    start = cheapest_ordering(setting, starts)
    tuned = _searched(setting, start, moves_in(system, start, [LEVELS, CAPS]))
    return cheapest_ordering(setting, [plain, tuned])


def _descended(setting: Setting, start: OrderUpToRule) -> OrderUpToRule:
    """`start` with its levels moved by gradient descent, if that is clearly cheaper."""
    if not fits_the_engine(setting.system):
        return start
    return cheapest_ordering(setting, [start, tuned_rule(setting, start)])


def _improved(setting: Setting, start: OrderUpToRule, rows: list[int]) -> OrderUpToRule:
    """`start` after a search in these `rows` of its table, and jumps that no small step makes."""
    system = setting.system

    def searched(rule: OrderUpToRule) -> OrderUpToRule:
        rule = _searched(setting, rule, moves_in(system, rule, rows))
        if system.demand.has_regimes or (system.demand.cycle > 1 and is_coarse(system)):
            rule = _searched(setting, rule, moves_by_phase(system, rule))
        return rule

    tuned = searched(start)
    jumps = smaller_assortments(system, tuned)
    if is_coarse(system):
        # Parts that are held as whole kits, or not at all, may be far from any single item's level.
        kits = OrderUpToRule.base_stocks(myopic_levels(system, True))
        jumps += [kits, kits.replace(levels=0 * kits.levels, offsets=0 * kits.offsets)]
    if not jumps:
        return tuned
    return cheapest_ordering(setting, [tuned, searched(cheapest_ordering(setting, jumps))])


def _searched(setting: Setting, start: OrderUpToRule, moves: list[Array]) -> OrderUpToRule:
    """`start`, improved by a local search with these `moves`."""

    def rule_of(table: Array) -> OrderUpToRule:
        return allowed(setting.system, rule_in(table))

    def policy_with(table: Array) -> Baseline:
        return Baseline(rule_of(table), allocation_rule(setting))

    budget = setting.effort * effort.FEATURE_SEARCH
    return rule_of(local_search(setting, policy_with, [search_table(start)], moves, budget))
