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
from ato_gym.runtime.compiling import inline_kernel, lean_kernel, scalar_kernel
from ato_gym.simulation.coordination import NO_PARTNER, held_back
from ato_gym.simulation.order_up_to import compiled_order_quantity
from ato_gym.simulation.serving import COMPONENT, PRODUCT, QUANTITY, add_multiple
from ato_gym.validation import Array


@lean_kernel
def cumulative_usage(demand: Array, lines: Array, copies: int, totals: Array, usage: Array) -> None:
    """Add U to `usage` (rows, path), for `demand` (products, path). Its sums go into `totals`."""
    for product in range(len(demand)):
        arrived, total = demand[product], totals[product]
        for k in range(copies):
            total[k] = arrived[k]
        arrived, later = arrived[copies:], total[copies:]
        for at in range(len(later)):
            later[at] = total[at] + arrived[at]
    for line in range(len(lines)):
        product, row = lines[line, PRODUCT], lines[line, COMPONENT]
        add_multiple(usage[row], lines[line, QUANTITY], totals[product])


@lean_kernel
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


@lean_kernel
def _watch_partner(used: Array, supplied: Array, term: Any, held: Array, places: Array) -> None:
    """Take one more partner into `held`, whose balance is what is `used` less what is `supplied`.

    `term` is its place counted from 1, its slope and its trigger, and whether it is added. `places`
    has that of the largest term so far, or 0. They are floats, to suit the vector instructions.
    """
    place, slope, trigger, adds = term
    place *= not adds
    for at in range(len(held)):
        more = held_back(held[at], used[at] - supplied[at], slope, trigger, adds)
        held[at], places[at] = more, max(places[at], place * (more > held[at]))


@lean_kernel
def place_orders(
    usage: Array, layout: Any, rule: Any, path: Any, orders: Array, decisive: Array, room: Array
) -> None:
    """Write O into `orders` (kits, path), and into `decisive` the place of the largest term.

    `decisive` comes filled with `NO_PARTNER`, and `room` (4, path) with zeros. `layout` is each
    kit's row and lag, the kits by falling lag, and the number of copies. `rule` is a coordinated
    base stock's levels, partners, slopes, triggers and first added place. `path` is
    `SamplePath.arrays`; or None for a system without features, which is compiled without them.
    """
    (row, lags, by_lag, copies), (levels, partners, slopes, triggers, first_added) = layout, rule
    held, wanted, nothing, places = room[0], room[1], room[2], room[3]
    for j in by_lag:  # partners first
        for p in range(partners.shape[1]):
            k = partners[j, p]
            if k == NO_PARTNER:
                continue
            used, term = usage[row[k]], (p + 1.0, slopes[j, p], triggers[j, p], p >= first_added)
            if path is not None:
                phases, surplus = path[0], path[1][j, p]
                if len(surplus):
                    for at in range(len(used)):
                        wanted[at] = used[at] + surplus[phases[at]]
                    used = wanted
            # Of the partner's orders, those count that arrive no later than one placed now.
            start = lags[k] - lags[j]
            _watch_partner(used, nothing, term, held[:start], places)
            _watch_partner(used[start:], orders[k], term, held[start:], places[start:])
        total, used, level = orders[j], usage[row[j]], levels[j]
        for at in range(len(total)):
            wanted[at], held[at] = used[at] + level - held[at], 0.0
        largest = decisive[j]
        for at in range(len(total) if partners.shape[1] else 0):
            largest[at], places[at] = np.int32(places[at]) - 1, 0.0
        if path is not None:
            _follow_rules(wanted, path, j, total)
            continue
        for k in range(copies):
            total[k] = max(0.0, wanted[k])
        asked, later = wanted[copies:], total[copies:]
        for at in range(len(later)):
            later[at] = max(total[at], asked[at])


@inline_kernel
def _term_backward(
    j: int, p: int, at: int, play: Any, path: Any, marginal: Array, gradient: Any
) -> None:
    """Pass the derivative in kit j's order on to its term for the partner in place p."""
    usage, orders, row, lags, partners, slopes, triggers = play
    _, by_slope, by_trigger, _ = gradient
    k, cost = partners[j, p], marginal[j, at]
    supplied_at = at - (lags[k] - lags[j])
    foreseen = usage[row[k], at] - (orders[k, supplied_at] if supplied_at >= 0 else 0.0)
    if path is not None:
        phases, surplus = path[0], path[1]
        foreseen += surplus[j, p, phases[at]] if surplus.shape[2] else 0.0
    if foreseen > triggers[j, p]:
        by_slope[j, p] -= (foreseen - triggers[j, p]) * cost
        by_trigger[j, p] += slopes[j, p] * cost
        if supplied_at >= 0:
            marginal[k, supplied_at] += slopes[j, p] * cost


@scalar_kernel
def orders_backward(
    usage: Array,
    layout: Any,
    rule: Any,
    path: Any,
    orders: Array,
    decisive: Array,
    marginal: Array,
    gradient: Any,
) -> None:
    """Add the cost's derivatives in the levels, slopes, triggers and offsets to `gradient`.

    `marginal` (kits, path) comes as the derivative in each O with all others fixed, and is used up.
    The arguments before it are as `place_orders` left them.
    """
    (row, lags, by_lag, copies), (levels, partners, slopes, triggers, first_added) = layout, rule
    play = usage, orders, row, lags, partners, slopes, triggers
    by_level, _, _, by_offset = gradient
    for turn in range(len(by_lag) - 1, -1, -1):  # partners last
        j = by_lag[turn]
        total, used, cost = orders[j], usage[row[j]], marginal[j]
        for at in range(len(total) - 1, -1, -1):
            holds_back = total[at] != used[at] + levels[j]
            if holds_back and total[at] == (total[at - copies] if at >= copies else 0.0):
                if at >= copies:  # nothing was ordered, so the earlier total decides
                    cost[at - copies] += cost[at]
                continue
            by_level[j] += cost[at]
            if path is not None:
                by_offset[j, path[0][at]] += cost[at]
            if not holds_back or cost[at] == 0:
                continue
            if decisive[j, at] != NO_PARTNER:
                _term_backward(j, np.int64(decisive[j, at]), at, play, path, marginal, gradient)
            for p in range(first_added, partners.shape[1]):
                if partners[j, p] != NO_PARTNER:
                    _term_backward(j, p, at, play, path, marginal, gradient)
