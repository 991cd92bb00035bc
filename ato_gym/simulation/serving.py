"""Assembling: the one place where a request to serve meets the stock."""

import numpy as np

from ato_gym.compiling import kernel, lean_kernel
from ato_gym.derived import per_system
from ato_gym.system import System
from ato_gym.validation import Array


@per_system
def recipe_of(system: System) -> Array:
    """Rows (product, component, quantity), with products in falling `c` and ties by index."""
    # Rounded, so that costs which tie on paper also tie as floats.
    rank = np.argsort([-float(f"{c:.12g}") for c in system._c], kind="stable")
    place, component = np.nonzero(system.bom[:, rank].T)
    product = rank[place]
    return np.column_stack([product, component, system.bom[component, product]])


@lean_kernel
def _add(total: Array, times: int, units: Array) -> None:
    """Most quantities are 1, and vector instructions multiply 64-bit integers slowly."""
    if times == 1:
        for k in range(len(total)):
            total[k] += units[k]
    elif times == -1:
        for k in range(len(total)):
            total[k] -= units[k]
    else:
        for k in range(len(total)):
            total[k] += times * units[k]


@lean_kernel
def serve(on_hand: Array, backlog: Array, served: Array, recipe: Array) -> None:
    """Cut the request `served` back to what can be built, and take that from stock and backlog.

    Copies run along the last axis, so that the inner loops use vector instructions.
    """
    copies, first = served.shape[1], 0
    while first < len(recipe):
        i, last = recipe[first, 0], first
        built, waiting = served[i], backlog[i]
        for k in range(copies):
            built[k] = min(built[k], waiting[k])
        while last < len(recipe) and recipe[last, 0] == i:
            stock, quantity = on_hand[recipe[last, 1]], recipe[last, 2]
            if quantity == 1:
                for k in range(copies):
                    built[k] = min(built[k], stock[k])
            else:
                for k in range(copies):
                    built[k] = min(built[k], stock[k] // quantity)
            last += 1
        for e in range(first, last):
            _add(on_hand[recipe[e, 1]], -recipe[e, 2], built)
        _add(waiting, -1, built)
        first = last


@lean_kernel
def add_demand(units: Array, recipe: Array, n: int, m: int) -> None:
    """Add a simulator's latest demand to its backlog, positions and balances."""
    position, demand, balance = n + m, 2 * n + m, 2 * (n + m)
    for i in range(m):
        _add(units[n + i], 1, units[demand + i])
    for e in range(len(recipe)):
        i, j, quantity = recipe[e, 0], recipe[e, 1], recipe[e, 2]
        _add(units[position + j], -quantity, units[demand + i])
        _add(units[balance + j], quantity, units[demand + i])


@kernel
def serve_down_to(on_hand: Array, backlog: Array, targets: Array, recipe: Array) -> Array:
    """What can be served, without taking a backlog below its target. Nothing is changed."""
    served = np.empty(backlog.shape, np.int64)
    for i in range(len(served)):
        for k in range(backlog.shape[1]):
            # For whole backlogs, ceil(backlog − B* − 1e-6) is backlog − floor(B* + 1e-6).
            served[i, k] = max(backlog[i, k] - int(targets[i, k] + 1e-6), 0)
    serve(on_hand.copy(), served.copy(), served, recipe)
    return served
