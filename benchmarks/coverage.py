"""How often a score's 95% interval holds the true cost, on lumpy slow movers with long lead times.

Each system is a set of separate newsvendors, whose cost under base stocks is worked out here from
the compound Poisson law by Panjer's recursion. Runs are sized by `evaluate` itself.
"""

import sys
import warnings

import numpy as np
from scipy import stats

import ato_gym
from ato_gym import baselines

# For each part: mean, standard deviation, lead time, holding cost, backlog cost and base stock.
CASES = {
    "no stock pays": [(1, 30, 40, 0.3, 0.3, 0)],
    "stock pays": [(1, 8, 40, 0.3, 6, 140)],
    "beside a fast mover": [(100, 10, 5, 1, 9, 529), (1, 30, 40, 0.3, 0.3, 0)],
    "a negative level": [(0.2, 2, 60, 1, 0.2, -10)],
}
PRECISION = 0.03


def exact_cost(mean: float, sd: float, lead: int, h: float, b: float, level: int) -> float:
    """h·E(level − X)⁺ + b·E(X − level)⁺, where the second is the first less level − E X."""
    success = min(1, 2 / (1 + sd**2 / mean))
    orders, sizes = mean * success * lead, np.arange(1, max(level, 0) + 1)
    weighted = sizes * success * (1 - success) ** (sizes - 1)
    chances = [np.exp(-orders)]
    for total in sizes:
        chances.append(orders / total * weighted[:total] @ chances[::-1])
    left_over = np.maximum(level - np.arange(len(chances)), 0) @ chances
    return h * left_over + b * (left_over - level + mean * lead)


def coverage(parts: list[tuple], seeds: int) -> tuple[int, int]:
    """How many intervals hold the truth, and how many scores have a warning."""
    mean, sd, leads, holding, backlog, levels = zip(*parts, strict=True)
    demand = ato_gym.GeometricPoisson(mean, sd)
    system = ato_gym.System(np.eye(len(parts)), leads, holding, backlog, demand)
    policy = baselines.make("base-stock", system, levels=levels)
    truth = sum(exact_cost(*part) for part in parts)
    scores = (ato_gym.evaluate(system, policy, seed=k, precision=PRECISION) for k in range(seeds))
    outcomes = [(abs(s.cost - truth) <= s.error, bool(s.run_warnings)) for s in scores]
    return tuple(np.sum(outcomes, axis=0).tolist())


def main() -> None:
    warnings.simplefilter("ignore")
    seeds = int(sys.argv[1]) if sys.argv[1:] else 400
    for name, parts in CASES.items():
        held, warned = coverage(parts, seeds)
        low, high = stats.binomtest(held, seeds).proportion_ci()
        print(
            f"{name:<22}{held / seeds:.1%} ({low:.1%} to {high:.1%}), {warned} warned", flush=True
        )


if __name__ == "__main__":
    main()
