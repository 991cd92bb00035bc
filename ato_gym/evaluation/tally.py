"""One run of a policy, summed up for each copy."""

from bisect import bisect_left, bisect_right
from typing import NamedTuple

import numpy as np

from ato_gym.evaluation.controls import Controls
from ato_gym.evaluation.drivers import Driver
from ato_gym.evaluation.run import Run
from ato_gym.lp.targets import targets_of
from ato_gym.runtime import progress
from ato_gym.runtime.compiling import inline_kernel, lean_kernel
from ato_gym.simulation import Simulator
from ato_gym.simulation.decisions import ORDER_RATE
from ato_gym.validation import Array

# The counted part of a run is cut into this many equal spans, to show whether anything drifts.
SPANS = 8
_STEPS_PER_REPORT = 64


class Tally(NamedTuple):
    """Means per period, with copies along the last axis.

    | field | shape | holds |
    |---|---|---|
    | `costs` | (parts, spans, copies) | those of `COST_NAMES` that the simulator has |
    | `perfect_cost` | (spans, copies) | the cost under perfect allocation: φ(Q) − h·Q + orders |
    | `position` | (spans, n, copies) | the inventory position after ordering |
    | `backlog` | (spans, m, copies) | what still waits after serving |
    | `demand`, `late` | (m, copies) | units demanded, and those not served at the first chance |
    | `controls` | (controls, copies) | control variates, each with the mean 0; there may be none |
    """

    costs: Array
    perfect_cost: Array
    position: Array
    backlog: Array
    demand: Array
    late: Array
    controls: Array


def simulate(simulator: Simulator, driver: Driver, run: Run, with_controls: bool) -> Tally:
    sums, steps = _Sums(simulator, run), 0
    controls = Controls(simulator, run, wanted=with_controls)
    first, last = float(run.warmup), float(run.warmup + run.periods)
    one_clock = run.review == "periodic"
    now, before = 0.0, np.zeros(1) if one_clock else simulator.time
    while now < last:
        if steps % _STEPS_PER_REPORT == 0:
            progress.report("simulating", now / last)
        steps += 1
        driver.act(simulator)
        counts = now >= first or not one_clock
        if counts:
            sums.note_before_step()
        controls.note_before_step()
        simulator.step()
        after = before + 1 if one_clock else simulator.time
        controls.add_step(before, after)
        if not one_clock:
            sums.add_epoch(before, after)
        elif counts:
            sums.add_period(now)
        now, before = now + 1 if one_clock else after.min(), after
    return sums.tally(controls.by_copy())


class _Sums:
    """Integrals over the counted time, for each span and copy."""

    def __init__(self, simulator: Simulator, run: Run) -> None:
        (n, m), copies = simulator.system.bom.shape, run.copies
        self._simulator, self._run, self._targets = simulator, run, targets_of(simulator.system)
        self._edges = np.linspace(run.warmup, run.warmup + run.periods, SPANS + 1).tolist()
        self._costs, self._units = (
            np.zeros((SPANS, len(simulator.rates) + 1, copies)),
            np.zeros((SPANS, m + n + m, copies)),
        )
        self._demand, self._late = np.zeros((2, m, copies))
        self._arrived, self._perfect = np.empty((m, copies), np.int64), np.empty(copies)
        self._ones = np.ones(copies)

    def note_before_step(self) -> None:
        """The step will overwrite the demand that it serves and the balance that it lasts at."""
        simulator = self._simulator
        self._arrived[:] = simulator.demand
        shortage = self._targets.shortage_costs(simulator.balance)
        _perfect_cost(shortage, simulator.system.holding_costs, simulator.balance, self._perfect)

    def add_period(self, start: float) -> None:
        for span in self._spans_between(start, start + 1):
            overlap = min(start + 1, self._edges[span + 1]) - max(start, self._edges[span])
            self._add(span, self._ones if overlap == 1 else overlap * self._ones)
        self._count(self._ones)

    def add_epoch(self, before: Array, after: Array) -> None:
        for span in self._spans_between(before.min(), after.max()):
            opens, closes = self._edges[span : span + 2]
            self._add(span, np.maximum(np.minimum(after, closes) - np.maximum(before, opens), 0))
        self._count(((before >= self._edges[0]) & (before < self._edges[-1])).astype(float))

    def tally(self, controls: Array) -> Tally:
        (n, m), periods = self._simulator.system.bom.shape, self._run.periods
        costs = self._costs * (SPANS / periods)
        # A step ends by adding the next demand, which did not yet wait while the step's time
        # passed.
        backlog, position, coming = np.split(self._units * (SPANS / periods), [m, m + n], axis=1)
        return Tally(
            costs=costs[:, :-1].transpose(1, 0, 2),
            perfect_cost=costs[:, -1]
            + (costs[:, ORDER_RATE] if self._simulator.system.features else 0),
            position=position + self._simulator.system.bom.astype(float) @ coming,
            backlog=np.maximum(backlog - coming, 0),
            demand=self._demand / periods,
            late=self._late / periods,
            controls=controls / periods,
        )

    def _spans_between(self, start: float, end: float) -> range:
        first, last = bisect_right(self._edges, start) - 1, bisect_left(self._edges, end)
        return range(max(first, 0), min(last, SPANS))

    def _add(self, span: int, time: Array) -> None:
        simulator = self._simulator
        watched = simulator.backlog, simulator.position, simulator.demand
        _integrate(
            time, simulator.rates, self._perfect, watched, self._costs[span], self._units[span]
        )

    def _count(self, counted: Array) -> None:
        waiting = self._simulator.backlog, self._simulator.demand
        _count_service(counted, self._arrived, *waiting, self._demand, self._late)
        if "lost_sale_costs" in self._simulator.system.features:
            self._late += self._simulator.lost


@lean_kernel
def _perfect_cost(shortage: Array, holding: Array, balance: Array, costs: Array) -> None:
    """φ(Q) − h·Q into `costs`."""
    for k in range(len(costs)):
        costs[k] = shortage[k]
    for j in range(len(holding)):
        price, row = holding[j], balance[j]
        for k in range(len(costs)):
            costs[k] -= price * row[k]


@inline_kernel
def _accrue(total: Array, time: Array, rate: Array) -> None:
    for k in range(len(total)):
        total[k] += time[k] * rate[k]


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
def _count_service(
    counted: Array, arrived: Array, backlog: Array, coming: Array, demand: Array, late: Array
) -> None:
    """Count what `arrived` for this step, and what of it still waits. The oldest go first."""
    for i in range(len(arrived)):
        _accrue(demand[i], counted, arrived[i])
        for k in range(len(counted)):
            late[i, k] += counted[k] * min(arrived[i, k], backlog[i, k] - coming[i, k])
