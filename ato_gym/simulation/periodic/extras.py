"""What a period does beyond the paper's model: suppliers' terms, lost sales, changing demand.

Each is a table with a row for every item that has the feature, so an absent one is an empty loop.

**Delays** are drawn no sooner than they show. The orders of the last o periods that were due are
overdue, and o is a Markov chain. In a period one more falls due. The oldest, which is a periods
late, comes with the chance P(d = a | d ≥ a). Each one behind it, of whose own delay nothing has
been seen, then comes with the chance P(d ≤ its lateness). This has the law of

    arrival(t) = max(arrival(t − 1), t + L + d(t)).
"""

from copy import copy
from functools import cached_property
from typing import Any

import numpy as np

from ato_gym.model.order_rules import order_rules
from ato_gym.model.system import System
from ato_gym.runtime.compiling import inline_kernel, lean_kernel
from ato_gym.runtime.derived import per_system
from ato_gym.simulation.decisions import LOST_SALE_RATE, ORDER_RATE, charge
from ato_gym.simulation.filtering import chances_after, update_chances
from ato_gym.simulation.layout import BACKLOG, BALANCE, ON_HAND, ORDERED, POSITION, Shape, rows_of
from ato_gym.simulation.periodic.demand import draw_mixed, draw_phases, phase_tables, room_to_draw
from ato_gym.simulation.periodic.regimes import drawn_regimes, move_regimes, move_thresholds
from ato_gym.simulation.serving import COMPONENT, PRODUCT, QUANTITY, add_multiple, bom_lines
from ato_gym.simulation.state import filter_of
from ato_gym.simulation.streams import next_bits, uniform
from ato_gym.validation import Array

# The places in `Extras.arrays`: a plain tuple, which numba recognises sooner than a named one.
TIME, PHASE, SUPPLIERS, LATE_PERIODS, OVERDUE, LOST, REGIMES = range(7)
RULES, ORDER_COSTS, LOSING_LINES, LOSS_COSTS, DELAYED, TRANSITIONS = range(7, 13)
NEXT_PHASES, PHASE_TABLES = range(13, 15)
# The places in its entry `REGIMES`. That is None without regimes, whose code is then not compiled.
REGIME_STREAMS, CHANCES, ROOM_TO_WEIGH, ROOM_TO_DRAW, THRESHOLDS, FILTER = range(6)

# These set the streams of a copy's suppliers and of its regimes apart from that of its customers.
_SUPPLIER_KEY, _REGIME_KEY = np.uint64(0x5F3759DF_C0FFEE11), np.uint64(0x2545F491_4F6CDD1D)


class Extras:
    """The copies' state beyond a simulator's table of units, with copies along the last axis.

    `phase` is what drew the latest demand: the place in the season, or the regime, hidden or not.
    `chances` (regimes, copies) are what a policy can know of a hidden one, and else have no rows.
    `late_periods` is o by component, and `overdue` its units. `lost` is by product.
    """

    def __init__(self, system: System, copies: int) -> None:
        n, m = system.bom.shape
        self.time, self.phase = np.zeros(copies, np.int64), np.zeros(copies, np.int64)
        self._system, self._demand = system, system.demand
        self._suppliers, self._regime_streams = (np.zeros(copies, np.uint64) for _ in range(2))
        self._late_periods, self.overdue = (np.zeros((n, copies), np.int64) for _ in range(2))
        self.lost = np.zeros((m, copies), np.int64)
        hidden = len(system.demand.chain) * system.demand.is_hidden
        self.chances = np.zeros((hidden, copies))
        self._room = (
            np.empty((hidden + 1, copies)),
            room_to_draw(m, copies * system.demand.has_regimes),
        )

    @cached_property
    def arrays(self) -> tuple[Any, ...]:
        """What `step_period` takes as `extras`: the copies' state, and then `extra_tables`."""
        delays = self._suppliers, self._late_periods, self.overdue
        regimes = None
        if self._demand.has_regimes:
            regimes = self._regime_streams, self.chances, *self._room, *regime_tables(self._system)
        return self.time, self.phase, *delays, self.lost, regimes, *extra_tables(self._system)

    def reset(
        self, which: Array, streams: Array, time: Array, overdue: Array | int, chances: Array
    ) -> None:
        """Start the copies in the mask `which` at `time`. What is `overdue` is one period late.

        Their regimes are drawn by `chances`, which have one row, or one for each of all copies.
        """
        self._suppliers[which] = suppliers_of(streams[which])
        self.time[which] = np.broadcast_to(time, self.time.shape)[which]
        self.phase[which] = self._demand.phase_at(self.time[which])
        self.overdue[:, which] = np.broadcast_to(overdue, self.overdue.shape)[:, which]
        self._late_periods[:, which], self.lost[:, which] = self.overdue[:, which] > 0, 0
        if self._demand.has_regimes:
            keys, chances = (
                regimes_of(streams[which]),
                chances[which] if chances[1:].size else chances,
            )
            self.phase[which] = drawn_regimes(keys, chances)
            self._regime_streams[which] = keys
            if self._demand.is_hidden:
                self.chances[:, which] = chances.T

    def see_first_demand(self, which: Array, demand: Array) -> None:
        """After a reset in the long-run law: weigh hidden regimes by this `demand` (m, copies)."""
        if self._demand.is_hidden:
            before, seen = self.chances[:, which].T, demand[:, which].T
            self.chances[:, which] = chances_after(before, seen, filter_of(self._system)).T

    def coming_phases(self) -> Array:
        """Each copy's `phase` after the next step."""
        if not self._demand.has_regimes:
            return self._demand.next_phases[self.phase]
        regimes = self.phase.copy()
        move_regimes(self._regime_streams.copy(), regimes, self.arrays[REGIMES][THRESHOLDS])
        return regimes

    def with_other_streams(self, streams: Array) -> "Extras":
        """A shallow copy whose delays and regimes are drawn to go with these customers' `streams`.

        A hidden regime is drawn anew by its chances, so the copy tells nothing of the true one.
        """
        other, keys = copy(self), regimes_of(streams)
        vars(other).pop("arrays", None)
        vars(other).update(_suppliers=suppliers_of(streams), _regime_streams=keys)
        if self._demand.is_hidden:
            other.phase = drawn_regimes(keys, self.chances.T)
        return other


