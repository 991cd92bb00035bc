"""How often a score's 95% interval holds the true cost, where that is hardest.

Runs are sized by `evaluate` itself. Give the number of seeds, and then any words that the names of
the cases to run must hold: `python -m benchmarks.coverage 400 packs`.

**Lots** that last 3 to 1,000 periods are for one item under Poisson demand, whose cost has a closed
form. **Lumpy slow movers** with long lead times are separate newsvendors, whose cost is worked out
here from the compound Poisson law by Panjer's recursion. **Regimes** that last 20 or 200 periods
are for one item, under a fixed level and under `best`, whose optimal cost is from value iteration.
"""

import sys
import warnings
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from scipy import stats

import ato_gym
from ato_gym import baselines
from tests import plain_regimes
from tests.closed_forms import newsvendor_costs, s_s_cost

# The item with lots: its rate, lead time, holding cost and backlog cost. Then how long lots last.
RATE, LEAD, HOLDING, BACKLOG = 20, 4, 1, 9
LOT_PERIODS = (3, 30, 300, 1000)
# For each part: mean, standard deviation, lead time, holding cost, backlog cost and base stock.
SLOW_MOVERS = {
    "no stock pays": [(1, 30, 40, 0.3, 0.3, 0)],
    "stock pays": [(1, 8, 40, 0.3, 6, 140)],
    "a negative level": [(0.2, 2, 60, 1, 0.2, -10)],
    "beside a fast mover": [(100, 10, 5, 1, 9, 529), (1, 30, 40, 0.3, 0.3, 0)],
}
SLOW_MOVER_PRECISION = 0.03
# The item under regimes: each one's rate, the fixed level, the precision, and how long they last.
REGIME_RATES, FIXED_LEVEL, REGIME_PRECISION, SPELLS = (0.2, 5), 20, 0.01, (20, 200)


class Case(NamedTuple):
    name: str
    system: ato_gym.System
    policy: Any
    truth: float
    precision: float | None = None


def lot_cases(periods: int) -> Iterator[Case]:
    """Each policy is short for about a tenth of its cycle, as the best one is."""
    lot = RATE * periods
    level = RATE * LEAD - lot // 10
    item = ato_gym.System([[1]], [LEAD], [HOLDING], [BACKLOG], ato_gym.Poisson([RATE]))
    truth = newsvendor_costs(RATE * LEAD, level + np.arange(lot), HOLDING, BACKLOG).mean()
    for name, system in (
        ("packs", item.replace(pack_sizes=lot)),
        ("minimums", item.replace(minimum_orders=lot)),
    ):
        policy = baselines.make("base-stock+priority", system, levels=[level])
        yield Case(f"{name} of {periods} periods", system, policy, truth)

    def s_s(state: ato_gym.State) -> ato_gym.Decision:
        order = (level + lot - state.position) * (state.position <= level)
        return ato_gym.Decision(order, state.backlog)

    order_cost = HOLDING * lot**2 / (2 * RATE)
    truth = s_s_cost(RATE, LEAD, HOLDING, BACKLOG, order_cost, level, level + lot)
    yield Case(
        f"order costs of {periods} periods", item.replace(order_costs=order_cost), s_s, truth
    )


def lumpy_cost(mean: float, sd: float, lead: int, h: float, b: float, level: int) -> float:
    """h·E(level − X)⁺ + b·E(X − level)⁺, where the second is the first less level − E X."""
    success = min(1, 2 / (1 + sd**2 / mean))
    orders, sizes = mean * success * lead, np.arange(1, max(level, 0) + 1)
    weighted = sizes * success * (1 - success) ** (sizes - 1)
    chances = [np.exp(-orders)]
    for total in sizes:
        chances.append(orders / total * weighted[:total] @ chances[::-1])
    left_over = np.maximum(level - np.arange(len(chances)), 0) @ chances
    return h * left_over + b * (left_over - level + mean * lead)


def slow_mover_case(name: str, parts: list[tuple]) -> Case:
    mean, sd, leads, holding, backlog, levels = zip(*parts, strict=True)
    demand = ato_gym.GeometricPoisson(mean, sd)
    system = ato_gym.System(np.eye(len(parts)), leads, holding, backlog, demand)
    policy = baselines.make("base-stock", system, levels=levels)
    truth = sum(lumpy_cost(*part) for part in parts)
    return Case(f"lumpy, {name}", system, policy, truth, SLOW_MOVER_PRECISION)


def regime_cases(spell: int) -> Iterator[Case]:
    """The quiet regime is slow to use up what the busy one leaves, which a warm-up must await."""
    transitions = np.array([[spell - 1, 1], [1, spell - 1]]) / spell
    demand = ato_gym.Regimes(ato_gym.Poisson([1]), REGIME_RATES, transitions)
    item = ato_gym.System([[1]], [LEAD], [HOLDING], [BACKLOG], demand)
    terms = REGIME_RATES, transitions, LEAD, HOLDING, BACKLOG
    fixed = baselines.make("base-stock+priority", item, levels=[FIXED_LEVEL])
    truth = plain_regimes.base_stock_cost(*terms, FIXED_LEVEL)
    yield Case(f"regimes of {spell}, a fixed level", item, fixed, truth, REGIME_PRECISION)
    best, truth = baselines.make("best", item), plain_regimes.optimal_cost(*terms)
    yield Case(f"regimes of {spell}, best", item, best, truth, REGIME_PRECISION)


def coverage(case: Case, seeds: int) -> tuple[int, int]:
    """How many intervals hold the truth, and how many scores have a warning."""
    held = warned = 0
    for seed in range(seeds):
        score = ato_gym.evaluate(case.system, case.policy, seed=seed, precision=case.precision)
        held += abs(score.cost - case.truth) <= score.error
        warned += bool(score.run_warnings)
    return int(held), warned


def main() -> None:
    warnings.simplefilter("ignore")
    seeds, words = int(sys.argv[1]) if sys.argv[1:] else 400, sys.argv[2:]
    cases = [case for periods in LOT_PERIODS for case in lot_cases(periods)]
    cases += [case for spell in SPELLS for case in regime_cases(spell)]
    for case in cases + [slow_mover_case(*each) for each in SLOW_MOVERS.items()]:
        if all(word in case.name for word in words):
            held, warned = coverage(case, seeds)
            low, high = stats.binomtest(held, seeds).proportion_ci()
            share = f"{held / seeds:.1%} ({low:.1%} to {high:.1%})"
            print(f"{case.name:<32}{share}, {warned} warned", flush=True)


if __name__ == "__main__":
    main()
