"""The serving half of the dynamics: dearest product first, by the simulator's own `serve`.

Kits with one row of A are used in equal numbers, so a row's cumulative *supply* is the least that
any of them has delivered. A product that is left waiting was stopped by some row r, which has no
stock after the product's turn. So with the row's balance Q_r,

    a_ri·B_i = Q_r − Σ_dearer a_ri'·B_i' − Σ_cheaper a_ri'·(B_i' before serving).

The backward pass differentiates these equations, and so follows backlog from one step to the next.
Paths are laid out as in `orders`.
"""

from typing import Any

import numpy as np

from ato_gym.runtime.compiling import inline_kernel, lean_kernel, scalar_kernel
from ato_gym.simulation.decisions import charge
from ato_gym.simulation.serving import COMPONENT, PRODUCT, QUANTITY, add_multiple, serve
from ato_gym.validation import Array

NOT_STOPPED = -1


@lean_kernel
def least_deliveries(orders: Array, row: Array, lags: Array, supply: Array) -> None:
    """Lower each row's `supply` (rows, path) from infinity to what all its kits have delivered."""
    for j in range(len(orders)):
        before_any = supply[row[j], : lags[j]]
        for at in range(len(before_any)):
            before_any[at] = 0.0
        least, ordered = supply[row[j], lags[j] :], orders[j]
        for at in range(len(least)):
            least[at] = min(least[at], ordered[at])


@inline_kernel
def _find_stops(stock: Array, backlog: Array, served: Array, lines: Array, stops: Array) -> None:
    """For each product that waits, write the line that stopped it: the one with the least stock.

    Serving is undone on `stock`, cheapest product first, to see it as it was after each turn.
    """
    last = len(lines)
    while last:
        product, first = lines[last - 1, PRODUCT], last - 1
        while first and lines[first - 1, PRODUCT] == product:
            first -= 1
        for k in range(stock.shape[1]):
            if backlog[product, k] > 0:
                least = np.inf
                for line in range(first, last):
                    if stock[lines[line, COMPONENT], k] < least:
                        least, stops[product, k] = stock[lines[line, COMPONENT], k], line
        for line in range(first, last):
            add_multiple(stock[lines[line, COMPONENT]], lines[line, QUANTITY], served[product])
        last = first


@lean_kernel
def assemble(
    demand: Array, supply: Array, lines: Array, prices: Array, first: Any, stops: Array, room: Any
) -> float:
    """The cost of rows' stock and of backlog, at `prices` in that order.

    `first` is the step from which products are served, and that from which the cost is summed.
    `stops` (steps, products, copies) comes filled with `NOT_STOPPED`. `room` holds zeros:
    (3, rows, copies), (2, products, copies) and (2, copies).
    """
    (products, steps, copies), rows = demand.shape, len(supply)
    (first_served, first_counted), (by_row, by_product, rates) = first, room
    stock, delivered, left = by_row[0], by_row[1], by_row[2]
    backlog, served, cost = by_product[0], by_product[1], 0.0
    for t in range(steps):
        for product in range(products):
            arrived, waiting, request = demand[product, t], backlog[product], served[product]
            for k in range(copies):
                waiting[k] = request[k] = waiting[k] + arrived[k]
        if t < first_served:
            continue
        for row in range(rows):
            so_far, held, before = supply[row, t * copies :], stock[row], delivered[row]
            for k in range(copies):
                held[k], before[k] = held[k] + (so_far[k] - before[k]), so_far[k]
        serve(stock, backlog, served, lines)
        for row in range(rows):
            for k in range(copies):
                left[row, k] = stock[row, k]
        _find_stops(left, backlog, served, lines, stops[t])
        if t >= first_counted:
            charge(rates[0], prices[:rows], stock)
            charge(rates[1], prices[rows:], backlog)
            for k in range(copies):
                cost += rates[0, k] + rates[1, k]
    return cost


@scalar_kernel
def shortages_backward(
    stops: Array,
    lines: Array,
    sorted_lines: Any,
    costs: Array,
    first_counted: int,
    shadow: Array,
    room: Array,
) -> None:
    """Add the derivative of Σ c·B in each row's balance to `shadow` (rows, path).

    `sorted_lines` are the products from the cheapest on, `by_row` and `row_starts`. The lines of
    row r are `by_row[row_starts[r] : row_starts[r + 1]]`, dearest product first. `room` holds
    zeros: (2, copies, products).
    """
    (steps, products, copies), (cheapest_first, by_row, row_starts) = stops.shape, sorted_lines
    # The derivatives in the backlog after serving, and in the backlog before.
    after, before = room[0], room[1]
    for t in range(steps - 1, -1, -1):
        for k in range(copies):
            for product in range(products):
                after[k, product] = before[k, product] + costs[product] * (t >= first_counted)
                before[k, product] = 0.0
        for product in cheapest_first:
            for k in range(copies):
                stop = stops[t, product, k]
                if stop == NOT_STOPPED:
                    continue
                row, price = lines[stop, COMPONENT], after[k, product] / lines[stop, QUANTITY]
                shadow[row, t * copies + k] += price
                for line in by_row[row_starts[row] : row_starts[row + 1]]:
                    if line < stop:
                        after[k, lines[line, PRODUCT]] -= price * lines[line, QUANTITY]
                    elif line > stop:
                        before[k, lines[line, PRODUCT]] -= price * lines[line, QUANTITY]


@lean_kernel
def deliveries_backward(
    orders: Array,
    layout: Any,
    holding: Array,
    supply: Array,
    shadow: Array,
    first_counted: int,
    marginal: Array,
) -> float:
    """Write the cost's derivative in each O into `marginal` (kits, path). It uses `shadow` up.

    A delivered unit costs h, and earns its row's shadow price if its kit is the one that lags.
    Gives the cost of the kits' stock beyond their rows', from the step `first_counted` on.
    """
    (row, lags, _, copies), surplus_cost = layout, 0.0
    counted_from = first_counted * copies
    for j in range(len(orders)):
        least, price = supply[row[j], lags[j] :], shadow[row[j], lags[j] :]
        ordered, cost, first, surplus = orders[j], marginal[j], counted_from - lags[j], 0.0
        for at in range(len(least), len(cost)):
            cost[at] = 0.0
        for at in range(len(least)):
            earned = price[at] * (ordered[at] == least[at])
            price[at] -= earned
            cost[at] = holding[j] * (at >= first) - earned
        for at in range(max(first, 0), len(least)):
            surplus += ordered[at] - least[at]
        surplus_cost += holding[j] * surplus
    return surplus_cost
