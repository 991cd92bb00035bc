"""The default actions: from numbers between −1 and 1 to units. `Encoding` says what they mean.

A *range table* has a row for each component's order.
"""

from typing import Any

import numpy as np

from ato_gym.model.protection import regime_swing
from ato_gym.model.system import System
from ato_gym.runtime.compiling import inline_kernel, lean_kernel
from ato_gym.runtime.compiling.conversion import as_float
from ato_gym.runtime.threads import in_threads_each_step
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
# Actions are decoded for this many copies at a time, which then stay in the cache.
_COPIES_PER_PASS = 256


def action_tables(system: System, review: str) -> tuple[Array, Array | None]:
    """What `decode` takes as `ranges` and `reordered`."""
    if review == "continuous":
        return _continuous_ranges(system), bom_lines(system)
    return _periodic_ranges(system), None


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


def write_actions(actions: Array, units: Array, ranges: Array, reordered: Array | None) -> bool:
    """Write `actions` (copies, n + m) into a simulator's `units`. False if one is NaN."""
    are_numbers = []

    def write(first: int, last: int) -> None:
        room = room_to_decode()
        are_numbers.append(decode(actions[first:last], units, first, ranges, reordered, room))

    in_threads_each_step(write, *actions.shape)
    return all(are_numbers)


def room_to_decode() -> Array:
    """What `decode` takes as `room`."""
    return np.empty(_COPIES_PER_PASS)


@inline_kernel
def _take_column(actions: Array, column: int, values: Array) -> int:
    """Put that column side by side into `values`, for vector instructions. Counts its NaNs."""
    not_numbers = 0
    for k in range(len(actions)):
        values[k] = actions[k, column]
    for k in range(len(actions)):
        not_numbers += values[k] != values[k]
    return not_numbers


@lean_kernel
def decode(
    actions: Array, units: Array, start: int, ranges: Array, reordered: Any, room: Array
) -> bool:
    """`write_actions`, for the copies from `start` on.

    For the lines of the bill of materials in `reordered`, if that is not None, action 0 also orders
    what the latest demand uses, and −1 takes that back.
    """
    n, not_numbers = len(ranges), 0
    shape = n, actions.shape[1] - n
    ordered, served = units[rows_of(ORDERED, shape)], units[rows_of(SERVED, shape)]
    backlog = units[rows_of(BACKLOG, shape)]
    if reordered is not None:
        demand, copies = units[rows_of(DEMAND, shape)], range(start, start + len(actions))
        for j in range(n):
            for k in copies:
                ordered[j, k] = 0
        for line in reordered:
            for k in copies:
                ordered[line[COMPONENT], k] += line[QUANTITY] * demand[line[PRODUCT], k]
    for first in range(0, len(actions), _COPIES_PER_PASS):
        part, copy = actions[first : first + _COPIES_PER_PASS], start + first
        for j in range(n):
            middle, down, up = ranges[j, MIDDLE], ranges[j, DOWN], ranges[j, UP]
            not_numbers += _take_column(part, j, room)
            order = ordered[j, copy:]
            for k in range(len(part)):
                below, above = max(min(room[k], 0.0), -1.0), min(max(room[k], 0.0), 1.0)
                used = 0 if reordered is None else order[k]
                order[k] = used + int(np.floor(middle + below * (down + used) + above * up + HALF))
        for i in range(len(served)):
            not_numbers += _take_column(part, n + i, room)
            waiting, request = backlog[i, copy:], served[i, copy:]
            for k in range(len(part)):
                share = 1.0 + max(min(room[k], 0.0), -1.0)
                request[k] = int(share * as_float(waiting[k]) + HALF)
    return not_numbers == 0
