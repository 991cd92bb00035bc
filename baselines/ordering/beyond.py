"""The tuned ordering rules of a system with features: base stocks, (s, S), and capped base stocks.

Each starts from what is best for single components. Gradient descent then moves the levels
together, and a local search on the simulator mends what the engine does not play: whole units, the
allocation, lost sales, and the gaps and caps. A step is kept only if the simulator shows it to be
cheaper.
"""

from collections.abc import Iterator

import numpy as np

from ato_gym.baselines.allocation import allocation_rule
from ato_gym.baselines.ordering.scheduled import Targets
from ato_gym.baselines.ordering.single_items import myopic_levels, solved_targets
from ato_gym.baselines.rule import Baseline, Rule, Setting, remembered
from ato_gym.baselines.search import local_search
from ato_gym.baselines.selection import Contest
from ato_gym.baselines.tuning.levels import tuned_levels
from ato_gym.baselines.tuning.network import fits_the_engine
from ato_gym.bounds.itemwise.item import Item
from ato_gym.features import UNLIMITED
from ato_gym.runtime import effort
from ato_gym.system import System
from ato_gym.validation import Array, nearest

# A move changes a level by this share of its window's standard deviation, a gap by this share of
# itself, and a cap by this share of an order cycle's standard deviation. Each is at least a unit.
_LEVEL_STEP, _GAP_STEP, _CAP_STEP = 0.12, 0.15, 0.25
# Moves are tried for so many of the costliest components, and so many products.
_MOST_COMPONENTS, _MOST_PRODUCTS = 40, 20
# The first caps that are tried, in standard deviations above an order cycle's mean usage, each with
# its level's rise in steps.
_FIRST_CAPS = ((0.0, 1), (0.0, 3), (0.5, 1), (1.0, 0))
# The rows of what is searched.
_LEVELS, _GAPS, _CAPS = range(3)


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
    return _searched(setting, _descended(setting, _cheapest(setting, starts)), [_LEVELS])


@remembered
def _s_s_targets(setting: Setting) -> Targets:
    start = _descended(setting, solved_targets(setting.system, True))
    tuned = _searched(setting, start, [_LEVELS, _GAPS])
    return _cheapest(setting, [base_stock_targets(setting), tuned])


@remembered
def _capped_targets(setting: Setting) -> Targets:
    """Caps (Xin 2021) are for the parts of products that are lost."""
    system, plain = setting.system, base_stock_targets(setting)
    is_capped, every = system.in_lost_products, system.order_every
    peak = system.mean_usage * every + system.seasonal_surplus(every).max(axis=0)
    starts, rise = [], _steps(system, plain)[_LEVELS] * is_capped
    for sds, steps in _FIRST_CAPS:
        caps = np.where(
            is_capped, nearest(peak + sds * system.usage_sd * np.sqrt(every)), UNLIMITED
        )
        starts.append(
            _allowed(system, plain._replace(levels=plain.levels + steps * rise, caps=caps))
        )
    tuned = _searched(setting, _cheapest(setting, starts), [_LEVELS, _CAPS])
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


def _searched(setting: Setting, start: Targets, rows: list[int]) -> Targets:
    """Local search in these `rows` of the table of levels, gaps and caps."""
    system = setting.system

    def targets_of(table: Array) -> Targets:
        levels, gaps, caps = table
        return _allowed(system, Targets(levels, start.offsets, gaps, caps))

    first = np.stack([start.levels, start.gaps, start.caps])
    moves = [sign * move for move in _moves(system, start, rows) if move.any() for sign in (1, -1)]
    budget = setting.effort * effort.FEATURE_SEARCH
    return targets_of(
        local_search(
            setting, lambda table: _policy(setting, targets_of(table)), [first], moves, budget
        )
    )


def _allowed(system: System, targets: Targets) -> Targets:
    """A cap must keep up with the customers who wait."""
    waiting = system.waiting_usage * system.order_every
    caps = np.maximum(targets.caps, np.floor(waiting).astype(np.int64) + 1)
    return targets._replace(gaps=np.maximum(targets.gaps, 1), caps=caps)


def _steps(system: System, targets: Targets) -> Array:
    """The size of a move, as a table of levels, gaps and caps."""
    spread = np.array([Item(system, j, 1.0).window_sd for j in range(len(system.components))])
    sizes = [
        _LEVEL_STEP * spread,
        _GAP_STEP * targets.gaps,
        _CAP_STEP * system.usage_sd * np.sqrt(system.order_every),
    ]
    has_lots = (system.order_costs > 0) | (system.minimum_orders > 0)
    moves = np.stack([np.ones(len(spread), bool), has_lots, targets.caps < UNLIMITED])
    return np.maximum(nearest(sizes), 1) * moves * (system.mean_usage > 0)


def _moves(system: System, targets: Targets, rows: list[int]) -> Iterator[Array]:
    """For all components, each costly one, and each product's: each row, and two rows together."""
    steps, n = _steps(system, targets), len(system.components)
    costliest = np.argsort(-system.holding_costs * steps[_LEVELS], kind="stable")[:_MOST_COMPONENTS]
    groups = [np.ones(n, bool), *(np.arange(n) == j for j in costliest)]
    groups += [column > 0 for column in system.bom.T[system.sells][:_MOST_PRODUCTS]]
    only = np.eye(len(steps), dtype=np.int64)[:, :, None]
    for group in groups:
        for row in rows:
            yield only[row] * steps * group
        if _GAPS in rows:  # S moves and s stays
            yield (only[_LEVELS] + only[_GAPS]) * steps[_GAPS] * group
        if _CAPS in rows:  # a lower cap calls for a higher level
            yield (only[_LEVELS] - only[_CAPS]) * steps * group
