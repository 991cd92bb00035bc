"""What a supplier makes of a request: order days, minimums, packs and capacities.

They are stated here alone, for the simulators, the tuning engine and the planner.
"""

from typing import Any

import numpy as np

from ato_gym.model.system import System
from ato_gym.runtime.compiling import inline_kernel, lean_kernel
from ato_gym.runtime.derived import per_system
from ato_gym.validation import Array, nearest

# The columns of a table of order rules: the component, its `order_every`, and its `Lots`.
ITEM, EVERY, LEAST, PACK, MOST = range(5)


def rules_by_component(system: System) -> Array:
    """The table of order rules, with a row for every component."""
    return np.column_stack([np.arange(len(system.bom)), system.order_every, *system.lots])


@per_system
def order_rules(system: System) -> Array:
    """The table of order rules, with a row only for each component that has a rule."""
    has_rules = (system.order_every > 1) | (system.lots.least > 1) | system.lots.is_limited
    return rules_by_component(system)[has_rules]


@inline_kernel
def accepted(request: Any, time: int, every: int, least: int, pack: int, most: int) -> Any:
    """The order that a request becomes.

    Without lots nothing is rounded, so that divisible units stay so. The divisions are in doubles,
    which hold these sizes exactly and divide faster than integers.
    """
    is_order_day = np.floor(time / every) * every == time
    size = np.ceil(max(request, least) / pack) * pack if least > 1 else request
    return min(size, most) * (is_order_day & (request > 0))


@lean_kernel
def restrict_orders(ordered: Array, times: Array, rules: Array) -> None:
    """Turn the requests in `ordered` (n, copies) into orders, at each copy's time."""
    for rule in rules:
        order, every = ordered[rule[ITEM]], rule[EVERY]
        least, pack, most = rule[LEAST], rule[PACK], rule[MOST]
        for k in range(len(order)):
            order[k] = accepted(order[k], times[k], every, least, pack, most)


def accepted_orders(system: System, requests: Array, times: Array) -> Array:
    """What a step would make of `requests` (copies, n)."""
    orders = np.array(requests.T, np.int64, order="C")
    restrict_orders(orders, nearest(times), order_rules(system))
    return orders.T
