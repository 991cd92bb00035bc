"""The ordering half of the dynamics. It does not depend on what is served.

Everything is cumulative since an empty start: U(t) is a row's usage and O(t) a kit's orders. The
position is O(t) − U(t) and the balance U(t) − O(t − L), so ordering up to a level reads

    O(t) = max(O(t − 1), U(t) + level(t)).

A *path* is one row's or kit's values for all steps and copies, flat, with a step's copies side by
side. Going back L steps is thus a shift by L·copies. `lags` are the lead times in that measure.
"""

from typing import Any

import numpy as np

from ato_gym.model.order_rules import EVERY, LEAST, MOST, PACK, accepted
from ato_gym.runtime.compiling import inline_kernel, kernel
from ato_gym.simulation.coordination import NO_PARTNER, held_back
from ato_gym.simulation.order_up_to import compiled_order_quantity
from ato_gym.simulation.serving import COMPONENT, PRODUCT, QUANTITY, add_multiple
from ato_gym.validation import Array


@kernel
def cumulative_usage(demand: Array, lines: Array, usage: Array) -> None:
    """Write U into `usage` (rows, path), for `demand` (products, steps, copies)."""
    products, steps, copies = demand.shape
    total = np.empty((products, steps * copies))
    for product in range(products):
        for t in range(steps):
            for k in range(copies):
                earlier = total[product, (t - 1) * copies + k] if t else 0.0
                total[product, t * copies + k] = earlier + demand[product, t, k]
    usage[:] = 0.0
    for line in range(len(lines)):
        product, row = lines[line, PRODUCT], lines[line, COMPONENT]
        add_multiple(usage[row], lines[line, QUANTITY], total[product])


@inline_kernel
def _foreseen(usage: Array, orders: Array, at: int, head_start: int) -> float:
    """A partner's usage so far, less its orders that arrive no later than one placed now."""
    return usage[at] - (orders[at - head_start] if at >= head_start else 0.0)


@kernel
def _follow_rules(wanted: Array, path: Any, j: int, total: Array) -> None:
    """Write the cumulative orders `total` of kit j, which would like them to be `wanted`."""
    phases, _, rules, all_offsets, all_lot_sizes, first, start = path
    offsets, lot_sizes, copies = all_offsets[j], all_lot_sizes[j], first.shape[1]
    every, least, pack, most = rules[j, EVERY], rules[j, LEAST], rules[j, PACK], rules[j, MOST]
    for k in range(copies):
        total[k] = max(wanted[k] + offsets[phases[k]] + first[j, k], 0.0)
    for t in range(1, len(total) // copies):
        for at in range(t * copies, (t + 1) * copies):
            phase = np.uint64(phases[at])
            shortfall = wanted[at] + offsets[phase] - total[at - copies]
            request = compiled_order_quantity(shortfall, lot_sizes[phase], np.inf)
            order = accepted(request, start + t, every, least, pack, most)
            total[at] = total[at - copies] + order


@kernel
def place_orders(usage: Array, layout: Any, rule: Any, path: Any, orders: Array) -> None:
    """Write O into `orders` (kits, path).

    `layout` is each kit's row, its lag, and the number of copies. `rule` is a coordinated base
    stock's levels, partners, slopes, triggers and first added place. `path` is `SamplePath.arrays`.
    """
    (row, lags, copies), (levels, partners, slopes, triggers, first_added) = layout, rule
    phases, surplus, rules = path[:3]
    length = usage.shape[1]
    held = np.empty(length)
    for j in np.argsort(-lags):  # partners first
        held[:] = 0.0
        for p in range(partners.shape[1]):
            k = partners[j, p]
            if k == NO_PARTNER:
                continue
            slope, trigger, head_start = slopes[j, p], triggers[j, p], lags[k] - lags[j]
            # This is `_foreseen`, in two loops that need no branch.
            used, supplied, adds = usage[row[k]], orders[k], p >= first_added
            if surplus.shape[2]:
                used = used + surplus[j, p][phases]
            for at in range(min(head_start, length)):
                held[at] = held_back(held[at], used[at], slope, trigger, adds)
            used, later = used[head_start:], held[head_start:]
            for at in range(len(later)):
                later[at] = held_back(later[at], used[at] - supplied[at], slope, trigger, adds)
        total, used, level = orders[j], usage[row[j]], levels[j]
        if rules.shape[1]:
            _follow_rules(used + level - held, path, j, total)
            continue
        for at in range(copies):
            total[at] = max(0.0, used[at] + level - held[at])
        for at in range(copies, length):
            total[at] = max(total[at - copies], used[at] + level - held[at])


@kernel
def orders_backward(
    usage: Array, layout: Any, rule: Any, path: Any, orders: Array, marginal: Array
) -> tuple[Array, Array, Array, Array]:
    """The cost's derivatives in the levels, slopes, triggers and offsets, by the chain rule.

    `marginal` (kits, path) comes as the derivative in each O with all others fixed, and is used up.
    The other arguments are those of `place_orders`.
    """
    (row, lags, copies), (levels, partners, slopes, triggers, first_added) = layout, rule
    phases, surplus, by_offset = path[0], path[1], np.zeros(path[3].shape)
    by_level, by_slope = np.zeros(len(levels)), np.zeros(slopes.shape)
    by_trigger, beyond = np.zeros(slopes.shape), np.zeros(partners.shape[1])
    for j in np.argsort(lags):  # partners last
        total, used, cost = orders[j], usage[row[j]], marginal[j]
        for at in range(len(total) - 1, -1, -1):
            if total[at] == used[at] + levels[j]:  # nothing was held back
                by_level[j] += cost[at]
                if len(phases):
                    by_offset[j, phases[at]] += cost[at]
            elif total[at] == (total[at - copies] if at >= copies else 0.0):  # nothing was ordered
                if at >= copies:
                    cost[at - copies] += cost[at]
            elif cost[at] != 0:
                by_level[j] += cost[at]
                if len(phases):
                    by_offset[j, phases[at]] += cost[at]
                decisive, most = NO_PARTNER, 0.0
                for p in range(partners.shape[1]):
                    k = partners[j, p]
                    if k != NO_PARTNER:
                        foreseen = _foreseen(usage[row[k]], orders[k], at, lags[k] - lags[j])
                        if surplus.shape[2]:
                            foreseen += surplus[j, p, phases[at]]
                        beyond[p] = foreseen - triggers[j, p]
                        if p < first_added and slopes[j, p] * beyond[p] > most:
                            decisive, most = p, slopes[j, p] * beyond[p]
                for p in range(partners.shape[1]):
                    k = partners[j, p]
                    if p == decisive or (p >= first_added and k != NO_PARTNER and beyond[p] > 0):
                        by_slope[j, p] -= beyond[p] * cost[at]
                        by_trigger[j, p] += slopes[j, p] * cost[at]
                        if at >= lags[k] - lags[j]:
                            marginal[k, at - (lags[k] - lags[j])] += slopes[j, p] * cost[at]
    return by_level, by_slope, by_trigger, by_offset
