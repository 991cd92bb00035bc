"""What a period does beyond the paper's model: order rules and costs, lost sales, and delays.

Each is a table with a row for every item that has the feature, so an absent one is an empty loop.

**Delays** are drawn no sooner than they show. The orders of the last o periods that were due are
overdue, and o is a Markov chain. In a period one more falls due. The oldest, which is a periods
late, comes with the chance P(d = a | d ≥ a). Each one behind it, of whose own delay nothing has
been seen, then comes with the chance P(d ≤ its lateness). This has the law of

    arrival(t) = max(arrival(t − 1), t + L + d(t)).
"""

from copy import copy
from typing import Any

import numpy as np

from ato_gym.model.order_rules import order_rules
from ato_gym.model.system import System
from ato_gym.runtime.compiling import inline_kernel, lean_kernel
from ato_gym.runtime.derived import per_system
from ato_gym.simulation.decisions import LOST_SALE_RATE, ORDER_RATE, charge
from ato_gym.simulation.layout import BACKLOG, BALANCE, ON_HAND, ORDERED, POSITION, Shape, rows_of
from ato_gym.simulation.periodic.demand import phase_tables
from ato_gym.simulation.serving import COMPONENT, PRODUCT, QUANTITY, add_multiple, bom_lines
from ato_gym.simulation.streams import next_bits, uniform
from ato_gym.validation import Array

# The places in `Extras.arrays`: a plain tuple, which numba recognises sooner than a named one.
TIME, PHASE, SUPPLIERS, LATE_PERIODS, OVERDUE, LOST = range(6)
RULES, ORDER_COSTS, LOSING_LINES, LOSS_COSTS, DELAYED, TRANSITIONS = range(6, 12)
NEXT_PHASES, PHASE_TABLES = range(12, 14)
# Sets the stream of a copy's suppliers apart from that of its customers.
_SUPPLIER_KEY = np.uint64(0x5F3759DF_C0FFEE11)


class Extras:
    """The copies' state beyond a simulator's table of units, with copies along the last axis.

    `phase` is that of the demand. `late_periods` is o by component, and `overdue` its units.
    `lost` is by product.
    """

    def __init__(self, system: System, copies: int) -> None:
        n, m = system.bom.shape
        self.time, self.phase = np.zeros(copies, np.int64), np.zeros(copies, np.int64)
        self._demand, self._suppliers = system.demand, np.zeros(copies, np.uint64)
        self._late_periods, self.overdue = (np.zeros((n, copies), np.int64) for _ in range(2))
        self.lost, self._tables = np.zeros((m, copies), np.int64), extra_tables(system)

    @property
    def arrays(self) -> tuple[Any, ...]:
        """What `step_period` takes as `extras`: the copies' state, and then `extra_tables`."""
        delays = self._suppliers, self._late_periods, self.overdue
        return self.time, self.phase, *delays, self.lost, *self._tables

    def reset(self, which: Array, streams: Array, time: Array, overdue: Array | int) -> None:
        """Start the copies in the mask `which` at `time`. What is `overdue` is one period late."""
        self._suppliers[which] = suppliers_of(streams[which])
        self.time[which] = np.broadcast_to(time, self.time.shape)[which]
        self.phase[which] = self._demand.phase_at(self.time[which])
        self.overdue[:, which] = np.broadcast_to(overdue, self.overdue.shape)[:, which]
        self._late_periods[:, which], self.lost[:, which] = self.overdue[:, which] > 0, 0

    def with_other_suppliers(self, streams: Array) -> "Extras":
        """A shallow copy whose delays are drawn to go with these customers' `streams`."""
        other = copy(self)
        vars(other)["_suppliers"] = suppliers_of(streams)
        return other


def suppliers_of(streams: Array) -> Array:
    """The streams of the suppliers that go with these customers."""
    keys = streams ^ _SUPPLIER_KEY
    _scramble(keys)
    return keys


@lean_kernel
def _scramble(keys: Array) -> None:
    for k in range(len(keys)):
        keys[k] ^= np.uint64(next_bits(keys, k)) << np.uint64(11)


