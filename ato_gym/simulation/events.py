"""The compiled event loop of continuous review. `ContinuousSimulator` describes the arrays.

A component's open orders are `queue[k, j, ends[k, j, 0]:ends[k, j, 1]]`. The entry before them
holds the running total that has been delivered.
"""

from typing import Any

import numpy as np

from ato_gym.compiling import kernel, lean_kernel
from ato_gym.simulation.customers import draw_customers
from ato_gym.simulation.serving import add_demand, serve
from ato_gym.validation import Array

NOW, ELAPSED, NEXT_CUSTOMER, CUSTOMER, MAY_ORDER, REVIEWS, CLOCK_ROWS = range(7)
NEVER = 2**62


@lean_kernel
def _advance(
    units: Array,
    clock: Array,
    queue: Array,
    ends: Array,
    reviews: Array,
    incoming: Array,
    classes: Array,
    class_of: Array,
    prices: Array,
    rates: Array,
) -> None:
    """Order, then run each copy to its next epoch."""
    n, m, copies = len(class_of), len(incoming), units.shape[1]
    backlog, position, demand, balance, ordered = n, n + m, 2 * n + m, 2 * (n + m), 3 * (n + m)
    announced, classes = classes[1], classes[0]  # the second row is scratch
    for own in range(len(classes)):
        announced[own] = -1
    for k in range(copies):
        now, size, holding, waiting = clock[NOW, k], clock[REVIEWS, k], 0.0, 0.0
        then = clock[NEXT_CUSTOMER, k]
        for j in range(n):
            order = units[ordered + j, k] * clock[MAY_ORDER, k]
            units[ordered + j, k] = order
            holding += prices[j] * units[j, k]
            if order:
                own, tail = class_of[j], ends[k, j, 1]
                queue[k, j, tail, 0] = now + classes[own]
                queue[k, j, tail, 1] = queue[k, j, tail - 1, 1] + order
                ends[k, j, 1] = tail + 1
                units[position + j, k] += order
                if clock[CUSTOMER, k] and announced[own] != k:
                    announced[own] = k
                    for shorter in range(own):
                        tick, at = now + classes[own] - classes[shorter], size
                        while at and reviews[k, (at - 1) >> 1] > tick:
                            reviews[k, at] = reviews[k, (at - 1) >> 1]
                            at = (at - 1) >> 1
                        reviews[k, at] = tick
                        size += 1
            if ends[k, j, 0] < ends[k, j, 1]:
                then = min(then, queue[k, j, ends[k, j, 0], 0])
        if size:
            then = min(then, reviews[k, 0])
        customer = then == clock[NEXT_CUSTOMER, k]
        may_order = customer
        while size and reviews[k, 0] == then:
            may_order, size, at = True, size - 1, 0
            while 2 * at + 1 < size:
                child = 2 * at + 1
                child += reviews[k, child + 1] < reviews[k, child]
                if reviews[k, child] >= reviews[k, size]:
                    break
                reviews[k, at], at = reviews[k, child], child
            reviews[k, at] = reviews[k, size]
        for j in range(n):
            head = ends[k, j, 0]
            while head < ends[k, j, 1] and queue[k, j, head, 0] == then:
                delivered = queue[k, j, head, 1] - queue[k, j, head - 1, 1]
                units[j, k] += delivered
                units[balance + j, k] -= delivered
                head += 1
            ends[k, j, 0] = head
        for i in range(m):
            waiting += prices[n + i] * units[backlog + i, k]
            units[demand + i, k] = incoming[i, k] * customer
        rates[0, k], rates[1, k] = holding, waiting
        clock[NOW, k], clock[ELAPSED, k], clock[REVIEWS, k] = then, then - now, size
        clock[CUSTOMER, k], clock[MAY_ORDER, k] = customer, may_order


@lean_kernel
def epoch(
    units: Array,
    clock: Array,
    queue: Array,
    ends: Array,
    reviews: Array,
    incoming: Array,
    rates: Array,
    streams: Array,
    constants: Any,
    draws: bool,
) -> bool:
    """One step. Unless it `draws` the next customers, the caller must."""
    classes, class_of, recipe, prices = constants[:4]
    n, m = len(class_of), len(incoming)
    serve(units[:n], units[n : n + m], units[3 * n + 2 * m : 3 * (n + m)], recipe)
    _advance(units, clock, queue, ends, reviews, incoming, classes, class_of, prices, rates)
    add_demand(units, recipe, n, m)
    if draws:
        draw_customers(streams, clock[CUSTOMER], clock[NEXT_CUSTOMER], incoming, *constants[4:])
    return True


@lean_kernel
def arriving(
    queue: Array, ends: Array, now: Array, horizons: Array, components: Array, out: Array
) -> None:
    """`out[h, k]`: the units of `components[h]` that reach copy k within `horizons[h]` ticks."""
    for k in range(len(now)):
        for h in range(len(components)):
            j, limit = components[h], now[k] + horizons[h]
            last = before = ends[k, j, 0] - 1
            span = ends[k, j, 1] - before
            while span > 1:
                half = span >> 1
                last += half * (queue[k, j, last + half, 0] <= limit)
                span -= half
            out[h, k] = queue[k, j, last, 1] - queue[k, j, before, 1]


@kernel
def compact(queue: Array, ends: Array, capacity: int) -> Array:
    """A new queue with only the open orders; `ends` is changed to suit it."""
    fresh = np.empty((queue.shape[0], queue.shape[1], capacity, 2), np.int64)
    for k in range(queue.shape[0]):
        for j in range(queue.shape[1]):
            before = ends[k, j, 0] - 1
            for e in range(ends[k, j, 1] - before):
                fresh[k, j, e, 0] = queue[k, j, before + e, 0]
                fresh[k, j, e, 1] = queue[k, j, before + e, 1]
            ends[k, j, 0], ends[k, j, 1] = 1, ends[k, j, 1] - before
    return fresh


@kernel
def fill(queue: Array, ends: Array, which: Array, due: Array, totals: Array) -> None:
    """Replace the open orders of the copies in `which`: by `due[j, e]`, `totals[k, j, e]` come."""
    for k in np.flatnonzero(which):
        for j in range(queue.shape[1]):
            queue[k, j, 0, 0] = queue[k, j, 0, 1] = 0
            tail = 1
            for e in range(due.shape[1]):
                if totals[k, j, e] > queue[k, j, tail - 1, 1]:
                    queue[k, j, tail, 0], queue[k, j, tail, 1] = due[j, e], totals[k, j, e]
                    tail += 1
            ends[k, j, 0], ends[k, j, 1] = 1, tail
