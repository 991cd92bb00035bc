"""The compiled step of continuous review. `ContinuousSimulator` describes the arrays.

An epoch is a customer, a delivery or a *review*: the moment when an order that was placed at a
customer's arrival comes within a shorter lead time of its delivery, so that its partners can be
ordered to arrive with it.

`constants` is a plain tuple, since numba takes longer to recognise a named one than a step takes.
"""

from typing import Any

from ato_gym.runtime.compiling import inline_kernel, lean_kernel
from ato_gym.simulation.continuous.customers import draw_customers
from ato_gym.simulation.continuous.heap import pop, push
from ato_gym.simulation.continuous.pipelines import DUE, HEAD, TAIL, append, take_due
from ato_gym.simulation.decisions import carry_out
from ato_gym.simulation.layout import BALANCE, DEMAND, ON_HAND, ORDERED, rows_of
from ato_gym.simulation.serving import add_demand
from ato_gym.validation import Array

# The rows of `clock`: three times in ticks, two flags of this epoch, and the size of the heap.
NOW, ELAPSED, NEXT_CUSTOMER, IS_CUSTOMER, MAY_ORDER, REVIEWS, CLOCK_ROWS = range(7)
NEVER = 2**62


@inline_kernel
def _schedule_reviews(
    k: int, ordered: Array, clock: Array, reviews: Array, leads: Array, by_lead: Array
) -> None:
    """If copy k ordered at a customer's arrival, add the reviews that its orders call for.

    `leads` are the distinct lead times in rising order. `by_lead` has two rows: each component's
    index among `leads`, and the components in the order of their lead times.
    """
    lead_of, in_order, now, scheduled = by_lead[0], by_lead[1], clock[NOW, k], -1
    # Components of one lead time call for the same reviews. Going by lead time adds each once.
    for j in in_order:
        if clock[IS_CUSTOMER, k] and ordered[j, k] and lead_of[j] > scheduled:
            scheduled = lead_of[j]
            for shorter in range(scheduled):
                tick = now + leads[scheduled] - leads[shorter]
                clock[REVIEWS, k] = push(reviews[k], clock[REVIEWS, k], tick)


@inline_kernel
def _advance_clock(k: int, clock: Array, queue: Array, ends: Array, reviews: Array) -> None:
    """Move copy k to its next epoch, and note what kind that is."""
    then = clock[NEXT_CUSTOMER, k]
    for j in range(ends.shape[1]):
        if ends[k, j, HEAD] < ends[k, j, TAIL]:
            then = min(then, queue[k, j, ends[k, j, HEAD], DUE])
    if clock[REVIEWS, k]:
        then = min(then, reviews[k, 0])
    clock[NOW, k], clock[ELAPSED, k] = then, then - clock[NOW, k]
    clock[IS_CUSTOMER, k] = clock[MAY_ORDER, k] = then == clock[NEXT_CUSTOMER, k]
    while clock[REVIEWS, k] and reviews[k, 0] == then:
        clock[MAY_ORDER, k], clock[REVIEWS, k] = 1, pop(reviews[k], clock[REVIEWS, k])


@lean_kernel
def step_epoch(
    constants: Any,
    units: Array,
    clock: Array,
    queue: Array,
    ends: Array,
    reviews: Array,
    incoming: Array,
    rates: Array,
    streams: Array,
    draws: bool,
) -> bool:
    """Serve, order, charge, and run each copy to its next epoch.

    A copy whose customer has come needs its next one. With `draws` this step draws that customer,
    and without, the caller must.
    """
    leads, by_lead, lines, prices, mean_gap, tables = constants
    shape = by_lead.shape[1], len(incoming)
    on_hand, balance = units[rows_of(ON_HAND, shape)], units[rows_of(BALANCE, shape)]
    ordered, demand = units[rows_of(ORDERED, shape)], units[rows_of(DEMAND, shape)]
    carry_out(units, shape, lines, prices, clock[MAY_ORDER], rates)
    for k in range(units.shape[1]):
        for j in range(len(ordered)):
            if ordered[j, k]:
                append(queue, ends, k, j, clock[NOW, k] + leads[by_lead[0, j]], ordered[j, k])
        _schedule_reviews(k, ordered, clock, reviews, leads, by_lead)
        _advance_clock(k, clock, queue, ends, reviews)
        for j in range(len(on_hand)):
            delivered = take_due(queue, ends, k, j, clock[NOW, k])
            on_hand[j, k] += delivered
            balance[j, k] -= delivered
        for i in range(len(demand)):
            demand[i, k] = incoming[i, k] * clock[IS_CUSTOMER, k]
    add_demand(units, shape, lines)
    if draws:
        draw_customers(
            streams, clock[IS_CUSTOMER], clock[NEXT_CUSTOMER], incoming, mean_gap, tables
        )
    return True
