"""The default spaces' arithmetic: their tables, and the kernels that read them.

`Encoding` says what it means. An *entry table* has a row for each entry of an observation, and a
*range table* one for each component's order.
"""

import numpy as np

from ato_gym.runtime.compiling import lean_kernel
from ato_gym.simulation import layout
from ato_gym.simulation.layout import BACKLOG, DEMAND, ORDERED, SERVED, rows_of
from ato_gym.simulation.serving import COMPONENT, PRODUCT, QUANTITY
from ato_gym.system import System
from ato_gym.validation import HALF, Array

# Every entry lies strictly within ± this.
BOUND = 10.0
# Under continuous review a pipeline is shown in this many buckets.
BUCKETS = 4

# The columns of an entry table. With a lag of 0, the quantity is row `INDEX` of the units. With a
# lag, it is how much a running total of component `INDEX` grew that many rows before the latest.
CENTRE, SCALE, LAG, INDEX = range(4)
# The columns of a range table: the order at action 0, and how far −1 and +1 lie from it.
MIDDLE, DOWN, UP = range(3)

# How far a periodic order can lie from the mean usage, in standard deviations.
_ORDER_REACH = 5
# An order can be so many usual lots, and that reach on top.
_LOT_REACH = 2
# What is whole on paper stays so when it is rounded up or down.
_ROUNDING = 1e-9
# Observations are written for this many copies at a time, which then stay in the cache.
_COPIES_PER_PASS = 256


def periodic_entries(system: System) -> Array:
    usage, leads = system.mean_usage, system.lead_times
    blocks = _block_entries(
        system,
        on_hand=(usage, system.lead_time_sd),
        backlog=(system.demand.mean, np.sqrt(system.demand.variance)),
        position=((leads - 1) * usage, system.lead_time_sd),
    )
    # Each component's L − 1 slots, soonest first: the order of L − 1 periods ago, down to 1.
    component = np.repeat(np.arange(len(leads)), leads - 1)
    lag = np.cumsum(leads - 1)[component] - np.arange(len(component))
    scale = np.maximum(system.usage_sd[component], 1)
    return np.vstack([blocks, np.column_stack([usage[component], scale, lag, component])])


def continuous_entries(system: System) -> Array:
    (n, m), demand = system.bom.shape, system.demand
    typical_order = demand.variance / np.where(system.sells, demand.mean, 1)
    blocks = _block_entries(
        system,
        on_hand=(np.zeros(n), system.lead_time_sd),
        backlog=(np.zeros(m), np.sqrt(demand.variance * system.lead_times.min())),
        position=(system.lead_time_usage, system.lead_time_sd),
        demand=(np.zeros(m), typical_order),
    )
    component, lag = np.repeat(np.arange(n), BUCKETS), np.tile(np.arange(BUCKETS, 0, -1), n)
    centre = system.lead_time_usage[component] / BUCKETS
    scale = np.maximum(system.lead_time_sd[component] / np.sqrt(BUCKETS), 1)
    return np.vstack([blocks, np.column_stack([centre, scale, lag, component])])


def periodic_ranges(system: System) -> Array:
    if system.features:
        return _ranges_with_features(system)
    usage, reach = system.mean_usage, _ORDER_REACH * system.usage_sd
    least = np.floor(np.maximum(0, usage - reach) + _ROUNDING)
    most = np.ceil(usage + reach - _ROUNDING)
    return np.column_stack([usage, usage - least, most - usage])


def _ranges_with_features(system: System) -> Array:
    """They start at no order, and reach past the busiest order cycle and the usual lot."""
    every, (least, _, most) = system.order_every, system.lots
    usage = system.mean_usage * every
    peak = usage + system.seasonal_surplus(every).max(axis=0)
    sd = system.usage_sd * np.sqrt(every * peak / np.where(usage > 0, usage, 1))
    lot = np.maximum(least, system.economic_lots)
    highest = np.minimum(np.ceil(np.maximum(peak, _LOT_REACH * lot) + _ORDER_REACH * sd), most)
    # Where lots last longer than an order cycle, most order days should pass without an order.
    middle = np.where(lot > np.maximum(usage, 1), 0, np.minimum(usage, highest))
    return np.column_stack([middle, middle, highest - middle])


def continuous_ranges(system: System) -> Array:
    """What the latest demand uses is added to the middle and to the way down, at each step."""
    reach = np.maximum(np.ceil(system.lead_time_sd - _ROUNDING), 1)
    return np.column_stack([np.zeros((len(reach), 2)), reach])


def _block_entries(system: System, **blocks: tuple[Array, Array]) -> Array:
    """The entries that show whole blocks of the units, each given as its centres and scales."""
    rows = layout.slices(system.bom.shape)
    return np.vstack(
        [
            np.column_stack([centre, np.maximum(scale, 1), 0 * centre, np.r_[rows[name]]])
            for name, (centre, scale) in blocks.items()
        ]
    )


def unsquash(observations: Array, entries: Array) -> Array:
    """The real numbers of units behind observations (copies, entries). It undoes `squash`."""
    inside = np.clip(observations[:, : len(entries)], 1e-6 - BOUND, BOUND - 1e-6)
    return entries[:, CENTRE] + entries[:, SCALE] * inside / (1 - np.abs(inside) / BOUND)


@lean_kernel
def squash(units: Array, totals: Array, now: int, entries: Array, out: Array) -> None:
    """Write z / (1 + |z|/BOUND), for z = (x − centre) / scale, into `out` (copies, entries)."""
    for first in range(0, len(out), _COPIES_PER_PASS):
        part = out[first : first + _COPIES_PER_PASS]
        for e in range(len(entries)):
            centre, scale = entries[e, CENTRE], entries[e, SCALE]
            lag, index = int(entries[e, LAG]), int(entries[e, INDEX])
            if lag:
                after, before = (
                    totals[now + 1 - lag, index, first:],
                    totals[now - lag, index, first:],
                )
                for k in range(len(part)):
                    excess = after[k] - before[k] - centre
                    part[k, e] = excess / (scale + abs(excess) * (1 / BOUND))
            else:
                row = units[index, first:]
                for k in range(len(part)):
                    excess = row[k] - centre
                    part[k, e] = excess / (scale + abs(excess) * (1 / BOUND))


@lean_kernel
def decode(actions: Array, units: Array, ranges: Array, reordered: Array) -> bool:
    """Write `actions` (copies, n + m) into a simulator's `units`. False if one is NaN.

    For the lines of the bill of materials in `reordered`, action 0 also orders what the latest
    demand uses, and −1 takes that back.
    """
    copies, n = len(actions), len(ranges)
    shape, not_numbers = (n, actions.shape[1] - n), 0
    ordered, served = rows_of(units, ORDERED, shape), rows_of(units, SERVED, shape)
    demand, backlog = rows_of(units, DEMAND, shape), rows_of(units, BACKLOG, shape)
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
