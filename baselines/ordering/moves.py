"""The steps of a local search over `OrderUpToRule`.

What is searched is a table with a column for each component. Its rows are the levels, the lot sizes
and the caps, then the offsets of each phase of demand, and last the lot offsets of each phase.
"""

from collections.abc import Iterable, Iterator

import numpy as np

from ato_gym.model.protection import protection_interval
from ato_gym.model.suppliers import UNLIMITED
from ato_gym.model.system import System
from ato_gym.simulation.order_up_to import OrderUpToRule
from ato_gym.validation import Array, nearest

LEVELS, LOT_SIZES, CAPS, _FIRST_PHASE = range(4)
# The first caps that are tried under lost sales, as choices for `with_caps`.
FIRST_CAPS = ((0.0, 1), (0.0, 3), (0.5, 1), (1.0, 0))
# A move changes a level by this share of its window's standard deviation, a lot size by this share
# of itself, and a cap by this share of an order cycle's standard deviation. Each is a unit or more.
_LEVEL_STEP, _LOT_STEP, _CAP_STEP = 0.12, 0.15, 0.25
# Moves are tried for so many of the costliest components, and so many products.
_MOST_COMPONENTS, _MOST_PRODUCTS = 40, 20
# A component is *coarse* if its window's standard deviation is less than what so many products use
# of it. Rounding then decides much of its cost.
_COARSE_PRODUCTS = 2
# If all of a part's customers wait, its cap is so many standard deviations above their mean usage.
# Their queue then settles within a few periods, so a short run shows all that it costs.
_CAP_HEADROOM = 0.5


def search_table(rule: OrderUpToRule) -> Array:
    """The rule as the table (3 + 2·phases, n) that is searched."""
    offsets = np.broadcast_arrays(rule.offsets, rule.lot_offsets)
    return np.vstack([rule.levels, rule.lot_sizes, rule.caps, *offsets])


def rule_in(table: Array) -> OrderUpToRule:
    """The rule that such a table stands for."""
    offsets, lot_offsets = np.split(table[_FIRST_PHASE:], 2)
    by_phase = OrderUpToRule.base_stocks(table[LEVELS] + offsets)
    return by_phase.replace(lot_sizes=table[LOT_SIZES], caps=table[CAPS], lot_offsets=lot_offsets)


def allowed(system: System, rule: OrderUpToRule) -> OrderUpToRule:
    """A cap must keep up with the customers who wait. Without those, no position is negative."""
    waiting = system.waiting_usage * system.order_every
    headroom = _CAP_HEADROOM * _cycle_sd(system) * ~system.in_lost_products
    caps = np.maximum(rule.caps, np.floor(waiting + headroom).astype(np.int64) + 1)
    lowest = np.where(waiting > 0, rule.levels, -rule.offsets.max(axis=0))
    levels = np.maximum(rule.levels, lowest)
    return rule.replace(levels=levels, lot_sizes=np.maximum(rule.lot_sizes, 1), caps=caps)


def with_caps(
    system: System, rule: OrderUpToRule, which: Array, choices: Iterable[tuple[float, int]]
) -> list[OrderUpToRule]:
    """Variants of `rule` that cap the components in the mask `which`.

    Each of the `choices` is a cap, in standard deviations above the mean usage of an order cycle at
    the busiest phase, and the rise of the level in steps.
    """
    every = system.order_every
    peak = system.mean_usage * every + system.coming_surplus(every).max(axis=0)
    variants, rise = [], step_sizes(system, rule)[LEVELS] * which
    for sds, steps in choices:
        caps = np.where(which, nearest(peak + sds * _cycle_sd(system)), rule.caps)
        variants.append(allowed(system, rule.replace(levels=rule.levels + steps * rise, caps=caps)))
    return variants


def _cycle_sd(system: System) -> Array:
    """The standard deviation of each component's usage from one order day to the next."""
    return system.usage_sd * np.sqrt(system.order_every)


