"""One run of a policy, summed up for each copy."""

from typing import Any, NamedTuple

import numpy as np

from ato_gym import progress
from ato_gym.backlog_lp import targets_of
from ato_gym.compiling import kernel
from ato_gym.evaluation.drivers import start
from ato_gym.system import System
from ato_gym.validation import Array

SPANS = 8


class Run(NamedTuple):
    """Policies that share these meet the same customers over the same stretch of time."""

    review: str
    copies: int
    periods: float
    warmup: float
    seed: int


class Tally(NamedTuple):
    """Means per period, with copies along the last axis.

    `costs` has rows for holding, backlog and the cost under perfect allocation. `spans` is the cost
    in each eighth of the run. `products` is demand, what of it was late, and backlog, by product.
    """

    costs: Array
    spans: Array
    products: Array


def simulate(system: System, policy: Any, run: Run, **options: Any) -> Tally:
    simulator, driver = start(system, policy, run.review, run.copies, run.seed, **options)
    targets, m = targets_of(system), len(system.products)
    sums = [np.zeros((*shape, run.copies)) for shape in ((3,), (SPANS,), (3, m))]
    window = float(run.warmup), float(run.warmup + run.periods)
    before, steps = simulator.time.astype(float), 0
    arrived, perfect = np.empty((m, run.copies), np.int64), np.empty(run.copies)
    together = run.review == "periodic"
    while (now := before[0] if together else before.min()) < window[1]:
        if steps % 64 == 0:
            progress.report("simulating", now / window[1])
        steps += 1
        driver.act(simulator)
        counts = not together or now >= window[0]
        if counts:
            arrived[:] = simulator.demand
            _perfect(
                targets(simulator.balance)[0], system.holding_costs, simulator.balance, perfect
            )
        simulator.step()
        after = before + 1 if together else simulator.time
        if counts:
            left = simulator.backlog, simulator.demand
            _add(before, after, *window, simulator.rates, perfect, arrived, *left, *sums)
        before = after
    return Tally(sums[0] / run.periods, sums[1] * SPANS / run.periods, sums[2] / run.periods)


@kernel
def _perfect(shortage: Array, holding: Array, balance: Array, costs: Array) -> None:
    """φ(Q) − h·Q into `costs`."""
    for k in range(len(costs)):
        costs[k] = shortage[k]
    for j in range(len(holding)):
        price, row = holding[j], balance[j]
        for k in range(len(costs)):
            costs[k] -= price * row[k]


@kernel
def _add(
    before: Array,
    after: Array,
    first: float,
    last: float,
    rates: Array,
    perfect: Array,
    arrived: Array,
    backlog: Array,
    fresh: Array,
    costs: Array,
    spans: Array,
    products: Array,
) -> None:
    """Add the part of a step that lies in the window. `backlog` already has the `fresh` demand."""
    copies, per_span = len(before), SPANS / (last - first)
    time, inside, apart = np.empty(copies), np.empty(copies), 0
    for k in range(copies):
        time[k] = max(min(after[k], last) - max(before[k], first), 0.0)
        inside[k] = (before[k] >= first) & (before[k] < last)
        apart += before[k] != before[0]
    for total, rate in ((costs[0], rates[0]), (costs[1], rates[1]), (costs[2], perfect)):
        for k in range(copies):
            total[k] += time[k] * rate[k]
    if not apart:
        total = spans[int(min(max((before[0] - first) * per_span, 0), SPANS - 1))]
        for k in range(copies):
            total[k] += time[k] * (rates[0, k] + rates[1, k])
    else:
        for k in range(copies):
            span = int(min(max((before[k] - first) * per_span, 0), SPANS - 1))
            spans[span, k] += time[k] * (rates[0, k] + rates[1, k])
    for i in range(len(arrived)):
        demand, late, waiting = products[0, i], products[1, i], products[2, i]
        for k in range(copies):
            demand[k] += inside[k] * arrived[i, k]
        for k in range(copies):
            late[k] += inside[k] * min(arrived[i, k], backlog[i, k] - fresh[i, k])
        for k in range(copies):
            waiting[k] += time[k] * (backlog[i, k] - fresh[i, k])
