"""The compiled step of periodic review. `PeriodicSimulator` describes the arrays.

`constants` is a plain tuple, since numba takes longer to recognise a named one than a step takes.
Even a plain tuple of the arrays that change would add 2% to an environment's step, so each is an
argument of its own.
"""

from typing import Any

from ato_gym.model.order_rules import restrict_orders
from ato_gym.runtime.compiling import inline_kernel, lean_kernel, scalar_kernel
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

    `period` is the pair (`now`, `draws`): the log's latest row, and whether the step draws the
    demand. If it does not, the caller has written the demand into `units`.

    A plain system has no `extras`, and numba compiles its step without those branches.
    """
    now, draws = period
    leads, lines, prices, tables = constants
    shape, all_may_order = (len(leads), len(prices) - len(leads)), leads[:0]
    if extras is not None:
        restrict_orders(units[rows_of(ORDERED, shape)], extras[TIME], extras[RULES])
    carry_out(units, shape, lines, prices, all_may_order, rates)
    _ship_and_deliver(units, shape, log, now, leads)
    if extras is not None:
        finish_period(units, shape, log, now, leads, rates, extras)
        next_demand(streams, units[rows_of(DEMAND, shape)], draws, extras, extras[REGIMES])
    elif draws:
        draw_period(streams, units[rows_of(DEMAND, shape)], tables)
    add_demand(units, shape, lines)
    return True


@scalar_kernel
def add_first_demand(
    which: Array, units: Array, streams: Array, constants: Any, draws: bool, column: Array
) -> None:
    """The demand of time 0 for the copies in `which`. Each is taken out into `column` (rows, 1)."""
    leads, lines, prices, tables = constants
    shape = len(leads), len(prices) - len(leads)
    for k in range(len(which)):
        if not which[k]:
            continue
        for row in range(len(units)):
            column[row, 0] = units[row, k]
        if draws:
            draw_period(streams[k : k + 1], column[rows_of(DEMAND, shape)], tables)
        add_demand(column, shape, lines)
        for row in range(len(units)):
            units[row, k] = column[row, 0]
