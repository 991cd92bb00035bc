"""Reverse-mode derivatives of a simulator's steps, under `priority`.

With U_j the usage so far, F_j what lost sales have freed of it, and S_j(t) all that was ordered
before period t, a step of the simulator is piecewise linear:

    served_i  = min(B_i, min_j I_j / a_ji)           for each product in turn, dearest first
    cost      = h·I + b·B                            after serving; a lost product pays its loss
    S_j(t+1)  = level_j + U_j − F_j                  if an order is placed and no limit cuts it
              = S_j(t) + a constant                  otherwise
    I_j(t+1)  = I_j + D_j(t+1) − D_j(t)              with D_j(t) = S_j(t + 1 − L_j − late periods).

A projection reads U − F − S at the last order that it counts, and the position is S − U + F.

The backward pass takes these equations in the opposite order, on the pieces that the real step
took. It carries the *adjoints*: the loss's derivatives in S (`supply`), I (`stock`), F (`freed`)
and B (`backlog`). Where several parts ran out at once, they share the derivative evenly. An order
that a minimum or a pack has raised is taken to follow its level, and order costs have no
derivative.
"""

from typing import Any, NamedTuple

import numpy as np

from ato_gym.envs.parts import steps, view
from ato_gym.envs.parts.multi_system import MultiSystemSimulator
from ato_gym.envs.parts.projections import LIMIT
from ato_gym.envs.parts.steps import (
    CONSTANTS,
    EXTRAS,
    OWN_LINES,
    PRODUCT_LINES,
    PROJECTIONS,
    REFERENCE,
    shape_of,
)
from ato_gym.model.features import TERMS_DEMAND_AND_LOSSES
from ato_gym.model.order_rules import ITEM, MOST
from ato_gym.runtime.compiling import inline_kernel, scalar_kernel
from ato_gym.runtime.compiling.table_list import entry_of
from ato_gym.simulation.layout import BACKLOG, ON_HAND, ORDERED, SERVED, rows_of
from ato_gym.simulation.periodic.extras import LOSING_LINES, LOSS_COSTS, RULES
from ato_gym.simulation.serving import COMPONENT, PRODUCT, QUANTITY
from ato_gym.validation import Array

# The features that the backward pass follows.
HANDLES = TERMS_DEMAND_AND_LOSSES
# Those whose effect on the cost has no derivative, or only a stand-in for one.
NOT_DIFFERENTIABLE = ("minimum_orders", "pack_sizes", "order_costs")
# A part has run out if it makes less than one product, or with divisible units less than this.
_TOLERANCE = 1e-6


class StepRecord(NamedTuple):
    """What the backward pass needs of one step, for all copies.

    `left` is stock and backlog after serving. `is_inside` marks, for the components' and the
    products' moving columns after the step, those that were not clipped.
    """

    units: Array
    left: Array
    late_before: Array
    late_after: Array
    is_inside: tuple[Array, Array]


class Tape:
    """Plays a simulator's steps, and records them for a backward pass."""

    def __init__(self, simulator: MultiSystemSimulator) -> None:
        self._simulator, self._depth = simulator, simulator.depth
        self._records: list[StepRecord] = []
        self._adjoints: tuple[Array, ...] = ()
        first = simulator.views[0]
        self._lowest = np.append(first.projections.lowest, [-LIMIT] * first.slope.shape[1])

    def __len__(self) -> int:
        return len(self._records)

    def step(self, moves: Array) -> tuple[Array, Array]:
        """The simulator's `step`, and then its `observe`."""
        simulator = self._simulator
        late_before = simulator.arrays[steps.LATE_PERIODS].copy()
        simulator.step(moves)
        components, products = simulator.observe()
        moving, backlog = components[..., : len(self._lowest)], products[..., 0]
        is_inside = (moving > self._lowest) & (moving < LIMIT), np.abs(backlog) < LIMIT
        units, left, late_after = (
            simulator.arrays[place].copy()
            for place in (steps.UNITS, steps.LEFT, steps.LATE_PERIODS)
        )
        self._records.append(StepRecord(units, left, late_before, late_after, is_inside))
        return components, products

    def zero_adjoints(self) -> None:
        """Begin a backward pass, with derivatives of 0 in S, I, F and B."""
        copies, (n, m) = self._simulator.copies, self._simulator.sizes
        shapes = (self._depth + len(self), n), (n,), (n,), (m,)
        self._adjoints = tuple(np.zeros((copies, *shape)) for shape in shapes)

    def backward(self, step: int, components: Array, products: Array, costs: Array) -> Array:
        """The loss's derivative in a step's moves (copies, n).

        The arguments are its derivatives in the observation and the costs that the step gave. Call
        `zero_adjoints` first, and then this for each step from the last to the first.
        """
        record, moves = self._records[step], np.zeros(components.shape[:2])
        components = components[..., : len(self._lowest)] * record.is_inside[0]
        outputs = np.ascontiguousarray(components), products[..., 0] * record.is_inside[1], costs
        now = self._depth - 1 + step
        arrays = record.units, record.left.copy(), record.late_before, record.late_after
        _step_backward(self._simulator.listed, arrays, self._adjoints, now, outputs, moves)
        return moves


