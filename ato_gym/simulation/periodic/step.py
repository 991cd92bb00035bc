"""The compiled step of periodic review. `PeriodicSimulator` describes the arrays.

`constants` is a plain tuple, since numba takes longer to recognise a named one than a step takes.
Even a plain tuple of the arrays that change would add 2% to an environment's step, so each is an
argument of its own.
"""

from typing import Any

from ato_gym.model.order_rules import restrict_orders
from ato_gym.runtime.compiling import inline_kernel, lean_kernel
from ato_gym.simulation.decisions import carry_out
from ato_gym.simulation.layout import BALANCE, DEMAND, ON_HAND, ORDERED, Shape, rows_of
from ato_gym.simulation.periodic.demand import draw_period
from ato_gym.simulation.periodic.extras import REGIMES, RULES, TIME, finish_period, next_demand
from ato_gym.simulation.serving import add_demand
from ato_gym.validation import Array


@inline_kernel
def _ship_and_deliver(units: Array, shape: Shape, log: Array, now: int, leads: Array) -> None:
    """Log this period's orders, and deliver those of L − 1 periods ago. With L = 1 they are one."""
    ordered = units[rows_of(ORDERED, shape)]
    on_hand, balance = units[rows_of(ON_HAND, shape)], units[rows_of(BALANCE, shape)]
    for j in range(len(leads)):
        order, earlier, total = ordered[j], log[now, j], log[now + 1, j]
        for k in range(len(order)):
            total[k] = earlier[k] + order[k]
        due = now + 2 - leads[j]
        stock, short, earlier, total = on_hand[j], balance[j], log[due - 1, j], log[due, j]
        for k in range(len(order)):
            delivered = total[k] - earlier[k]
            stock[k] += delivered
            short[k] -= delivered


@lean_kernel
def step_period(
    constants: Any, units: Array, log: Array, rates: Array, streams: Array, period: Any, extras: Any
) -> bool:
    """Serve, order, charge, deliver, and add demand.

    `period` is (`now`, `draws`, `is_first`): the log's latest row, whether the step draws the
    demand, and whether it only adds the demand of time 0. If it does not draw, the caller has
    written the demand into `units`. A reset is a step so that it needs no compilation of its own.

    A plain system has no `extras`, and numba compiles its step without those branches.
    """
    now, draws, is_first = period
    leads, lines, prices, tables = constants
    shape, all_may_order = (len(leads), len(prices) - len(leads)), leads[:0]
    demand = units[rows_of(DEMAND, shape)]
    if not is_first:
        if extras is not None:
            restrict_orders(units[rows_of(ORDERED, shape)], extras[TIME], extras[RULES])
        carry_out(units, shape, lines, prices, all_may_order, rates)
        _ship_and_deliver(units, shape, log, now, leads)
        if extras is not None:
            finish_period(units, shape, log, now, leads, rates, extras)
            next_demand(streams, demand, draws, extras, extras[REGIMES])
    if extras is None and draws:
        draw_period(streams, demand, tables)
    add_demand(units, shape, lines)
    return True
