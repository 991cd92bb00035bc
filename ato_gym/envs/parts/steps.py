"""The compiled loops of a `MultiSystemSimulator`. Each copy takes the periodic simulator's step.

`arrays` hold the state of all copies, and `listed` is the `TableList` of every copy's `tables`.
Those hold its system, and its `extras` for the periodic step, which begin with views of its own
state. `multi_system` builds both. A copy's arrays have a last axis of length 1, where the periodic
step expects copies.
"""

from typing import Any

import numpy as np

from ato_gym.envs.parts.projections import LIMIT
from ato_gym.runtime.compiling import inline_kernel, scalar_kernel
from ato_gym.runtime.compiling.table_list import entry_of
from ato_gym.simulation.filtering import belief_point, remember
from ato_gym.simulation.layout import (
    BACKLOG,
    BALANCE,
    DEMAND,
    ON_HAND,
    ORDERED,
    POSITION,
    SERVED,
    Shape,
    rows_of,
)
from ato_gym.simulation.order_up_to import compiled_lot_size, compiled_order_quantity
from ato_gym.simulation.periodic.extras import (
    CHANCES,
    FILTER,
    LOSING_LINES,
    LOSS_COSTS,
    LOST,
    ORDER_COSTS,
    PHASE,
    REGIMES,
    TIME,
)
from ato_gym.simulation.periodic.extras import OVERDUE as OWN_OVERDUE
from ato_gym.simulation.periodic.step import step_period
from ato_gym.simulation.serving import COMPONENT, PRODUCT, QUANTITY, serve
from ato_gym.validation import HALF, MAX_UNITS, Array

# The places in a simulator's `arrays`. Kernels take the first line, and the rest as `extras`.
UNITS, LOG, RATES, STREAMS, LEFT, RECENT = range(6)
TIMES, PHASES, SUPPLIERS, LATE_PERIODS, OVERDUE, LOSSES = range(6, 12)
REGIME_STREAMS, REGIME_CHANCES, ROOM_TO_WEIGH, ROOM_TO_DRAW = range(12, 16)
# The places in a copy's `tables`. The last is the demand to replay, with no rows if it is drawn.
CONSTANTS, EXTRAS, REFERENCE, PROJECTIONS, OWN_LINES, PRODUCT_LINES, HISTORY = range(7)
# The rows of the costs by component.
HOLDING, SHORTAGE, ORDERING = range(3)


@inline_kernel
def shape_of(tables: Any) -> Shape:
    """The numbers of components and of products in a copy's system, without padding."""
    leads, prices = tables[CONSTANTS][0], tables[CONSTANTS][2]
    return len(leads), len(prices) - len(leads)


@inline_kernel
def _known_phase(extras: Any, regimes: Any) -> Any:
    """The phase that a policy knows, which under hidden regimes is not the one that draws."""
    if regimes is not None and len(regimes[CHANCES]):
        return belief_point(regimes[CHANCES], 0, regimes[FILTER])
    return extras[PHASE][0]


@inline_kernel
def _play(arrays: Any, tables: Any, k: int, log: Array, now: int, action: Any) -> None:
    """One period of copy k. The `action` is the levels' moves, and the shares of the backlog to
    serve.

    It serves on trial first. That leaves stock and backlog in `LEFT`, and shows who will be lost,
    for whom nothing is ordered.
    """
    units, left, (moves, shares) = arrays[UNITS][k], arrays[LEFT][k], action
    shape, (levels, lot_sizes, least_lots, caps, spread) = shape_of(tables), tables[REFERENCE]
    extras = tables[EXTRAS]
    stock, waiting = left[rows_of(ON_HAND, shape)], left[rows_of(BACKLOG, shape)]
    on_hand, backlog = units[rows_of(ON_HAND, shape)], units[rows_of(BACKLOG, shape)]
    served, ordered = units[rows_of(SERVED, shape)], units[rows_of(ORDERED, shape)]
    position, is_whole = units[rows_of(POSITION, shape)], units.dtype.kind != "f"
    for j in range(shape[0]):
        stock[j, 0], ordered[j, 0] = on_hand[j, 0], 0
    for i in range(shape[1]):
        waiting[i, 0] = served[i, 0] = backlog[i, 0]
        if len(shares):
            served[i, 0] = int(shares[i] * backlog[i, 0] + HALF)
    serve(stock, waiting, served, tables[CONSTANTS][1])

    for line in extras[LOSING_LINES]:
        ordered[line[COMPONENT], 0] += line[QUANTITY] * waiting[line[PRODUCT], 0]
    phase = _known_phase(extras, extras[REGIMES])
    for j in range(shape[0]):
        level = levels[phase, j] + spread[j] * moves[j]
        level = np.floor(level + HALF) if is_whole else level
        shortfall = level - position[j, 0] - ordered[j, 0]
        move = level - levels[phase, j]
        lot_size = compiled_lot_size(lot_sizes[phase, j], move, least_lots[phase, j])
        ordered[j, 0] = compiled_order_quantity(shortfall, lot_size, min(caps[j], MAX_UNITS))

    history, demand = tables[HISTORY], units[rows_of(DEMAND, shape)]
    for i in range(shape[1] if len(history) else 0):
        demand[i, 0] = history[min(extras[TIME][0] + 1, len(history) - 1), i]
    period = now, len(history) == 0, False
    step_period(tables[CONSTANTS], units, log, arrays[RATES][k], arrays[STREAMS][k], period, extras)
    remember(arrays[RECENT][k], demand)


