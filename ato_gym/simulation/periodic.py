"""Periodic review: serve, order, charge, deliver, draw demand."""

from functools import partial
from typing import Any

import numpy as np

from ato_gym.compiling import kernel
from ato_gym.simulation.customers import draw_periods, period_tables
from ato_gym.simulation.serving import serve
from ato_gym.simulation.simulator import Simulator
from ato_gym.simulation.state import Arrivals, State
from ato_gym.system import System
from ato_gym.validation import Array, nearest, numbers, refuse


class PeriodicSimulator(Simulator):
    """The pipeline is `log` (rows, n, copies): cumulative orders, with the latest in row `now`.

    Rows are only ever added, and a full log is replaced by a new one. So a `State` can keep its
    pipeline by reference, and a step costs the same whatever the lead times.
    """

    review = "periodic"

    def __init__(self, system: System, copies: int) -> None:
        super().__init__(system, copies)
        self.leads = np.array(system.lead_times)
        self._depth = int(self.leads.max())
        spare = max(self._depth, min(256, 2**17 // self.on_hand.size))
        self.log = np.zeros((self._depth + spare, *self.on_hand.shape), np.int64)
        self.now = self._depth - 1
        self._steps, self._started, self._replayed = 0, np.zeros(copies, np.int64), 0
        self._tables = period_tables(system.demand)
        usage = nearest(system._usage)
        slots = np.arange(self._depth) < self.leads[:, None] - 1
        self._warm = State(system, on_hand=usage, pipeline=usage[:, None] * slots)

    @classmethod
    def check(cls, system: System) -> None:
        remedy = (
            "periodic review needs whole periods; use ATO-Continuous-v0 (review 'continuous'), "
            "or restate the system with system.with_period(length)"
        )
        refuse(
            "lead_times", system.lead_times, system.lead_times % 1 > 0, remedy, system.components
        )

    @classmethod
    def footprint(cls, system: System) -> int:
        n, m = system.bom.shape
        return int(n * (4 * system.lead_times.max() + 8) + 6 * m)

    @classmethod
    def steps_per_period(cls, system: System) -> float:
        return 1.0

    def replay(self, demand: Any) -> None:
        if demand is not None:
            demand, m = numbers("demand", demand, whole=True), len(self.backlog)
            if demand.shape[1:] not in ((m,), (self.copies, m)) or not len(demand):
                raise ValueError(
                    f"demand has shape {demand.shape}; give (periods, {m}) "
                    f"or (periods, {self.copies}, {m})"
                )
            demand = demand.reshape(len(demand), -1, m).transpose(0, 2, 1)
        self.history, self._replayed = demand, 0

    def reset(self, which: Array | None = None, state: State | None = None) -> None:
        which = np.ones(self.copies, bool) if which is None else which
        if state is not None:
            self._check_state(state, self.leads - 2)
        start = self._warm if state is None else state
        self._place(which, start)
        self._renew_log()
        # The order in slot k was placed L − 1 − k periods ago.
        pipeline = start.pipeline if len(start.pipeline) == 1 else start.pipeline[which]
        slot = np.arange(self._depth)[:, None] - self._depth + self.leads - 1
        placed = pipeline[:, np.arange(len(self.leads)), slot.clip(0, pipeline.shape[2] - 1)]
        placed = placed * ((slot >= 0) & (slot < pipeline.shape[2]))
        self.log[: self._depth, :, which] = np.cumsum(placed, axis=1).transpose(1, 2, 0)
        self._started[which] = (
            self._steps - nearest(np.broadcast_to(start.time, self.copies))[which]
        )
        if state is None:
            self._first_demand(which)

    def _first_demand(self, which: Array) -> None:
        streams = self.streams[which]
        drawn = np.zeros((len(self.demand), len(streams)), np.int64)
        if self.history is None:
            draw_periods(streams, drawn, *self._tables)
        else:
            drawn[:] = np.broadcast_to(self._next_replayed(), self.demand.shape)[:, which]
        self.streams[which] = streams
        product, component, quantity = self._recipe.T
        usage = np.zeros((len(self.leads), len(streams)), np.int64)
        np.add.at(usage, component, quantity[:, None] * drawn[product])
        self.demand[:, which] = self.backlog[:, which] = drawn
        self.balance[:, which] += usage
        self.position[:, which] -= usage

    def _next_replayed(self) -> Array | int:
        self._replayed += 1
        return self.history[self._replayed - 1] if self._replayed <= len(self.history) else 0

    def _renew_log(self) -> None:
        log = np.empty_like(self.log)
        log[: self._depth] = self.log[self.now + 1 - self._depth : self.now + 1]
        self.log, self.now = log, self._depth - 1

    def step(self) -> None:
        if self.now + 1 == len(self.log):
            self._renew_log()
        serve(self.on_hand, self.backlog, self.served, self._recipe)
        if self.history is None:
            draw_periods(self.streams, self.demand, *self._tables)
        else:
            self.demand[:] = self._next_replayed()
        _advance(self.units, self.log, self.now, self.leads, self._recipe, self._prices, self.rates)
        self.now += 1
        self._steps += 1

    @property
    def time(self) -> Array:
        return self._steps - self._started

    @property
    def elapsed(self) -> float:
        return 1.0

    @property
    def may_order(self) -> Array:
        return np.ones(self.copies, bool)

    @property
    def exhausted(self) -> bool:
        return self.history is not None and self._replayed >= len(self.history)

    def arrivals(self) -> Arrivals:
        return partial(_arrivals, self.log, self.now, self.leads)


def _arrivals(log: Array, now: int, leads: Array, horizons: Array, components: Array) -> Array:
    delivered = now + 1 - leads[components]
    due = np.minimum(delivered + horizons + 1e-9, now).astype(int)
    return (log[due, components] - log[delivered, components]).T


@kernel
def _advance(
    units: Array, log: Array, now: int, leads: Array, recipe: Array, prices: Array, rates: Array
) -> None:
    """Order, charge, deliver, and add the demand that has been drawn."""
    n, copies = len(leads), units.shape[1]
    m = len(prices) - n
    backlog, position, demand, balance, ordered = n, n + m, 2 * n + m, 2 * (n + m), 3 * (n + m)
    for k in range(copies):
        rates[0, k] = rates[1, k] = 0.0
    for j in range(n):
        price, due = prices[j], now + 2 - leads[j]
        for k in range(copies):
            log[now + 1, j, k] = log[now, j, k] + units[ordered + j, k]
        for k in range(copies):
            units[position + j, k] += units[ordered + j, k]
        for k in range(copies):
            rates[0, k] += price * units[j, k]
        for k in range(copies):
            delivered = log[due, j, k] - log[due - 1, j, k]
            units[j, k] += delivered
            units[balance + j, k] -= delivered
    for i in range(m):
        price = prices[n + i]
        for k in range(copies):
            rates[1, k] += price * units[backlog + i, k]
        for k in range(copies):
            units[backlog + i, k] += units[demand + i, k]
    for e in range(len(recipe)):
        i, j, quantity = recipe[e, 0], recipe[e, 1], recipe[e, 2]
        for k in range(copies):
            usage = quantity * units[demand + i, k]
            units[position + j, k] -= usage
            units[balance + j, k] += usage
