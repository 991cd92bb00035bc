"""The compiled loop of allocation by order of arrival, for the rules `fifo` and `fcfs`.

A copy's queue lists the product of each waiting unit, oldest first.
"""

from typing import Any

import numpy as np

from ato_gym.runtime.compiling import inline_kernel, kernel
from ato_gym.validation import Array

# Knuth's 64-bit linear congruential generator, of which the top 31 bits are used.
_MULTIPLIER, _INCREMENT, _LOW_BITS = 6364136223846793005, 1442695040888963407, 33


@inline_kernel
def _drop_served(queue: Array, length: int, unlisted: Array) -> int:
    """Drop the oldest units that no longer wait, and give the queue's new length.

    `unlisted` comes in as the backlog, and ends as the waiting units that the queue lacks.
    """
    for at in range(length):
        unlisted[queue[at]] -= 1
    kept = 0
    for at in range(length):
        if unlisted[queue[at]] < 0:
            unlisted[queue[at]] += 1
        else:
            queue[kept] = queue[at]
            kept += 1
    return kept


@inline_kernel
def _add_shuffled(
    queue: Array, length: int, unlisted: Array, key: np.uint64
) -> tuple[int, np.uint64]:
    """Append the new units in random order, by the inside-out shuffle of Fisher and Yates."""
    end = length
    for product in range(len(unlisted)):
        for _ in range(unlisted[product]):
            key = key * np.uint64(_MULTIPLIER) + np.uint64(_INCREMENT)
            place = length + np.int64(key >> np.uint64(_LOW_BITS)) % (end - length + 1)
            queue[end] = queue[place]
            queue[place] = product
            end += 1
    return end, key


@kernel
def serve_queues(
    waiting: Any, stock: Array, backlog: Array, bom: Any, commits: bool, key: Any, served: Array
) -> None:
    """Bring each copy's queue in line with its backlog, and serve from it. Copies are rows here.

    `waiting` holds the queues (copies, room) and their lengths. `bom` is Aᵀ in compressed sparse
    rows: product i needs `quantities` of `components`, from `starts[i]` to `starts[i + 1]`. With
    `commits`, a unit that cannot be built keeps the components that it can get, ahead of later
    units. `key` seeds the shuffle. `stock` and `backlog` are overwritten.
    """
    queues, lengths = waiting
    starts, components, quantities = bom
    for k in range(len(queues)):
        queue = queues[k]
        length = _drop_served(queue, lengths[k], backlog[k])
        length, key = _add_shuffled(queue, length, backlog[k], key)
        lengths[k] = 0
        for at in range(length):
            product, can_build = queue[at], True
            for line in range(starts[product], starts[product + 1]):
                can_build &= stock[k, components[line]] >= quantities[line]
            if can_build or commits:
                for line in range(starts[product], starts[product + 1]):
                    stock[k, components[line]] -= quantities[line]
            if can_build:
                served[k, product] += 1
            else:
                queue[lengths[k]] = product
                lengths[k] += 1
