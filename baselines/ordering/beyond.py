"""The tuned ordering rules of a system with features: base stocks, (s, S), and capped base stocks.

Each starts from what is best for single components. Gradient descent then moves the levels
together, and a local search on the simulator mends what the engine does not play: whole units, the
allocation, lost sales, and the gaps and caps. A step is kept only if the simulator shows it to be
cheaper.
"""

import numpy as np

from ato_gym.baselines.allocation import allocation_rule
from ato_gym.baselines.ordering.assortment import smaller_assortments
from ato_gym.baselines.ordering.moves import (
    CAPS,
    GAPS,
    LEVELS,
    is_coarse,
    moves_by_phase,
    moves_in,
    step_sizes,
    table_of,
    targets_in,
)
from ato_gym.baselines.ordering.scheduled import Targets
from ato_gym.baselines.ordering.single_items import myopic_levels, solved_targets
from ato_gym.baselines.rule import Baseline, Rule, Setting, remembered
from ato_gym.baselines.search import local_search
from ato_gym.baselines.selection import Contest
from ato_gym.baselines.tuning.levels import tuned_levels
from ato_gym.baselines.tuning.network import fits_the_engine
from ato_gym.features import UNLIMITED
from ato_gym.runtime import effort
from ato_gym.system import System
from ato_gym.validation import Array, nearest

# The first caps that are tried, in standard deviations above an order cycle's mean usage, each with
# its level's rise in steps.
_FIRST_CAPS = ((0.0, 1), (0.0, 3), (0.5, 1), (1.0, 0))


def has_lots(system: System) -> bool:
    """Whether it may pay to wait for a reorder point."""
    return bool({"order_costs", "minimum_orders"}.intersection(system.features))


def s_s(setting: Setting) -> Rule:
    if not has_lots(setting.system):
        raise ValueError(
            "s-S is for order costs or minimum orders, and there are none; use best-ibs"
        )
    return _s_s_targets(setting).rule(setting.system)


def capped(setting: Setting) -> Rule:
    if "lost_sale_costs" not in setting.system.features:
        raise ValueError("capped is for lost sales, and all customers wait here; use best-ibs")
    return _capped_targets(setting).rule(setting.system)


@remembered
def base_stock_targets(setting: Setting) -> Targets:
    system = setting.system
    starts = [Targets.by_phase(myopic_levels(system)), solved_targets(system, False)]
    return _improved(setting, _descended(setting, _cheapest(setting, starts)), [LEVELS])


@remembered
def _s_s_targets(setting: Setting) -> Targets:
    start = _descended(setting, solved_targets(setting.system, True))
    tuned = _improved(setting, start, [LEVELS, GAPS])
    return _cheapest(setting, [base_stock_targets(setting), tuned])


@remembered
def _capped_targets(setting: Setting) -> Targets:
    """Caps (Xin 2021) are for the parts of products that are lost."""
    system, plain = setting.system, base_stock_targets(setting)
    is_capped, every = system.in_lost_products, system.order_every
    peak = system.mean_usage * every + system.seasonal_surplus(every).max(axis=0)
    starts, rise = [], step_sizes(system, plain)[LEVELS] * is_capped
    for sds, steps in _FIRST_CAPS:
        caps = np.where(
            is_capped, nearest(peak + sds * system.usage_sd * np.sqrt(every)), UNLIMITED
        )
        starts.append(
            _allowed(system, plain._replace(levels=plain.levels + steps * rise, caps=caps))
        )
    start = _cheapest(setting, starts)
    tuned = _searched(setting, start, moves_in(system, start, [LEVELS, CAPS]))
    return _cheapest(setting, [plain, tuned])


def _policy(setting: Setting, targets: Targets) -> Baseline:
    return Baseline(targets.rule(setting.system), allocation_rule(setting))


def _cheapest(setting: Setting, candidates: list[Targets]) -> Targets:
    """A later one takes the lead only if it is clearly cheaper."""
    leader, *others = candidates
    contest = Contest(setting, _policy(setting, leader))
    for other in others:
        is_new = not all(map(np.array_equal, other, leader))
        leader = other if is_new and contest.is_won_by(_policy(setting, other)) else leader
    return leader


def _descended(setting: Setting, start: Targets) -> Targets:
    if not fits_the_engine(setting.system):
        return start
    levels = tuned_levels(setting, start.levels, start.offsets, start.gaps)
    return _cheapest(setting, [start, start._replace(levels=levels)])


def _improved(setting: Setting, start: Targets, rows: list[int]) -> Targets:
    """By a search in these `rows` of the table, and by jumps to where no small step leads."""
    system = setting.system

    def searched(targets: Targets) -> Targets:
        targets = _searched(setting, targets, moves_in(system, targets, rows))
        if system.demand.cycle > 1 and is_coarse(system):
            targets = _searched(setting, targets, moves_by_phase(system, targets))
        return targets

    tuned = searched(start)
    jumps = smaller_assortments(system, tuned)
    if is_coarse(system):
        # Parts that are held as whole kits, or not at all, may be far from any single item's level.
        kits = Targets.by_phase(myopic_levels(system, True))
        jumps += [kits, kits._replace(levels=0 * kits.levels, offsets=0 * kits.offsets)]
    if not jumps:
        return tuned
    return _cheapest(setting, [tuned, searched(_cheapest(setting, jumps))])


def _searched(setting: Setting, start: Targets, moves: list[Array]) -> Targets:
    def targets_of(table: Array) -> Targets:
        return _allowed(setting.system, targets_in(table))

    def policy_with(table: Array) -> Baseline:
        return _policy(setting, targets_of(table))

    budget = setting.effort * effort.FEATURE_SEARCH
    return targets_of(local_search(setting, policy_with, [table_of(start)], moves, budget))


def _allowed(system: System, targets: Targets) -> Targets:
    """A cap must keep up with the customers who wait. Without those, no position is negative."""
    waiting = system.waiting_usage * system.order_every
    caps = np.maximum(targets.caps, np.floor(waiting).astype(np.int64) + 1)
    lowest = np.where(waiting > 0, targets.levels, -targets.offsets.max(axis=0))
    levels = np.maximum(targets.levels, lowest)
    return targets._replace(levels=levels, gaps=np.maximum(targets.gaps, 1), caps=caps)
