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
    while (now := before.min()) < window[1]:
        if steps % 64 == 0:
            progress.report("simulating", now / window[1])
        steps += 1
        driver.act(simulator)
        counts = run.review == "continuous" or now + 1 > window[0]
        if counts:
            arrived = simulator.demand.copy()
            perfect = targets(simulator.balance)[0].copy()
            _less_holding(perfect, system.holding_costs, simulator.balance)
        simulator.step()
        after = simulator.time.astype(float)
        if counts:
            left = simulator.backlog, simulator.demand
            _add(before, after, *window, simulator.rates, perfect, arrived, *left, *sums)
        before = after
    return Tally(sums[0] / run.periods, sums[1] * SPANS / run.periods, sums[2] / run.periods)


@kernel
def _less_holding(costs: Array, holding: Array, balance: Array) -> None:
    for j in range(len(holding)):
        for k in range(len(costs)):
            costs[k] -= holding[j] * balance[j, k]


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
    copies = len(before)
    time = np.maximum(np.minimum(after, last) - np.maximum(before, first), 0.0)
    inside = ((before >= first) & (before < last)) * 1.0
    per_span = SPANS / (last - first)
    for k in range(copies):
        costs[0, k] += time[k] * rates[0, k]
        costs[1, k] += time[k] * rates[1, k]
        costs[2, k] += time[k] * perfect[k]
    for k in range(copies):
        span = min(max(int((before[k] - first) * per_span), 0), SPANS - 1)
        spans[span, k] += time[k] * (rates[0, k] + rates[1, k])
    for i in range(len(arrived)):
        for k in range(copies):
            waiting = backlog[i, k] - fresh[i, k]
            products[0, i, k] += inside[k] * arrived[i, k]
            products[1, i, k] += inside[k] * min(arrived[i, k], waiting)
            products[2, i, k] += time[k] * waiting
