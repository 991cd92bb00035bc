"""Where the bill of materials acts: on a request to serve, and on demand that arrives."""

import numpy as np

from ato_gym.model.system import System
from ato_gym.runtime.compiling import lean_kernel
from ato_gym.runtime.derived import per_system
from ato_gym.simulation.layout import BACKLOG, BALANCE, DEMAND, POSITION, Shape, rows_of
from ato_gym.validation import MAX_UNITS, Array

# The columns of `bom_lines`.
PRODUCT, COMPONENT, QUANTITY = range(3)
# Costs are compared to this many digits, so that those which tie on paper also tie as floats.
_DIGITS = 12
# A target this little below a whole number is that number.
_TARGET_ROUNDING = 1e-6


@per_system
def bom_lines(system: System) -> Array:
    """The bill of materials as sparse rows, with products in falling `c` and ties by index."""
    costs = [float(f"{cost:.{_DIGITS}g}") for cost in system.unit_costs]
    by_priority = np.argsort(np.negative(costs), kind="stable")
    rank, component = np.nonzero(system.bom[:, by_priority].T)
    product = by_priority[rank]
    return np.column_stack([product, component, system.bom[component, product]])


@lean_kernel
def add_multiple(total: Array, times: int, units: Array) -> None:
    """Add `times` · `units` to `total`.

    ±1 have loops of their own, since they are usual and multiplying 64-bit integers is slow.
    """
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
def serve(on_hand: Array, backlog: Array, served: Array, lines: Array) -> None:
    """Cut the request `served` back to what can be built, and take that from stock and backlog.

    Product by product, dearest first:

        served_i = min(request_i, backlog_i, min_j ⌊on_hand_j / a_ji⌋).

    Positions and balances do not change, since stock and the need for it fall together. In arrays
    of floats, which only the gradient engines use, units are divisible and nothing is rounded.
    """
    copies, first = served.shape[1], 0
    while first < len(lines):
        product, last = lines[first, PRODUCT], first
        built, waiting = served[product], backlog[product]
        for k in range(copies):
            built[k] = min(built[k], waiting[k])
        while last < len(lines) and lines[last, PRODUCT] == product:
            stock, quantity = on_hand[lines[last, COMPONENT]], lines[last, QUANTITY]
            if quantity == 1:
                for k in range(copies):
                    built[k] = min(built[k], stock[k])
            elif on_hand.dtype.kind == "f":
                for k in range(copies):
                    built[k] = min(built[k], stock[k] / quantity)
            else:
                for k in range(copies):
                    built[k] = min(built[k], stock[k] // quantity)
            last += 1
        for line in range(first, last):
            add_multiple(on_hand[lines[line, COMPONENT]], -lines[line, QUANTITY], built)
        add_multiple(waiting, -1, built)
        first = last


def buildable_after(on_hand: Array, served: Array, lines: Array) -> Array:
    """What of each product alone (m, copies) the stock could build once `served` is taken from it.

    `on_hand` (n, copies) is changed to that stock.
    """
    buildable = np.full(served.shape, MAX_UNITS, np.int64)
    _cut_to_buildable(on_hand, served, lines, buildable)
    return buildable


@lean_kernel
def _cut_to_buildable(on_hand: Array, served: Array, lines: Array, buildable: Array) -> None:
    for line in lines:
        add_multiple(on_hand[line[COMPONENT]], -line[QUANTITY], served[line[PRODUCT]])
    for line in lines:
        most, stock, quantity = buildable[line[PRODUCT]], on_hand[line[COMPONENT]], line[QUANTITY]
        for k in range(len(most)):
            most[k] = min(most[k], stock[k] if quantity == 1 else stock[k] // quantity)


def serve_above(
    on_hand: Array, backlog: Array, arriving: Array, reserves: Array, loses: Array, lines: Array
) -> Array:
    """What can be built (m, copies), dearest first, from the stock above the reserves:

        served_i = min(backlog_i, min_j ⌊(on_hand_j − kept_ji)⁺ / a_ji⌋),
        kept_ji  = (reserve_ji + owed_j − arriving_j)⁺,  or 0 if the reserve is 0.

    owed_j is what the products before i still need for customers who wait, and `loses` marks the
    products whose customers do not. `reserves` has an entry for each of the `lines`, and `arriving`
    is (n, copies). Changes no argument.
    """
    served = backlog.copy()
    _serve_above(on_hand.copy(), backlog, arriving.copy(), reserves, loses, lines, served)
    return served


@lean_kernel
def _serve_above(
    left: Array,
    backlog: Array,
    unclaimed: Array,
    reserves: Array,
    loses: Array,
    lines: Array,
    served: Array,
) -> None:
    """Cut `served` back from the backlog. The stock and what arrives are used up on the way."""
    first = 0
    while first < len(lines):
        product, last = lines[first, PRODUCT], first
        built = served[product]
        while last < len(lines) and lines[last, PRODUCT] == product:
            stock, coming = left[lines[last, COMPONENT]], unclaimed[lines[last, COMPONENT]]
            quantity, reserve = lines[last, QUANTITY], reserves[last]
            for k in range(len(built)):
                free = max(stock[k] - max(reserve - coming[k], 0) * (reserve > 0), 0)
                built[k] = min(built[k], free if quantity == 1 else free // quantity)
            last += 1
        for line in range(first, last):
            component, quantity = lines[line, COMPONENT], lines[line, QUANTITY]
            add_multiple(left[component], -quantity, built)
            if not loses[product]:
                add_multiple(unclaimed[component], -quantity, backlog[product])
                add_multiple(unclaimed[component], quantity, built)
        first = last


@lean_kernel
def add_demand(units: Array, shape: Shape, lines: Array) -> None:
    """Add the latest demand to the backlog, and its usage to the balances and off the positions."""
    demand, backlog = units[rows_of(DEMAND, shape)], units[rows_of(BACKLOG, shape)]
    position, balance = units[rows_of(POSITION, shape)], units[rows_of(BALANCE, shape)]
    for product in range(len(demand)):
        add_multiple(backlog[product], 1, demand[product])
    for line in range(len(lines)):
        arrived, component = demand[lines[line, PRODUCT]], lines[line, COMPONENT]
        add_multiple(position[component], -lines[line, QUANTITY], arrived)
        add_multiple(balance[component], lines[line, QUANTITY], arrived)


@lean_kernel
def request_down_to(backlog: Array, targets: Array, served: Array) -> None:
    """Write the request max(backlog − ⌊target⌋, 0) into `served`. All are (m, copies)."""
    for i in range(len(served)):
        waiting, target, request = backlog[i], targets[i], served[i]
        for k in range(len(request)):
            request[k] = max(waiting[k] - int(target[k] + _TARGET_ROUNDING), 0)


def serve_down_to(on_hand: Array, backlog: Array, targets: Array, lines: Array) -> Array:
    """What the stock allows of `request_down_to`, as (m, copies). Changes no argument."""
    served = np.empty(backlog.shape, np.int64)
    request_down_to(backlog, targets, served)
    serve(on_hand.copy(), served.copy(), served, lines)
    return served
