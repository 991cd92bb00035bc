"""A graph policy that is trained on random systems and scored on others. It takes some minutes.

Components tell their products how they stand, products answer, and each component then moves its
level. The weights are shared, so one network fits any bill of materials.
"""

from typing import Any

import numpy as np
import torch
from torch import nn

from ato_gym import System, agents, benchmark

# Training draws its systems from the seeds above these.
UNSEEN_SEEDS = range(8)


class GraphPolicy(nn.Module):
    def __init__(self, width: int = 32) -> None:
        super().__init__()
        self.component = nn.Sequential(nn.LazyLinear(width), nn.ReLU())
        self.product = nn.Sequential(nn.LazyLinear(width), nn.ReLU())
        self.action = nn.Sequential(nn.LazyLinear(width), nn.ReLU(), nn.Linear(width, 1), nn.Tanh())

    def forward(self, observation: dict[str, Any]) -> Any:
        needs = (observation["bom"] > 0).float()  # (copies, components, products)
        components = self.component(observation["components"])
        from_parts = mean_over(needs.mT, components)
        products = self.product(torch.cat([observation["products"], from_parts], -1))
        return self.action(torch.cat([components, mean_over(needs, products)], -1))[..., 0]


def mean_over(edges: Any, neighbours: Any) -> Any:
    """Padding has no edges, so it needs no mask."""
    return edges @ neighbours / edges.sum(-1, keepdim=True).clip(1)


def system_of(seed: int) -> System:
    return benchmark.random_system(seed, components=4 + seed % 4, products=2 + seed % 3)


def training_system(rng: np.random.Generator) -> System:
    return system_of(int(rng.integers(len(UNSEEN_SEEDS), 2**31)))


def train(seed: int, updates: int) -> Any:
    torch.manual_seed(seed)
    simulator = agents.Differentiable(training_system, 64, seed=seed, reach=3, divisible=True)
    policy = GraphPolicy()
    optimiser = torch.optim.Adam(policy.parameters(), 3e-3)
    schedule = torch.optim.lr_scheduler.LinearLR(optimiser, 1, 0.01, updates)
    for update in range(updates):
        if update % 10 == 9:
            simulator.reset()  # 64 new systems
        optimiser.zero_grad()
        simulator.rollout(policy).mean().backward()
        optimiser.step()
        schedule.step()
    return simulator.policy(policy)


def main() -> None:
    unseen = {f"random {seed}": system_of(seed) for seed in UNSEEN_SEEDS}
    trained = [train(seed, updates=600) for seed in range(3)]
    policies = {"iss": "iss", "best-ibs": "best-ibs", "general": "general", "graph": trained}
    print(benchmark.run(unseen, policies, workers=1))


if __name__ == "__main__":
    main()