@scalar_kernel
def play_all(
    arrays: Any, listed: Any, copies: Array, logs: Array, periods: Any, actions: Any
) -> None:
    """Play these `copies`, while their logs' latest row goes through the range `periods`.

    `logs` and the two `actions` of `_play` have a row for each of the `copies`, whose number is −1
    if it rests. The shares have no columns if all is served.
    """
    (first, last), (moves, shares) = periods, actions
    for row in range(len(copies)):
        k = copies[row]
        for now in range(first, last if k >= 0 else first):
            action = moves[row], shares[row]
            _play(arrays, entry_of(listed, k), k, logs[row], now, action)


@inline_kernel
def _clipped(value: float, lowest: float) -> float:
    return min(max(value, lowest), LIMIT)


@inline_kernel
def _observe(
    arrays: Any, tables: Any, k: int, now: int, components: Array, products: Array
) -> None:
    units, log, extras = arrays[UNITS][k], arrays[LOG][k], tables[EXTRAS]
    shape, leads = shape_of(tables), tables[CONSTANTS][0]
    time, overdue = extras[TIME][0], extras[OWN_OVERDUE]
    phase = _known_phase(extras, extras[REGIMES])
    on_hand, position = units[rows_of(ON_HAND, shape)], units[rows_of(POSITION, shape)]
    balance, backlog = units[rows_of(BALANCE, shape)], units[rows_of(BACKLOG, shape)]

    watched, horizons, slope, by_phase, lowest = tables[PROJECTIONS]
    intercept, projections = by_phase[phase], len(lowest)
    for j in range(shape[0]):
        for c in range(projections):
            other = watched[j, c]
            x, delivered = balance[other, 0], now + 1 - leads[other]
            if horizons[j, c]:
                due = min(delivered + horizons[j, c], now)
                x -= log[due, other, 0] - log[delivered, other, 0] + overdue[other, 0]
            components[j, c] = _clipped(slope[j, c] * x + intercept[j, c], lowest[c])

    slope, by_phase, every = tables[OWN_LINES]
    intercept = by_phase[phase]
    for j in range(shape[0]):
        wait = -time % every[j] if every[j] > 1 else 0
        own = 1.0 * on_hand[j, 0], 1.0 * position[j, 0], 1.0 * overdue[j, 0], 1.0 * wait, 0.0
        for c in range(len(own)):
            components[j, projections + c] = _clipped(
                slope[j, c] * own[c] + intercept[j, c], -LIMIT
            )

    product_slope, by_phase = tables[PRODUCT_LINES]
    intercept = by_phase[phase]
    for i in range(shape[1]):
        products[i, 0] = _clipped(product_slope[i] * backlog[i, 0] + intercept[i, 0], -LIMIT)
        products[i, 1] = _clipped(intercept[i, 1], -LIMIT)


@scalar_kernel
def observe_all(arrays: Any, listed: Any, now: int, components: Array, products: Array) -> None:
    """Write the moving columns, as `View` gives them for a state."""
    for k in range(len(arrays[UNITS])):
        _observe(arrays, entry_of(listed, k), k, now, components[k], products[k])


@inline_kernel
def _blame(cost: float, lines: Array, stock: Array, shortage: Array) -> None:
    """Share a product's cost evenly among its parts that ran out, or among all if none did."""
    short = 0
    for line in lines:
        short += stock[line[COMPONENT], 0] < line[QUANTITY]
    for line in lines:
        if not short or stock[line[COMPONENT], 0] < line[QUANTITY]:
            shortage[line[COMPONENT]] += cost / (short or len(lines))


@scalar_kernel
def report_all(arrays: Any, listed: Any, costs: Array, ordered: Array, by_product: Array) -> None:
    """What the last period did: `costs` (3, copies, n), `ordered` (copies, n), and `by_product`
    (3, copies, m) for what was served, demanded and lost. All start as zeros."""
    for k in range(len(arrays[UNITS])):
        tables, units, left = entry_of(listed, k), arrays[UNITS][k], arrays[LEFT][k]
        shape, extras = shape_of(tables), tables[EXTRAS]
        lines, prices = tables[CONSTANTS][1], tables[CONSTANTS][2]
        stock, waiting = left[rows_of(ON_HAND, shape)], left[rows_of(BACKLOG, shape)]
        for j in range(shape[0]):
            ordered[k, j] = units[rows_of(ORDERED, shape)][j, 0]
            costs[HOLDING, k, j] = prices[j] * stock[j, 0]
            costs[ORDERING, k, j] = extras[ORDER_COSTS][j] * (ordered[k, j] > 0)
        for i in range(shape[1]):
            by_product[0, k, i] = units[rows_of(SERVED, shape)][i, 0]
            by_product[1, k, i] = units[rows_of(DEMAND, shape)][i, 0]
            by_product[2, k, i] = extras[LOST][i, 0]
        first = 0
        for last in range(1, len(lines) + 1):
            product = lines[first, PRODUCT]
            if last == len(lines) or lines[last, PRODUCT] != product:
                if waiting[product, 0] > 0:
                    price = prices[shape[0] + product] + extras[LOSS_COSTS][product]
                    _blame(
                        price * waiting[product, 0], lines[first:last], stock, costs[SHORTAGE, k]
                    )
                first = last
