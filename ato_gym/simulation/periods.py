"""The compiled step of periodic review. `PeriodicSimulator` describes the arrays."""

from typing import Any

import numpy as np

from ato_gym.compiling import kernel, lean_kernel
from ato_gym.simulation.customers import draw_periods
from ato_gym.simulation.serving import add_demand, serve
from ato_gym.validation import Array


@lean_kernel
def _advance(units: Array, log: Array, now: int, leads: Array, prices: Array, rates: Array) -> None:
    """Order, charge and deliver."""
    n, copies = len(leads), units.shape[1]
    m = len(prices) - n
    backlog, position, balance, ordered = n, n + m, 2 * (n + m), 3 * (n + m)
    holding, waiting = rates[0], rates[1]
    for k in range(copies):
        holding[k] = waiting[k] = 0.0
    for j in range(n):
        price, due = prices[j], now + 2 - leads[j]
        order, before, total = units[ordered + j], log[now, j], log[now + 1, j]
        own, short, supply = units[j], units[balance + j], units[position + j]
        for k in range(copies):
            total[k] = before[k] + order[k]
            supply[k] += order[k]
        before, total = log[due - 1, j], log[due, j]
        for k in range(copies):
            stock, delivered = own[k], total[k] - before[k]
            holding[k] += price * stock
            own[k] = stock + delivered
            short[k] -= delivered
    for i in range(m):
        price, own = prices[n + i], units[backlog + i]
        for k in range(copies):
            waiting[k] += price * own[k]


@lean_kernel
def period(
    units: Array, log: Array, rates: Array, streams: Array, constants: Any, now: int, draws: bool
) -> bool:
    """One step. Unless it `draws` demand, that is already in place."""
    leads, recipe, prices = constants[:3]
    n, m = len(leads), len(prices) - len(leads)
    serve(units[:n], units[n : n + m], units[3 * n + 2 * m : 3 * (n + m)], recipe)
    _advance(units, log, now, leads, prices, rates)
    if draws:
        draw_periods(streams, units[2 * n + m : 2 * (n + m)], *constants[3:])
    add_demand(units, recipe, n, m)
    return True


@kernel
def begin(
    which: Array,
    units: Array,
    first_units: Array,
    log: Array,
    first_log: Array,
    rates: Array,
    started: Array,
    first_step: Array,
) -> None:
    """Give the copies in `which` their columns of a first state, or its only one."""
    for k in np.flatnonzero(which):
        own = k if len(first_step) > 1 else 0
        for row in range(len(units)):
            units[row, k] = first_units[row, own]
        for row in range(len(first_log)):
            for j in range(log.shape[1]):
                log[row, j, k] = first_log[row, j, own]
        rates[0, k], rates[1, k], started[k] = 0.0, 0.0, first_step[own]


@kernel
def first_demand(which: Array, units: Array, streams: Array, constants: Any, draws: bool) -> None:
    leads, recipe, prices = constants[:3]
    n, m = len(leads), len(prices) - len(leads)
    column = np.empty((len(units), 1), np.int64)
    for k in np.flatnonzero(which):
        for row in range(len(units)):
            column[row, 0] = units[row, k]
        if draws:
            draw_periods(streams[k : k + 1], column[2 * n + m : 2 * (n + m)], *constants[3:])
        add_demand(column, recipe, n, m)
        for row in range(len(units)):
            units[row, k] = column[row, 0]
