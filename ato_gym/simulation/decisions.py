"""The first half of a step, which both clocks share: serve, accept orders, and charge."""

import numpy as np

from ato_gym.model.system import System
from ato_gym.runtime.compiling import inline_kernel, lean_kernel
from ato_gym.runtime.compiling.conversion import as_float
from ato_gym.simulation.layout import BACKLOG, ON_HAND, ORDERED, POSITION, SERVED, Shape, rows_of
from ato_gym.simulation.serving import add_multiple, serve
from ato_gym.validation import Array

# The rows of a simulator's `rates`. A system without features has only the first two.
HOLDING_RATE, BACKLOG_RATE, ORDER_RATE, LOST_SALE_RATE = range(4)
COST_NAMES = ("holding_cost", "backlog_cost", "order_cost", "lost_sale_cost")


def charged_costs(system: System) -> dict[str, str]:
    """The parts of the cost that are worth showing for a system, each with its label."""
    labels = {"holding_cost": "holding", "backlog_cost": "backlog"}
    if "order_costs" in system.features:
        labels["order_cost"] = "orders"
    if "lost_sale_costs" in system.features:
        labels["lost_sale_cost"] = "lost sales"
    return labels


def prices_of(system: System) -> Array:
    """The costs per unit and period (n + m,): h, and then b, or 0 for a product that is lost."""
    return np.concatenate([system.holding_costs, system.backlog_costs * ~system.loses])


@inline_kernel
def accept_orders(ordered: Array, position: Array, may_order: Array) -> None:
    """The one place where a request to order becomes an order, and joins the position.

    `may_order` is 0 or 1 for each copy, or empty if all may.
    """
    for j in range(len(ordered)):
        order = ordered[j]
        for k in range(len(may_order)):
            order[k] *= may_order[k]
        add_multiple(position[j], 1, order)


@inline_kernel
def charge(rate: Array, prices: Array, units: Array) -> None:
    """`rate` becomes prices·units, for each copy."""
    for k in range(len(rate)):
        rate[k] = 0.0
    for item in range(len(units)):
        price, held = prices[item], units[item]
        for k in range(len(rate)):
            rate[k] += price * as_float(held[k])


@lean_kernel
def carry_out(
    units: Array, shape: Shape, lines: Array, prices: Array, may_order: Array, rates: Array
) -> None:
    """Carry out the decision in `units`, and set the cost `rates` that hold until the next one.

    `prices` are h and then b. The clock then has to deliver the orders.
    """
    on_hand, backlog = units[rows_of(ON_HAND, shape)], units[rows_of(BACKLOG, shape)]
    serve(on_hand, backlog, units[rows_of(SERVED, shape)], lines)
    accept_orders(units[rows_of(ORDERED, shape)], units[rows_of(POSITION, shape)], may_order)
    charge(rates[HOLDING_RATE], prices[: shape[0]], on_hand)
    charge(rates[BACKLOG_RATE], prices[shape[0] :], backlog)
