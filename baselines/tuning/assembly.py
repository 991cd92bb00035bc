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

from ato_gym.runtime.compiling import inline_kernel, kernel
from ato_gym.simulation.decisions import charge
from ato_gym.simulation.serving import COMPONENT, PRODUCT, QUANTITY, add_multiple, serve
from ato_gym.validation import Array

_NOT_STOPPED = -1


@kernel
def least_deliveries(orders: Array, row: Array, lags: Array, supply: Array) -> None:
    """Write each row's `supply` (rows, path)."""
    supply[:] = np.inf
    for j in range(len(orders)):
        supply[row[j], : lags[j]] = 0.0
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


@kernel
def assemble(
    demand: Array, supply: Array, lines: Array, prices: Array, first_served: int, first_counted: int
) -> tuple[float, Array]:
    """The cost of rows' stock and of backlog, at `prices` in that order; and the stops.

    Nothing is served before the step `first_served`. The cost is summed from `first_counted` on.
    """
    (products, steps, copies), rows = demand.shape, len(supply)
    stock, backlog = np.zeros((rows, copies)), np.zeros((products, copies))
    delivered, served, rate = np.zeros(stock.shape), np.empty(backlog.shape), np.empty(copies)
    cost, stops = 0.0, np.full((steps, products, copies), _NOT_STOPPED, np.int32)
    for t in range(steps):
        for product in range(products):
            add_multiple(backlog[product], 1, demand[product, t])
        if t < first_served:
            continue
        for row in range(rows):
            for k in range(copies):
                stock[row, k] += supply[row, t * copies + k] - delivered[row, k]
                delivered[row, k] = supply[row, t * copies + k]
        served[:] = np.inf
        serve(stock, backlog, served, lines)
        _find_stops(stock.copy(), backlog, served, lines, stops[t])
        if t >= first_counted:
            charge(rate, prices[:rows], stock)
            cost += rate.sum()
            charge(rate, prices[rows:], backlog)
            cost += rate.sum()
    return cost, stops


@kernel
def shortages_backward(
    stops: Array,
    lines: Array,
    by_row: Array,
    row_starts: Array,
    costs: Array,
    first_counted: int,
    shadow: Array,
) -> None:
    """Write the derivative of Σ c·B in each row's balance into `shadow` (rows, path).

    `by_row[row_starts[r] : row_starts[r + 1]]` are the lines of row r, dearest product first.
    """
    steps, products, copies = stops.shape
    first_lines = np.flatnonzero(np.diff(np.append(-1, lines[:, PRODUCT])))
    cheapest_first = lines[:, PRODUCT][first_lines][::-1]
    # The derivatives in the backlog after serving, and in the backlog before.
    after, before = np.zeros((copies, products)), np.zeros((copies, products))
    shadow[:] = 0.0
    for t in range(steps - 1, -1, -1):
        for k in range(copies):
            for product in range(products):
                after[k, product] = before[k, product] + costs[product] * (t >= first_counted)
                before[k, product] = 0.0
        for product in cheapest_first:
            for k in range(copies):
                stop = stops[t, product, k]
                if stop == _NOT_STOPPED:
                    continue
                row, price = lines[stop, COMPONENT], after[k, product] / lines[stop, QUANTITY]
                shadow[row, t * copies + k] += price
                for line in by_row[row_starts[row] : row_starts[row + 1]]:
                    if line < stop:
                        after[k, lines[line, PRODUCT]] -= price * lines[line, QUANTITY]
                    elif line > stop:
                        before[k, lines[line, PRODUCT]] -= price * lines[line, QUANTITY]


@kernel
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
    (row, lags, copies), surplus_cost = layout, 0.0
    counted_from = first_counted * copies
    for j in range(len(orders)):
        least, price = supply[row[j], lags[j] :], shadow[row[j], lags[j] :]
        ordered, cost, first, surplus = orders[j], marginal[j], counted_from - lags[j], 0.0
        cost[len(least) :] = 0.0
        for at in range(len(least)):
            earned = price[at] * (ordered[at] == least[at])
            price[at] -= earned
            cost[at] = holding[j] * (at >= first) - earned
        for at in range(max(first, 0), len(least)):
            surplus += ordered[at] - least[at]
        surplus_cost += holding[j] * surplus
    return surplus_cost
