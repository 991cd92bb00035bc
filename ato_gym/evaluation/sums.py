"""The costs and units of a run's counted time, added up step by step for each copy."""

from bisect import bisect_left, bisect_right
from typing import Any

import numpy as np

from ato_gym.evaluation.run import SPANS, Run
from ato_gym.lp.targets import backlog_solver_of
from ato_gym.runtime.compiling import inline_kernel, lean_kernel
from ato_gym.runtime.compiling.conversion import as_float
from ato_gym.simulation import Simulator
from ato_gym.simulation.decisions import ORDER_RATE
from ato_gym.validation import Array


class Sums:
    """Integrals over the counted time, for each span and copy.

    The cost under perfect allocation takes an LP at each step. It is found only `with_perfect`.
    """

    def __init__(self, simulator: Simulator, run: Run, *, with_perfect: bool) -> None:
        (n, m), copies = simulator.system.bom.shape, simulator.copies
        self._simulator, self._run = simulator, run
        solver = backlog_solver_of(simulator.system)
        self._with_perfect = with_perfect
        self._shortage_costs = solver.watching(simulator.balance, costs_only=True)
        self._edge_array = np.linspace(run.warmup, run.warmup + run.periods, SPANS + 1)
        self._edges = self._edge_array.tolist()
        self._costs = np.zeros((SPANS, len(simulator.rates) + 1, copies))
        self._units = np.zeros((SPANS, m + n + m, copies))
        self._by_span = list(zip(self._costs, self._units, strict=True))
        self._demand, self._late = np.zeros((2, m, copies))
        self._arrived, self._perfect = np.empty((m, copies), np.int64), np.zeros(copies)
        self._ones = np.ones(copies)
        self._watched = simulator.backlog, simulator.position, simulator.demand

    def note_before_step(self) -> None:
        """The step will overwrite the demand that it serves and the balance that it lasts at."""
        simulator = self._simulator
        self._arrived[:] = simulator.demand
        if self._with_perfect:
            shortage, holding = self._shortage_costs()[0], simulator.system.holding_costs
            _perfect_cost(shortage, holding, simulator.balance, self._perfect)

    def add_period(self, start: float) -> None:
        """The period from `start` on, of all copies. It lies within the counted time."""
        edges, rates, end = self._edges, self._simulator.rates, start + 1
        for span in range(bisect_right(edges, start) - 1, bisect_left(edges, end)):
            overlap = min(end, edges[span + 1]) - max(start, edges[span])
            time = self._ones if overlap == 1 else overlap * self._ones
            _integrate(time, rates, self._perfect, self._watched, *self._by_span[span])
        self._count(self._ones)

    def add_steps(self, before: Array, after: Array) -> None:
        """Each copy's step, between its own times."""
        rates, sums = (self._simulator.rates, self._perfect), (self._costs, self._units)
        _integrate_by_copy((before, after), self._edge_array, rates, self._watched, sums)
        self._count(((before >= self._edges[0]) & (before < self._edges[-1])).astype(float))

    def join(self, other: "Sums") -> None:
        """Once both have ended: put the `other` copies after these."""
        for name in ("_costs", "_units", "_demand", "_late"):
            vars(self)[name] = np.concatenate([vars(self)[name], vars(other)[name]], axis=-1)

    def means(self) -> dict[str, Any]:
        """The integrals as means per period, by the names of their fields in a `Tally`."""
        (n, m), periods = self._simulator.system.bom.shape, self._run.periods
        costs = self._costs * (SPANS / periods)
        # A step ends by adding the next demand, which did not wait while the step's time passed.
        backlog, position, coming = np.split(self._units * (SPANS / periods), [m, m + n], axis=1)
        orders = costs[:, ORDER_RATE] if self._simulator.system.features else 0
        return {
            "costs": costs[:, :-1].transpose(1, 0, 2),
            "perfect_cost": costs[:, -1] + orders,
            "position": position + self._simulator.system.bom.astype(float) @ coming,
            "backlog": np.maximum(backlog - coming, 0),
            "demand": self._demand / periods,
            "late": self._late / periods,
        }

    def _count(self, counted: Array) -> None:
        waiting = self._simulator.backlog, self._simulator.demand
        _count_service(counted, self._arrived, *waiting, self._demand, self._late)
        if "lost_sale_costs" in self._simulator.system.features:
            self._late += counted * self._simulator.lost


@lean_kernel
def _perfect_cost(shortage: Array, holding: Array, balance: Array, costs: Array) -> None:
    """φ(Q) − h·Q into `costs`."""
    for k in range(len(costs)):
        costs[k] = shortage[k]
    for j in range(len(holding)):
        price, row = holding[j], balance[j]
        for k in range(len(costs)):
            costs[k] -= price * as_float(row[k])


@inline_kernel
def _accrue(total: Array, time: Array, rate: Array) -> None:
    for k in range(len(total)):
        total[k] += time[k] * as_float(rate[k])


@lean_kernel
def _integrate(
    time: Array,
    rates: Array,
    perfect: Array,
    watched: tuple[Array, ...],
    costs: Array,
    units: Array,
) -> None:
    """Add the last step's costs and units, each copy's for its `time`."""
    for part in range(len(rates)):
        _accrue(costs[part], time, rates[part])
    _accrue(costs[-1], time, perfect)
    row = 0
    for block in watched:
        for item in range(len(block)):
            _accrue(units[row], time, block[item])
            row += 1


@lean_kernel
def _integrate_by_copy(
    step: tuple[Array, Array],
    edges: Array,
    rates: tuple[Array, Array],
    watched: tuple[Array, ...],
    sums: tuple[Array, Array],
) -> None:
    """As `_integrate`, for copies whose steps fall into different spans."""
    (before, after), (by_part, perfect), (costs, units) = step, rates, sums
    for k in range(len(before)):
        if after[k] <= edges[0] or before[k] >= edges[-1]:
            continue
        for span in range(len(edges) - 1):
            time = min(after[k], edges[span + 1]) - max(before[k], edges[span])
            if time <= 0:
                continue
            for part in range(len(by_part)):
                costs[span, part, k] += time * by_part[part, k]
            costs[span, -1, k] += time * perfect[k]
            row = 0
            for block in watched:
                for item in range(len(block)):
                    units[span, row, k] += time * block[item, k]
                    row += 1


@lean_kernel
def _count_service(
    counted: Array, arrived: Array, backlog: Array, coming: Array, demand: Array, late: Array
) -> None:
    """Count what `arrived` for this step, and what of it still waits. The oldest go first."""
    for i in range(len(arrived)):
        came, waiting, latest, unserved = arrived[i], backlog[i], coming[i], late[i]
        _accrue(demand[i], counted, came)
        for k in range(len(counted)):
            unserved[k] += counted[k] * as_float(min(came[k], waiting[k] - latest[k]))
