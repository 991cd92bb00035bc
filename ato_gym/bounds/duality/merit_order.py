"""One kit's price in every outcome, by a merit order of its products.

In an outcome, product i has `room` r_i: what is left of its budget, per unit of this kit. A price π
above r_i is excess, which costs the product's demand D_i in the window, and a little more, κ_i, for
the budget that it uses up. So for a level y, the best price maximises

    π·(X − y) − Σ_i a_i·(π − r_i)⁺·(D_i + κ_i).

As the shortage X − y deepens, π climbs through the rooms in rising order, and stays at each while
that product absorbs a_i·(D_i + κ_i) units. It is a staircase in y, whose *steps* have a threshold,
below which y takes them, and a rise. The level that gives the mean price h is found by taking the
steps of all outcomes from the highest threshold down.
"""

import numpy as np

from ato_gym.runtime.compiling import inline_kernel, kernel, scalar_kernel
from ato_gym.validation import Array

# The columns of a table of steps.
OUTCOME, THRESHOLD, RISE = range(3)


@kernel
def usage_in(demand: Array, products: Array, quantities: Array) -> Array:
    """The kit's usage X in each outcome of `demand` (outcomes, all products).

    It is quickest if each product's outcomes lie side by side, as `Windows` has them.
    """
    usage = np.zeros(len(demand))
    for member in range(len(products)):
        product, quantity = products[member], quantities[member]
        for outcome in range(len(demand)):
            usage[outcome] += quantity * demand[outcome, product]
    return usage


@inline_kernel
def _sift_down(rooms: Array, members: Array, at: int, size: int) -> None:
    """Restore a min-heap of `rooms` below `at`. `members` go along with them."""
    room, member = rooms[at], members[at]
    while 2 * at + 1 < size:
        child = 2 * at + 1
        if child + 1 < size and rooms[child + 1] < rooms[child]:
            child += 1
        if rooms[child] >= room:
            break
        rooms[at], members[at], at = rooms[child], members[child], child
    rooms[at], members[at] = room, member


@kernel
def steps_above(
    floor: float,
    usage: Array,
    demand: Array,
    unspent: Array,
    products: Array,
    quantities: Array,
    spare: Array,
) -> Array:
    """Every step with a threshold above `floor`, as rows (outcome, threshold, rise).

    `demand` and `unspent` are (outcomes, all products), and `spare` is κ for all products.
    """
    steps, count = np.empty((4 * len(products) + 1024, 3)), 0
    rooms, members = np.empty(len(products)), np.empty(len(products), np.int64)
    for outcome in range(len(usage)):
        threshold, price, size = usage[outcome], 0.0, 0
        if threshold <= floor:
            continue
        if count + len(products) > len(steps):
            steps = np.concatenate((steps, np.empty(steps.shape)))
        for member in range(len(products)):
            product = products[member]
            if unspent[outcome, product] > 0:
                rooms[size], members[size] = unspent[outcome, product] / quantities[member], member
                size += 1
            else:  # it absorbs at the price 0, which is no step
                threshold -= quantities[member] * (demand[outcome, product] + spare[product])
        if threshold <= floor:
            continue
        # A shortage seldom reaches far into the order, so a heap is quicker than sorting.
        for at in range(size // 2 - 1, -1, -1):
            _sift_down(rooms, members, at, size)
        while size and threshold > floor:
            room, member = rooms[0], members[0]
            if room > price:
                steps[count, OUTCOME], steps[count, THRESHOLD] = outcome, threshold
                steps[count, RISE], price = room - price, room
                count += 1
            product = products[member]
            threshold -= quantities[member] * (demand[outcome, product] + spare[product])
            size -= 1
            rooms[0], members[0] = rooms[size], members[size]
            _sift_down(rooms, members, 0, size)
    return steps[:count]


@scalar_kernel
def spend(
    prices: Array,
    demand: Array,
    unspent: Array,
    products: Array,
    quantities: Array,
    excess: Array,
) -> float:
    """Take the kit's `prices` out of the budgets, and add what those cannot bear to `excess`.

    This is what keeps condition 1. Gives the sum of excess times demand.
    """
    penalty = 0.0
    for outcome in range(len(prices)):
        if prices[outcome] > 0:
            for member in range(len(products)):
                product = products[member]
                rest = unspent[outcome, product] - quantities[member] * prices[outcome]
                unspent[outcome, product] = max(rest, 0.0)
                if rest < 0:
                    excess[product] -= rest
                    penalty -= rest * demand[outcome, product]
    return penalty
