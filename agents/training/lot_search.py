"""A local search for `nested_lots`, from the best independent (s, S) policies.

No small change of one lot leads from independent lots to nested ones, so no learner finds them.
What is searched is a table with a column for each component: its reorder point r, and log₂ of its
lot in units of its family's row. Within a family those logarithms differ by whole numbers.
"""

from collections.abc import Iterator

import numpy as np

from ato_gym.agents.nested_lots import NestedLots
from ato_gym.baselines.allocation import allocation_rule
from ato_gym.baselines.joint_search import MARGIN
from ato_gym.baselines.ordering.coordinated import best_independent
from ato_gym.baselines.ordering.moves import LEVELS, step_sizes
from ato_gym.baselines.rule import Baseline, Setting, remembered
from ato_gym.baselines.search import local_search
from ato_gym.model.lots import twins_among, usage_units
from ato_gym.model.system import System
from ato_gym.runtime import effort
from ato_gym.simulation import State
from ato_gym.simulation.order_up_to import OrderUpToRule
from ato_gym.validation import Array, nearest

_POINTS, _LOTS = range(2)
# The starts round the lots to so many ladders of powers of two, evenly spread over an octave.
_LADDERS = 4
# A move changes a family's lots by this share of an octave.
_LOT_STEP = 1 / 8


def families_with_lots(system: System) -> list[Array]:
    """The families of two or more components that can be nested.

    Their lots come from an order cost or a minimum. A pack or a capacity would keep a position from
    getting in step, and lost sales call for caps.
    """
    has_lots = (system.order_costs > 0) | (system.minimum_orders > 1)
    is_free = (system.lots.pack == 1) & ~system.lots.is_limited & ~system.in_lost_products
    return twins_among(system, has_lots & is_free)


@remembered
def searched_lots(setting: Setting) -> tuple[OrderUpToRule, NestedLots]:
    """The levels Y and the lots at which the search ends. The system has `families_with_lots`."""
    system, independent = setting.system, best_independent(setting)
    families, allocation = families_with_lots(system), allocation_rule(setting)

    def policy_with(table: Array) -> Baseline:
        rule, lots = _rule_in(table, system, families, independent)

        def orders(state: State) -> Array:
            return rule.orders(state, lots.rounded_down(0, rule, state))

        return Baseline(orders, allocation)

    starts = list(_starts(system, families, independent))
    moves = [sign * move for move in _moves(system, families, independent) for sign in (1, -1)]
    table = local_search(setting, policy_with, starts, moves, effort.LOT_SEARCH, margin=MARGIN)
    return _rule_in(table, system, families, independent)


def _rule_in(
    table: Array, system: System, families: list[Array], independent: OrderUpToRule
) -> tuple[OrderUpToRule, NestedLots]:
    """A family's lots grow until all reach their minimums. Other parts keep their (s, S) lots."""
    units, least = usage_units(system), system.lots.least
    sizes, leaders = np.ones_like(units), np.arange(len(units))
    lots, least_orders = independent.lot_sizes.copy(), independent.lot_sizes.copy()
    for family in families:
        logs = table[_LOTS, family]
        multiples = units[family] * 2 ** nearest(logs - logs.min())
        smallest = max(nearest(2 ** logs.min()), np.ceil(least[family] / multiples).max())
        lots[family] = sizes[family] = smallest * multiples
        leaders[family], least_orders[family] = family[logs.argmax()], least[family]
    rule = independent.replace(
        levels=nearest(table[_POINTS]) + lots, lot_sizes=least_orders, lot_offsets=[[0]]
    )
    return rule, NestedLots(sizes, leaders, units)


def _starts(system: System, families: list[Array], independent: OrderUpToRule) -> Iterator[Array]:
    """An (s, S) policy's mean lot is S − s and the undershoot of s, about E[D²] / 2E[D]."""
    usage = np.where(system.mean_usage > 0, system.mean_usage, 1)
    undershoot = (usage + system.usage_sd**2 / usage) / 2
    least = np.log2(system.lots.least / usage_units(system))
    logs = np.maximum(np.log2((independent.lot_sizes + undershoot) / usage_units(system)), least)
    for shift in np.arange(_LADDERS) / _LADDERS:
        rounded = logs.copy()
        for family in families:
            # The first ladder has a rung at the largest minimum, or else at the mean lot.
            has_minimum = least[family].max() > 0
            rung = shift + (least[family].max() if has_minimum else logs[family].mean())
            doublings = np.maximum(nearest(logs[family] - rung), np.ceil(least[family] - rung))
            rounded[family] = rung + doublings
        yield np.stack([independent.reorder_points, rounded])


def _moves(system: System, families: list[Array], independent: OrderUpToRule) -> Iterator[Array]:
    """The broadest first: whole families, then parts with one lead time, then single lots."""
    steps = step_sizes(system, independent)[LEVELS]

    def move(row: int, members: Array, by: Array | float) -> Array:
        table = np.zeros((2, len(steps)))
        table[row, members] = np.broadcast_to(by, len(steps))[members]
        return table

    for family in families:
        yield move(_POINTS, family, steps)
        yield move(_LOTS, family, _LOT_STEP)
    alone = np.setdiff1d(system.components_in_use, np.concatenate(families))
    kits = [
        family[system.lead_times[family] == lead]
        for family in families
        for lead in np.unique(system.lead_times[family])
    ]
    for kit in sorted(
        [*kits, *alone[:, None]], key=lambda kit: -(system.holding_costs * steps)[kit].sum()
    ):
        yield move(_POINTS, kit, steps)
    for j in np.concatenate(families):
        yield move(_LOTS, j, 1.0)
