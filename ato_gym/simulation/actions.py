"""The default actions: from numbers between −1 and 1 to units. `Encoding` says what they mean.

A *range table* has a row for each component's order.
"""

import numpy as np

from ato_gym.model.protection import regime_swing
from ato_gym.model.system import System
from ato_gym.runtime.compiling import lean_kernel
from ato_gym.simulation.layout import BACKLOG, DEMAND, ORDERED, SERVED, rows_of
from ato_gym.simulation.serving import COMPONENT, PRODUCT, QUANTITY, bom_lines
from ato_gym.validation import HALF, Array

# The columns of a range table: the order at action 0, and how far −1 and +1 lie from it.
MIDDLE, DOWN, UP = range(3)
# How far a periodic order can lie from the mean usage, in standard deviations.
_ORDER_REACH = 5
# An order can be so many usual lots, plus those standard deviations.
_LOT_REACH = 2
# What is whole on paper stays so when it is rounded up or down.
_ROUNDING = 1e-9


def action_tables(system: System, review: str) -> tuple[Array, Array]:
    """What `decode` takes as `ranges` and `reordered`."""
    if review == "continuous":
        return _continuous_ranges(system), bom_lines(system)
    return _periodic_ranges(system), bom_lines(system)[:0]


def _periodic_ranges(system: System) -> Array:
    if system.features:
        return _ranges_with_features(system)
    usage, reach = system.mean_usage, _ORDER_REACH * system.usage_sd
    least = np.floor(np.maximum(0, usage - reach) + _ROUNDING)
    most = np.ceil(usage + reach - _ROUNDING)
    return np.column_stack([usage, usage - least, most - usage])


def _ranges_with_features(system: System) -> Array:
    """Ranges from no order at all to beyond the busiest order cycle's usage and the usual lot."""
    every, (least, _, most) = system.order_every, system.lots
    usage = system.mean_usage * every
    peak = usage + system.coming_surplus(every).max(axis=0)
    sd = system.usage_sd * np.sqrt(every * peak / np.where(usage > 0, usage, 1))
    lot = np.maximum(least, system.economic_lots)
    highest = np.maximum(peak, _LOT_REACH * lot) + _ORDER_REACH * sd + regime_swing(system)
    highest = np.minimum(np.ceil(highest), most)
    # Where lots last longer than an order cycle, most order days should pass without an order.
    middle = np.where(lot > np.maximum(usage, 1), 0, np.minimum(usage, highest))
    return np.column_stack([middle, middle, highest - middle])


def _continuous_ranges(system: System) -> Array:
    """What the latest demand uses is added to the middle and to the way down, at each step."""
    reach = np.maximum(np.ceil(system.lead_time_sd - _ROUNDING), 1)
    return np.column_stack([np.zeros((len(reach), 2)), reach])


@lean_kernel
def decode(actions: Array, units: Array, ranges: Array, reordered: Array) -> bool:
    """Write `actions` (copies, n + m) into a simulator's `units`. False if one is NaN.

    For the lines of the bill of materials in `reordered`, action 0 also orders what the latest
    demand uses, and −1 takes that back.
    """
    copies, n = len(actions), len(ranges)
    shape, not_numbers = (n, actions.shape[1] - n), 0
    ordered, served = units[rows_of(ORDERED, shape)], units[rows_of(SERVED, shape)]
    demand, backlog = units[rows_of(DEMAND, shape)], units[rows_of(BACKLOG, shape)]
    for j in range(n):
        for k in range(copies):
            ordered[j, k] = 0
    for line in reordered:
        for k in range(copies):
            ordered[line[COMPONENT], k] += line[QUANTITY] * demand[line[PRODUCT], k]
    for j in range(n):
        middle, down, up, order = ranges[j, MIDDLE], ranges[j, DOWN], ranges[j, UP], ordered[j]
        for k in range(copies):
            action = np.float64(actions[k, j])
            not_numbers += action != action
            below, above = max(min(action, 0.0), -1.0), min(max(action, 0.0), 1.0)
            order[k] += int(np.floor(middle + below * (down + order[k]) + above * up + HALF))
    for i in range(len(served)):
        waiting, request = backlog[i], served[i]
        for k in range(copies):
            action = np.float64(actions[k, n + i])
            not_numbers += action != action
            request[k] = int((1.0 + max(min(action, 0.0), -1.0)) * waiting[k] + HALF)
    return not_numbers == 0
