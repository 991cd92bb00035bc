"""Gradient descent on the twin's cost."""

from typing import Any

import numpy as np
import torch

from ato_gym.agents.agent import Agent
from ato_gym.agents.training.module import Network
from ato_gym.agents.training.twin import Twin


class Pathwise:
    def __init__(self, agent: Agent, cost: float, rng: np.random.Generator) -> None:
        self._system, self._cost, self._rng = agent.system, cost, rng
        self._twin = Twin(agent.system, agent._outlook, agent.recipe.reach or np.inf)
        self.network = Network(agent._weights)
        self._optimiser = torch.optim.Adam(self.network.parameters(), betas=(0.9, 0.99))
        self._warmup = 2 * self._twin.depth
        periods = int(np.clip(600_000 / len(agent.system.components), 4 * self._warmup, 16_384))
        self._copies = max(1, periods // max(2048, 16 * self._warmup))
        self._periods = periods // self._copies

    @property
    def parts(self) -> dict[str, Any]:
        return {"network": self.network, "optimiser": self._optimiser}

    def advance(self, learning_rate: float) -> int:
        shape = self._copies, self._warmup + self._periods
        demand = self._system.demand._baskets.sample(
            self._rng, shape[0] * shape[1], self._twin.period
        )
        balances = self._twin.balances(self.network, demand.reshape(*shape, -1))
        self._optimiser.param_groups[0]["lr"] = learning_rate
        self._optimiser.zero_grad()
        (self._twin.costs(balances[..., self._warmup :]).mean() / self._cost).backward()
        self._optimiser.step()
        return self._copies * self._periods