@per_system
def extra_tables(system: System) -> tuple[Any, ...]:
    """The end of `Extras.arrays`, from `RULES` on."""
    lines = bom_lines(system)
    laws = list(dict.fromkeys(chances for chances in system.delays if len(chances) > 1))
    size = max(map(len, laws), default=1)
    transitions = np.ones((len(laws), size, size))
    for number, chances in enumerate(laws):
        transitions[number, : len(chances), : len(chances)] = _transition_cdf(np.array(chances))
    delayed = [(j, laws.index(system.delays[j])) for j in np.flatnonzero(system.longest_delays)]
    return (
        order_rules(system),
        system.order_costs.copy(),
        lines[system.loses[lines[:, PRODUCT]]],
        system.shortage_costs * system.loses,
        np.array(delayed, np.int64).reshape(-1, 2),
        transitions,
        system.demand.next_phases,
        phase_tables(system),
    )


def _transition_cdf(chances: Array) -> Array:
    """`[o, j]` is the chance that at most j periods' orders are overdue, a period after o were."""
    in_time, not_sooner = np.cumsum(chances), np.cumsum(chances[::-1])[::-1]
    cdf = np.ones((len(chances), len(chances)))
    for late in range(len(chances)):
        come = np.append(in_time[:late], chances[late] / not_sooner[late])
        cdf[late, : late + 1] = np.cumprod(come[::-1])[::-1]
    cdf[:, -1] = 1
    return cdf


@inline_kernel
def _charge_orders(rate: Array, costs: Array, ordered: Array) -> None:
    rate[:] = 0.0
    for j in range(len(costs)):
        cost, order = costs[j], ordered[j]
        for k in range(len(rate)):
            rate[k] += cost * (order[k] > 0)


@inline_kernel
def _lose_sales(units: Array, shape: Shape, lines: Array, lost: Array) -> None:
    """Customers who were not served leave, and their parts are no longer needed."""
    backlog = rows_of(units, BACKLOG, shape)
    position, balance = rows_of(units, POSITION, shape), rows_of(units, BALANCE, shape)
    for line in range(len(lines)):
        product, component = lines[line, PRODUCT], lines[line, COMPONENT]
        leaving, waiting = lost[product], backlog[product]
        if line == 0 or lines[line - 1, PRODUCT] != product:
            for k in range(len(leaving)):
                leaving[k], waiting[k] = waiting[k], 0
        add_multiple(position[component], lines[line, QUANTITY], leaving)
        add_multiple(balance[component], -lines[line, QUANTITY], leaving)


@inline_kernel
def _withhold(units: Array, shape: Shape, log: Array, now: int, leads: Array, extras: Any) -> None:
    """Apply the delays, after the plain step has delivered all that is due.

    Takes back what is late, and adds the overdue units that have now come.
    """
    on_hand, balance = rows_of(units, ON_HAND, shape), rows_of(units, BALANCE, shape)
    suppliers, delayed = extras[SUPPLIERS], extras[DELAYED]
    for row in range(len(delayed)):
        j, cdf = delayed[row, 0], extras[TRANSITIONS][delayed[row, 1]]
        due, late_periods, overdue = now + 2 - leads[j], extras[LATE_PERIODS][j], extras[OVERDUE][j]
        for k in range(len(suppliers)):
            u, before, late = uniform(suppliers, k), late_periods[k], 0
            for at_most in range(before + 1):
                late += cdf[before, at_most] <= u
            change = log[due, j, k] - log[due - late, j, k] - overdue[k]
            late_periods[k] = late
            overdue[k] += change
            on_hand[j, k] -= change
            balance[j, k] += change


@lean_kernel
def finish_period(
    units: Array, shape: Shape, log: Array, now: int, leads: Array, rates: Array, extras: Any
) -> None:
    """The features' part of a step, between its deliveries and its demand."""
    _charge_orders(rates[ORDER_RATE], extras[ORDER_COSTS], rows_of(units, ORDERED, shape))
    _lose_sales(units, shape, extras[LOSING_LINES], extras[LOST])
    charge(rates[LOST_SALE_RATE], extras[LOSS_COSTS], extras[LOST])
    _withhold(units, shape, log, now, leads, extras)
    time, phase, next_phases = extras[TIME], extras[PHASE], extras[NEXT_PHASES]
    for k in range(len(time)):
        time[k] += 1
        phase[k] = next_phases[phase[k]]
