"""The least long-run cost of one `Item`, and the decisions that attain it.

`packs` gives a bound in closed form, which is the optimum in the simplest cases. Otherwise relative
value iteration on a `Table` looks for the V with the highest Odoni's bound. Two things would make
it slow, and each is solved for directly:

- A lot may last many cycles. Then it starts again from the V that `policies` finds.
- The position modulo a pack may take very long to mix. No decision depends on a function u of that
  remainder, so adding u to V changes the rises by E u(x − D) − u(x), for a cycle's usage D. Each
  iteration adds the u that evens the rises out over the remainders, unless there are regimes.
"""

from typing import NamedTuple

import numpy as np
from scipy import fft

from ato_gym.bounds.itemwise.item import Item
from ato_gym.bounds.itemwise.packs import best_window
from ato_gym.bounds.itemwise.policies import starting_values
from ato_gym.bounds.itemwise.stage import StageCost
from ato_gym.bounds.itemwise.table import Stages, Table
from ato_gym.runtime import effort
from ato_gym.validation import Array, nearest

# How a bound's method words it if an item is not solved.
UNSOLVED = "value iteration did not converge to within 0.1%"
# Beyond the best levels, the range goes on until G is about this many times the least cost.
_MARGIN = 2.5
# Under a capacity, it goes on for so many times the scale of the shortfall's exponential tail.
_SHORTFALL_SCALES = 10
# It goes no further than this, where doubles still count single units.
_FARTHEST = 1e15
# Each iteration keeps this share of the old V, so that order cycles do not make it oscillate.
_DAMPING = 0.3
# It ends when the bound is within this share of the optimum.
_PRECISION = 1e-6
# After policy iteration this share is enough, since what is left then fades very slowly.
_SLOW_PRECISION = 1e-4
# Within this share, an item counts as solved.
_SOLVED = 1e-3
# Cells wider than this share of a usual order cannot tell when to order.
_TOO_COARSE = 0.05
# Policy iteration first solves tables that are so many times coarser, if they keep so many knots.
_COARSER, _COARSEST = (64, 8), 200
# A wave over the remainders that a cycle changes by less than this share never mixes.
_NO_MIXING = 1e-9


class Solution(NamedTuple):
    """The bound per period, and for each stage and regime the best decisions that were found.

    Those are to order at or below the `reorder_points`, up to the `targets` as far as the order
    rules allow. With `has_iterated` they come from value iteration or a pack's closed form, and
    without it they are only a newsvendor's levels. With `is_solved`, the bound is within 0.1% of
    the item's optimum.
    """

    value: float
    reorder_points: Array
    targets: Array
    has_iterated: bool = True
    is_solved: bool = True


class _Iterate(NamedTuple):
    """A V, the least and greatest rise that a cycle gives it, and its decisions as knots."""

    values: Array
    least: float
    greatest: float
    reorder_points: Array
    targets: Array

    def is_within(self, share: float) -> bool:
        return self.greatest - self.least <= share * self.greatest


def without_iterating(item: Item, costs: list[list[StageCost]]) -> Solution:
    """The bound of `packs` for the item's `stage_costs`, plus the orders that a capacity forces."""
    windows = [[best_window(item, cost) for cost in by_regime] for by_regime in costs]
    starts = np.array([[start for start, _ in by_regime] for by_regime in windows])
    least = (
        np.array([[cost for _, cost in by_regime] for by_regime in windows]) @ item.regime_shares
    )
    floor = float(least.sum()) / item.order_days.stop + item.order_cost * item.forced_orders
    return Solution(floor, starts - 1, starts + item.pack - 1, has_iterated=item.pack > 1)


def solve(item: Item, budget: float) -> Solution:
    """A proven lower bound on the item's cost, with about this much effort at most."""
    days, costs = item.order_days, item.stage_costs()
    closed_form = without_iterating(item, costs)
    has_only_packs = item.least == item.pack and not item.order_cost and not item.is_limited
    if (has_only_packs and item.phases.size == 1) or not item.holding:
        return closed_form

    stages = Stages.of(item, costs)
    span = _range(item, stages.levels)
    knots = effort.table_knots(budget, stages.levels.size, len(span))
    if knots < len(span):  # in cells the end rows are tilted, which needs them further out
        span = range(span.start - item.pack, span.stop + item.pack)
    table = Table(item, stages, span, knots)
    usual_order = max(item.usual_lot, item.mean * item.every)
    coarseness = 0 if table.cell == 1 else table.cell / min(usual_order, item.most)
    if coarseness > _TOO_COARSE:
        return closed_form._replace(has_iterated=False, is_solved=False)

    best = _best_iterate(item, stages, span, table, budget)
    value = max(table.proven_rise(best.values) / days.stop, closed_form.value)
    # The greatest rise is above the table's optimum, which is the item's if the cells are small.
    is_solved = coarseness <= _SOLVED and value >= (1 - _SOLVED) * best.greatest / days.stop
    reorder_points, targets = nearest(table.positions[[best.reorder_points, best.targets]])
    return Solution(value, reorder_points, targets, is_solved=bool(is_solved))


