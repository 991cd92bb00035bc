"""Open orders under continuous review: a queue for each copy k and component j.

`queue[k, j, e]` is an order's (due tick, running total of units). The open ones are the entries
from `ends[k, j, HEAD]` up to `ends[k, j, TAIL]`, and the entry before them holds the total
delivered. A component has one lead time, so its orders fall due first in, first out.
"""

import numpy as np

from ato_gym.runtime.compiling import inline_kernel, kernel, lean_kernel
from ato_gym.validation import Array

DUE, TOTAL = range(2)
HEAD, TAIL = range(2)


@inline_kernel
def append(queue: Array, ends: Array, k: int, j: int, due: int, order: int) -> None:
    """Add copy k's `order` for component j, due at the tick `due`. The queue must have room."""
    tail = ends[k, j, TAIL]
    queue[k, j, tail, DUE], queue[k, j, tail, TOTAL] = due, queue[k, j, tail - 1, TOTAL] + order
    ends[k, j, TAIL] = tail + 1


@inline_kernel
def take_due(queue: Array, ends: Array, k: int, j: int, tick: int) -> int:
    """Remove the orders that are due at `tick`, and give their units."""
    first = head = ends[k, j, HEAD]
    while head < ends[k, j, TAIL] and queue[k, j, head, DUE] == tick:
        head += 1
    ends[k, j, HEAD] = head
    return queue[k, j, head - 1, TOTAL] - queue[k, j, first - 1, TOTAL]


@lean_kernel
def arriving(
    queue: Array, ends: Array, now: Array, horizons: Array, components: Array, out: Array
) -> None:
    """`out[h, k]`: the units of `components[h]` that reach copy k within `horizons[h]` ticks."""
    for k in range(len(now)):
        for h in range(len(components)):
            j, limit = components[h], now[k] + horizons[h]
            # A binary search without branches, for the last entry that is due by then.
            last = delivered = ends[k, j, HEAD] - 1
            span = ends[k, j, TAIL] - delivered
            while span > 1:
                half = span >> 1
                last += half * (queue[k, j, last + half, DUE] <= limit)
                span -= half
            out[h, k] = queue[k, j, last, TOTAL] - queue[k, j, delivered, TOTAL]


@kernel
def compact(queue: Array, ends: Array, capacity: int) -> Array:
    """A new queue with only the open orders; `ends` is changed to suit it."""
    fresh = np.empty((queue.shape[0], queue.shape[1], capacity, 2), np.int64)
    for k in range(queue.shape[0]):
        for j in range(queue.shape[1]):
            delivered = ends[k, j, HEAD] - 1
            size = ends[k, j, TAIL] - delivered
            for entry in range(size):
                fresh[k, j, entry, DUE] = queue[k, j, delivered + entry, DUE]
                fresh[k, j, entry, TOTAL] = queue[k, j, delivered + entry, TOTAL]
            ends[k, j, HEAD], ends[k, j, TAIL] = 1, size
    return fresh


@kernel
def fill(queue: Array, ends: Array, which: Array, due: Array, totals: Array) -> None:
    """Replace the open orders of the copies in `which`: by `due[j, e]`, `totals[k, j, e]` come."""
    for k in np.flatnonzero(which):
        for j in range(queue.shape[1]):
            queue[k, j, 0, DUE] = queue[k, j, 0, TOTAL] = 0
            ends[k, j, HEAD] = ends[k, j, TAIL] = 1
            for entry in range(due.shape[1]):
                order = totals[k, j, entry] - queue[k, j, ends[k, j, TAIL] - 1, TOTAL]
                if order > 0:
                    append(queue, ends, k, j, due[j, entry], order)
