"""One run of a policy, summed up for each copy."""

from typing import NamedTuple

import numpy as np

from ato_gym.evaluation.drivers import Driver
from ato_gym.evaluation.run import Run
from ato_gym.lp.targets import targets_of
from ato_gym.runtime import progress
from ato_gym.runtime.compiling import kernel
from ato_gym.simulation import Simulator
from ato_gym.simulation.decisions import BACKLOG_RATE, HOLDING_RATE
from ato_gym.validation import Array

# The counted part of a run is cut into this many equal spans, to show whether anything drifts.
SPANS = 8
_STEPS_PER_REPORT = 64


class Tally(NamedTuple):
    """Means per period, with copies along the last axis.

    | field | shape | holds |
    |---|---|---|
    | `holding_cost`, `backlog_cost` | (spans, copies) | the two parts of the cost |
    | `perfect_cost` | (spans, copies) | φ(Q) − h·Q, the cost under perfect allocation |
    | `position` | (spans, n, copies) | the inventory position after ordering |
    | `backlog` | (spans, m, copies) | what still waits after serving |
    | `demand`, `late` | (m, copies) | units demanded, and those not served at the first chance |
    """

    holding_cost: Array
    backlog_cost: Array
    perfect_cost: Array
    position: Array
    backlog: Array
    demand: Array
    late: Array


def simulate(simulator: Simulator, driver: Driver, run: Run) -> Tally:
    system = simulator.system
    targets, (n, m) = targets_of(system), system.bom.shape
    watched = simulator.backlog, simulator.position, simulator.demand
    costs, units = np.zeros((SPANS, 3, run.copies)), np.zeros((SPANS, m + n + m, run.copies))
    demand, late = np.zeros((2, m, run.copies))
    first, last = float(run.warmup), float(run.warmup + run.periods)
    before, steps = simulator.time.astype(float), 0
    arrived, perfect = np.empty((m, run.copies), np.int64), np.empty(run.copies)
    one_clock = run.review == "periodic"
    while (now := before[0] if one_clock else before.min()) < last:
        if steps % _STEPS_PER_REPORT == 0:
            progress.report("simulating", now / last)
        steps += 1
        driver.act(simulator)
        counts = not one_clock or now >= first
        if counts:
            arrived[:] = simulator.demand
            shortage = targets(simulator.balance)[0]
            _perfect_cost(shortage, system.holding_costs, simulator.balance, perfect)
        simulator.step()
        after = before + 1 if one_clock else simulator.time
        if counts:
            _integrate(before, after, first, last, simulator.rates, perfect, watched, costs, units)
            waiting = simulator.backlog, simulator.demand
            _count_service(before, first, last, arrived, *waiting, demand, late)
        before = after
    # A step ends by adding the next demand, which did not yet wait while the step's time passed.
    backlog, position, coming = np.split(units * (SPANS / run.periods), [m, m + n], axis=1)
    costs *= SPANS / run.periods
    return Tally(
        holding_cost=costs[:, 0],
        backlog_cost=costs[:, 1],
        perfect_cost=costs[:, 2],
        position=position + system.bom.astype(float) @ coming,
        backlog=np.maximum(backlog - coming, 0),
        demand=demand / run.periods,
        late=late / run.periods,
    )


@kernel
def _perfect_cost(shortage: Array, holding: Array, balance: Array, costs: Array) -> None:
    """φ(Q) − h·Q into `costs`."""
    for k in range(len(costs)):
        costs[k] = shortage[k]
    for j in range(len(holding)):
        price, row = holding[j], balance[j]
        for k in range(len(costs)):
            costs[k] -= price * row[k]


@kernel
def _accrue(total: Array, time: Array, rate: Array) -> None:
    for k in range(len(total)):
        total[k] += time[k] * rate[k]


@kernel
def _integrate(
    before: Array,
    after: Array,
    first: float,
    last: float,
    rates: Array,
    perfect: Array,
    watched: tuple[Array, ...],
    costs: Array,
    units: Array,
) -> None:
    """Add each copy's step from `before` to `after` to the spans that it overlaps."""
    length, time = (last - first) / SPANS, np.empty(len(before))
    for span in range(SPANS):
        opens, closes, overlaps = first + span * length, first + (span + 1) * length, 0
        for k in range(len(before)):
            overlaps += (before[k] < closes) & (after[k] > opens)
        if not overlaps:
            continue
        for k in range(len(before)):
            time[k] = max(min(after[k], closes) - max(before[k], opens), 0.0)
        _accrue(costs[span, 0], time, rates[HOLDING_RATE])
        _accrue(costs[span, 1], time, rates[BACKLOG_RATE])
        _accrue(costs[span, 2], time, perfect)
        row = 0
        for block in watched:
            for item in range(len(block)):
                _accrue(units[span, row], time, block[item])
                row += 1


@kernel
def _count_service(
    before: Array,
    first: float,
    last: float,
    arrived: Array,
    backlog: Array,
    coming: Array,
    demand: Array,
    late: Array,
) -> None:
    """Count what `arrived` for this step, and what of it still waits. The oldest go first."""
    counted = (before >= first) & (before < last)
    for i in range(len(arrived)):
        for k in range(len(before)):
            demand[i, k] += counted[k] * arrived[i, k]
        for k in range(len(before)):
            late[i, k] += counted[k] * min(arrived[i, k], backlog[i, k] - coming[i, k])