def _best_iterate(item: Item, stages: Stages, span: range, table: Table, budget: float) -> _Iterate:
    """Value iteration from 0, and if that is slow, again from the V of policy iteration."""
    first, later = effort.value_iterations(budget, _passes(stages), table.size)
    cosets = item.pack_step if table.cell == 1 else 1
    plain = _iterate(table, np.zeros(table.shape), first, _PRECISION, cosets)
    start = None if plain.is_within(_SOLVED) else _start(item, stages, span, table, budget)
    if start is None:
        return _iterate(table, plain.values, later, _PRECISION, cosets)
    restarted = _iterate(table, start, later, _SLOW_PRECISION, cosets)
    return min(plain, restarted, key=lambda each: each.greatest - each.least)


def _start(item: Item, stages: Stages, span: range, table: Table, budget: float) -> Array | None:
    """V for `table`, from policy iteration on as fine a table as the budget allows, if any."""
    usages = [move.usage for day in stages.moves for move in day]
    width = max(len(usage.probabilities) for usage in usages)
    reach = max(usage.first for usage in usages) + width
    knots = effort.policy_knots(budget, _passes(stages), len(span), width, reach)
    if not knots:
        return None
    sizes = [knots // factor for factor in _COARSER if knots // factor >= _COARSEST]
    tables = [Table(item, stages, span, size) for size in (*sizes, knots)]
    return starting_values([*tables, table], _rough_total(item) * item.every)


def _passes(stages: Stages) -> int:
    """The effort of a cycle, in stages without regimes: half for its rows, and half for moves."""
    return (stages.levels.size + sum(map(len, stages.moves))) // 2


def _iterate(
    table: Table, values: Array, iterations: int, precision: float, cosets: int
) -> _Iterate:
    """The last of so many iterations. Positions that differ modulo `cosets` never meet."""
    stages, shares, knots = len(table.costs), table.regime_shares, np.arange(table.size)
    mixing = _mixing(table) if table.pack > 1 and len(shares) == 1 else None
    for _ in range(iterations):
        updated, (reorder_points, targets) = values, np.zeros((2, stages, len(shares)), np.int64)
        for stage in reversed(range(stages)):
            staying = table.staying(stage, updated)
            ordering = table.ordering(staying)
            updated, targets[stage] = np.minimum(staying, ordering), staying.argmin(axis=1)
            orders = (ordering < staying) & (knots < targets[stage, :, None])
            reorder_points[stage] = (knots * orders).max(axis=1)
        rises = updated - values
        greatest = (shares @ rises.reshape(len(shares), -1, cosets).max(axis=1)).min()
        latest = _Iterate(values, shares @ rises.min(axis=1), greatest, reorder_points, targets)
        if latest.is_within(precision):
            break
        values = values + (1 - _DAMPING) * rises
        if mixing is not None:
            values += np.tile(_remainder_correction(rises, mixing), table.size // table.pack)
        # A constant in one regime's row changes no decision, and no bound.
        values -= values.min(axis=1, keepdims=True)
    return latest


def _mixing(table: Table) -> Array:
    """The transform of u − E u(· − D), over that of u, on the remainders of a pack."""
    usages = (move.usage for (move,) in table.moves)
    laws = (np.bincount(law.values % table.pack, law.probabilities, table.pack) for law in usages)
    return 1 - np.prod([fft.fft(law) for law in laws], axis=0)


def _remainder_correction(rises: Array, mixing: Array) -> Array:
    """u for the least rise at each remainder, less the share of it that the iteration has added."""
    waves = fft.fft(rises.reshape(-1, len(mixing)).min(axis=0))
    mixes = np.abs(mixing) > _NO_MIXING
    waves[mixes] *= 1 / mixing[mixes] - (1 - _DAMPING)
    return fft.ifft(waves * mixes).real


def _rough_total(item: Item) -> float:
    """A guess at the least cost per period, with the forced orders."""
    return float(item.rough_cost()) + item.order_cost * item.forced_orders


def _range(item: Item, levels: Array) -> range:
    """Any range of positions is valid, and a wide one is tight."""
    cost = _rough_total(item)
    cycle_usage = item.mean * item.every + item.sd * np.sqrt(item.every)
    below = _MARGIN * (cost / item.shortage + cycle_usage + item.window_sd) + item.least
    above = _MARGIN * (cost / item.holding + cycle_usage) + item.usual_lot
    if item.is_limited:
        spare = max(item.most - item.mean * item.every, 1e-9)
        scale = item.long_run_variance * item.every / (2 * spare)
        shortfall = _SHORTFALL_SCALES * scale + item.season_swing
        below, above = below + shortfall, above + shortfall
    return range(
        int(levels.min() - min(below, _FARTHEST)), int(levels.max() + min(above, _FARTHEST)) + 2
    )