def step_sizes(system: System, rule: OrderUpToRule) -> Array:
    """One step (3, n) of each level, lot size and cap. What is not to be moved has 0."""
    sizes = [
        _LEVEL_STEP * protection_interval(system).usage_sd,
        _LOT_STEP * rule.lot_sizes,
        _CAP_STEP * _cycle_sd(system),
    ]
    has_lots = (system.order_costs > 0) | (system.minimum_orders > 0)
    may_move = np.stack([np.ones(len(has_lots), bool), has_lots, rule.caps < UNLIMITED])
    return np.maximum(nearest(sizes), 1) * may_move * (system.mean_usage > 0)


def rows_to_search(rule: OrderUpToRule) -> list[int]:
    """The levels, and the lot sizes and caps if the rule has any."""
    has_lots, has_caps = (rule.lot_sizes > 1).any(), (rule.caps < UNLIMITED).any()
    return [LEVELS] + [LOT_SIZES] * bool(has_lots) + [CAPS] * bool(has_caps)


def moves_in(system: System, rule: OrderUpToRule, rows: list[int]) -> list[Array]:
    """Up and down, for each group of components: each of these `rows`, and two rows together."""
    steps = step_sizes(system, rule)
    only, moves = _row_masks(rule), []
    levels, lot_sizes, caps = only[:_FIRST_PHASE]
    for group in _groups(system, steps[LEVELS]):
        moves += [only[row] * steps[row] * group for row in rows]
        if LOT_SIZES in rows:  # S moves and s stays
            moves.append((levels + lot_sizes) * steps[LOT_SIZES] * group)
        if CAPS in rows:  # a lower cap calls for a higher level
            moves.append((levels * steps[LEVELS] - caps * steps[CAPS]) * group)
    for whole in _whole_products(system, steps[LEVELS]):
        moves.append(levels * whole)
        if LOT_SIZES in rows:
            moves += [lot_sizes * whole, (levels + lot_sizes) * whole]
    return _both_ways(moves)


def is_coarse(system: System) -> bool:
    """Whether coarse components hold most of the stock that is at stake."""
    spread = protection_interval(system).usage_sd
    stakes, coarse = system.holding_costs * spread, spread < _COARSE_PRODUCTS * system.bom.max(1)
    return bool(stakes[coarse].sum() > stakes[~coarse].sum())


def moves_by_phase(system: System, rule: OrderUpToRule) -> list[Array]:
    """Up and down in one phase of the season or one regime, for each group of components.

    A hidden regime's move counts in each phase by the chance that it has there.
    """
    steps, demand = step_sizes(system, rule)[LEVELS], system.demand
    directions = [steps * group for group in _groups(system, steps)]
    directions += _whole_products(system, steps)
    rows = _row_masks(rule)[_FIRST_PHASE : _FIRST_PHASE + len(rule.offsets)]
    if demand.is_hidden and len(rows) == demand.phases:
        rows = np.tensordot(demand.beliefs.T, rows, 1)
    return _both_ways([nearest(row * direction) for direction in directions for row in rows])


def _row_masks(rule: OrderUpToRule) -> Array:
    """Entry r, times steps by component, is a move of the table's row r alone."""
    return np.eye(len(search_table(rule)), dtype=np.int64)[:, :, None]


def _groups(system: System, steps: Array) -> Iterator[Array]:
    """Masks of all components, of each costly one, and of each product's."""
    yield np.ones(len(steps), bool)
    for j in np.argsort(-system.holding_costs * steps, kind="stable")[:_MOST_COMPONENTS]:
        yield np.arange(len(steps)) == j
    yield from system.bom.T[system.sells][:_MOST_PRODUCTS] > 0


def _whole_products(system: System, steps: Array) -> Iterator[Array]:
    """About these `steps`, in what whole products use: for each product, and each of its parts.

    Half of what a product needs builds nothing, so single units would not get past such a level.
    """
    for column in system.bom.T[system.sells][:_MOST_PRODUCTS]:
        if column.max() > 1:
            used = np.flatnonzero(column)
            whole = column * max(1, int((steps[used] / column[used]).min()))
            yield whole
            yield from (whole * (np.arange(len(column)) == j) for j in used if column[j] > steps[j])


def _both_ways(moves: list[Array]) -> list[Array]:
    return [sign * move for move in moves if move.any() for sign in (1, -1)]