def suppliers_of(streams: Array) -> Array:
    """The streams of the suppliers that go with these customers."""
    return _scrambled(streams ^ _SUPPLIER_KEY)


def regimes_of(streams: Array) -> Array:
    """The streams of the regimes that go with these customers."""
    return _scrambled(streams ^ _REGIME_KEY)


def _scrambled(keys: Array) -> Array:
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


@per_system
def regime_tables(system: System) -> tuple[Any, ...]:
    """The end of the entry `REGIMES`, from `THRESHOLDS` on."""
    return move_thresholds(system), filter_of(system)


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
    for k in range(len(rate)):
        rate[k] = 0.0
    for j in range(len(costs)):
        cost, order = costs[j], ordered[j]
        for k in range(len(rate) if cost else 0):
            rate[k] += cost * (order[k] > 0)


@inline_kernel
def _lose_sales(units: Array, shape: Shape, lines: Array, lost: Array) -> None:
    """Customers who were not served leave, and their parts are no longer needed."""
    backlog = units[rows_of(BACKLOG, shape)]
    position, balance = units[rows_of(POSITION, shape)], units[rows_of(BALANCE, shape)]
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
    on_hand, balance = units[rows_of(ON_HAND, shape)], units[rows_of(BALANCE, shape)]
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
    _charge_orders(rates[ORDER_RATE], extras[ORDER_COSTS], units[rows_of(ORDERED, shape)])
    _lose_sales(units, shape, extras[LOSING_LINES], extras[LOST])
    if len(extras[LOSING_LINES]):
        charge(rates[LOST_SALE_RATE], extras[LOSS_COSTS], extras[LOST])
    _withhold(units, shape, log, now, leads, extras)
    time = extras[TIME]
    for k in range(len(time)):
        time[k] += 1


@lean_kernel
def next_demand(streams: Array, demand: Array, draws: bool, extras: Any, regimes: Any) -> None:
    """Move the phase on, and let it draw the `demand` (m, copies), if the step `draws` it.

    `regimes` is `extras[REGIMES]`. numba leaves a branch out only if an argument itself is None.
    """
    phase, next_phases = extras[PHASE], extras[NEXT_PHASES]
    if regimes is not None:
        thresholds, chances = regimes[THRESHOLDS], regimes[CHANCES]
        if len(thresholds) > 1:  # beside other systems, one without regimes has the entry too
            move_regimes(regimes[REGIME_STREAMS], phase, thresholds)
            if draws:
                draw_mixed(streams, demand, phase, extras[PHASE_TABLES], regimes[ROOM_TO_DRAW])
            if len(chances):
                update_chances(chances, demand, regimes[FILTER], regimes[ROOM_TO_WEIGH])
            return
    for k in range(len(phase)):
        phase[k] = next_phases[phase[k]]
    if draws:
        draw_phases(streams, demand, phase, extras[PHASE_TABLES])
