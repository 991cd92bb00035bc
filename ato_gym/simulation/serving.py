"""Assembling: the one place where a request to serve meets the stock."""

from functools import lru_cache

import numpy as np

from ato_gym.compiling import kernel, lean_kernel
from ato_gym.system import System
from ato_gym.validation import Array


@lru_cache(maxsize=16)
def recipe_of(system: System) -> Array:
    """Rows (product, component, quantity), with products in falling `c` and ties by index."""
    # Rounded, so that costs which tie on paper also tie as floats.
    rank = np.argsort([-float(f"{c:.12g}") for c in system._c], kind="stable")
    place, component = np.nonzero(system.bom[:, rank].T)
    product = rank[place]
    return np.column_stack([product, component, system.bom[component, product]])


@lean_kernel
def serve(on_hand: Array, backlog: Array, served: Array, recipe: Array) -> None:
    """Cut the request `served` back to what can be built, and take that from stock and backlog.

    Copies run along the last axis, so that the inner loops use vector instructions.
    """
    copies, first = served.shape[1], 0
    while first < len(recipe):
        i, last = np.uint64(recipe[first, 0]), first
        for k in range(copies):
            served[i, k] = min(served[i, k], backlog[i, k])
        while last < len(recipe) and recipe[last, 0] == recipe[first, 0]:
            j, quantity = np.uint64(recipe[last, 1]), recipe[last, 2]
            if quantity == 1:
                for k in range(copies):
                    served[i, k] = min(served[i, k], on_hand[j, k])
            else:
                for k in range(copies):
                    served[i, k] = min(served[i, k], on_hand[j, k] // quantity)
            last += 1
        for e in range(first, last):
            j, quantity = np.uint64(recipe[e, 1]), recipe[e, 2]
            for k in range(copies):
                on_hand[j, k] -= quantity * served[i, k]
        for k in range(copies):
            backlog[i, k] -= served[i, k]
        first = last


@lean_kernel
def add_demand(units: Array, recipe: Array, n: int, m: int) -> None:
    """Add a simulator's latest demand to its backlog, positions and balances."""
    copies, position, demand, balance = units.shape[1], n + m, 2 * n + m, 2 * (n + m)
    for i in range(m):
        for k in range(copies):
            units[n + i, k] += units[demand + i, k]
    for e in range(len(recipe)):
        i, j, quantity = recipe[e, 0], recipe[e, 1], recipe[e, 2]
        for k in range(copies):
            usage = quantity * units[demand + i, k]
            units[position + j, k] -= usage
            units[balance + j, k] += usage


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