@inline_kernel
def _observation_backward(
    tables: Any, adjoints: Any, now: int, late: Array, components: Array, backlogs: Array
) -> None:
    """Add the derivatives in the observation's moving columns to the adjoints."""
    supply, stock, freed, backlog = adjoints
    (n, m), leads = shape_of(tables), tables[CONSTANTS][0]
    (watched, horizons, slope, _, lowest), own_slope = tables[PROJECTIONS], tables[OWN_LINES][0]
    for j in range(n):
        for c in range(len(lowest)):
            other, x = watched[j, c], components[j, c] * slope[j, c]
            due = now + 1 - leads[other]
            last = min(due + horizons[j, c], now) if horizons[j, c] else due - late[other, 0]
            supply[last, other] -= x
            freed[other] -= x
        own, due = components[j, len(lowest) :], now + 1 - leads[j]
        stock[j] += own[view.ON_HAND] * own_slope[j, view.ON_HAND]
        position = own[view.POSITION] * own_slope[j, view.POSITION]
        supply[now, j] += position
        freed[j] += position
        overdue = own[view.OVERDUE] * own_slope[j, view.OVERDUE]
        supply[due, j] += overdue
        supply[due - late[j, 0], j] -= overdue
    for i in range(m):
        backlog[i] += backlogs[i] * tables[PRODUCT_LINES][0][i]


@inline_kernel
def _supply_backward(
    tables: Any, adjoints: Any, now: int, late: Any, ordered: Array, moves: Array
) -> None:
    """Back over deliveries, then orders. `late` has the late periods before and after the step."""
    supply, stock, freed, _ = adjoints
    leads, (_, _, _, caps, spread) = tables[CONSTANTS][0], tables[REFERENCE]
    for j in range(len(leads)):
        supply[now + 2 - leads[j] - late[1][j, 0], j] += stock[j]
        supply[now + 1 - leads[j] - late[0][j, 0], j] -= stock[j]
        moves[j] = 0 < ordered[j, 0] < caps[j]  # for now: whether the order follows its level
    for rule in tables[EXTRAS][RULES]:
        moves[rule[ITEM]] *= ordered[rule[ITEM], 0] < rule[MOST]
    for j in range(len(leads)):
        by_level = supply[now + 1, j] * moves[j]
        supply[now, j] += supply[now + 1, j] - by_level
        freed[j] -= by_level
        moves[j] = spread[j] * by_level


@inline_kernel
def _costs_backward(tables: Any, adjoints: Any, cost: float) -> None:
    """Back over the charge, and over lost customers, who free their parts and leave no backlog."""
    _, stock, freed, backlog = adjoints
    (n, m), prices, losing = shape_of(tables), tables[CONSTANTS][2], tables[EXTRAS][LOSING_LINES]
    for line in losing:
        backlog[line[PRODUCT]] = 0.0
    for line in losing:
        backlog[line[PRODUCT]] += line[QUANTITY] * freed[line[COMPONENT]]
    for j in range(n):
        stock[j] += cost * prices[j]
    for i in range(m):
        backlog[i] += cost * (prices[n + i] + tables[EXTRAS][LOSS_COSTS][i])


@inline_kernel
def _serving_backward(
    lines: Array, adjoints: Any, on_hand: Array, waiting: Array, served: Array
) -> None:
    """Back over serving, cheapest product first. `on_hand` is taken back to each one's turn."""
    _, stock, _, backlog = adjoints
    tolerance = _TOLERANCE if on_hand.dtype.kind == "f" else 1.0
    last = len(lines)
    while last:
        product, first = lines[last - 1, PRODUCT], last - 1
        while first and lines[first - 1, PRODUCT] == product:
            first -= 1
        by_served, run_out = -backlog[product], 0
        for line in lines[first:last]:
            by_served -= line[QUANTITY] * stock[line[COMPONENT]]
            run_out += on_hand[line[COMPONENT], 0] < tolerance * line[QUANTITY]
        is_stopped = waiting[product, 0] > 0 and run_out > 0
        if not is_stopped:
            backlog[product] += by_served
        for line in lines[first:last]:
            j, quantity = line[COMPONENT], line[QUANTITY]
            if is_stopped and on_hand[j, 0] < tolerance * quantity:
                stock[j] += by_served / (quantity * run_out)
            on_hand[j, 0] += quantity * served[product, 0]
        last = first


@scalar_kernel
def _step_backward(
    listed: Any, record: Any, all_adjoints: Any, now: int, outputs: Any, moves: Array
) -> None:
    """Take every copy's adjoints back over one step, and write the derivatives in its `moves`.

    `outputs` are the derivatives in the components' moving columns, in the products' backlog column
    and in the costs. `now` is the last row of the log before the step. The `record`'s `left` is
    used up.
    """
    components, backlogs, costs = outputs
    for k in range(len(moves)):
        tables, units, left = entry_of(listed, k), record[0][k], record[1][k]
        shape, late = shape_of(tables), (record[2][k], record[3][k])
        adjoints = all_adjoints[0][k], all_adjoints[1][k], all_adjoints[2][k], all_adjoints[3][k]
        on_hand, waiting = left[rows_of(ON_HAND, shape)], left[rows_of(BACKLOG, shape)]
        served, ordered = units[rows_of(SERVED, shape)], units[rows_of(ORDERED, shape)]
        _observation_backward(tables, adjoints, now + 1, late[1], components[k], backlogs[k])
        _supply_backward(tables, adjoints, now, late, ordered, moves[k])
        _costs_backward(tables, adjoints, costs[k])
        _serving_backward(tables[CONSTANTS][1], adjoints, on_hand, waiting, served)
