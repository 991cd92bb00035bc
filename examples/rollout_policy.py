"""A rollout policy: try each order in simulation, let a base policy follow, and take the cheapest.

With exact costs and a long horizon, this is one step of policy iteration. `action_costs` samples
futures of its own, so the policy does not foresee the customers that it is scored on.
"""

from typing import Any

import numpy as np

import ato_gym
from ato_gym import Decision, Poisson, State, System, baselines

# One item whose customers do not wait. No base-stock policy is optimal for it.
SYSTEM = System([[1]], [4], [1], [4], Poisson([5]), lost_sale_costs=[4])
ORDERS = np.arange(10)[:, None]


class RolloutPolicy:
    def __init__(self, base: Any) -> None:
        self.base, self.rng = base, np.random.default_rng(0)

    def reset(self, copies: int, rng: np.random.Generator) -> None:
        self.rng = rng

    def __call__(self, state: State) -> Decision:
        serve = self.base(state).serve
        orders = [self.best_order(state[k], serve[k]) for k in range(len(state))]
        return Decision(np.array(orders), serve)

    def best_order(self, state: State, serve: np.ndarray) -> np.ndarray:
        seed = int(self.rng.integers(2**32))  # new futures for each decision
        choices = Decision(ORDERS, serve)
        costs = ato_gym.action_costs(state, choices, self.base, periods=12, copies=128, seed=seed)
        return ORDERS[costs.mean(axis=1).argmin()]


def main(copies: int = 16, periods: int = 200) -> dict[str, ato_gym.Score]:
    base = baselines.make("ibs", SYSTEM)
    policies = {"rollout": RolloutPolicy(base), "ibs": base}
    return ato_gym.compare(SYSTEM, policies, copies=copies, periods=periods, warmup=10)


if __name__ == "__main__":
    print(main())
