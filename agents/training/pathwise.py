"""Stochastic gradient descent on the cost, with gradients through the differentiable simulator."""

from typing import Any

import numpy as np
import torch

from ato_gym.agents.agent import Agent
from ato_gym.agents.training.differentiable import DifferentiableSimulator
from ato_gym.agents.training.torch_network import Network

# A batch has about this many periods of components, and at most this many periods.
_COMPONENT_PERIODS, _MOST_PERIODS = 600_000, 16_384
# It is cut into copies of at least so many periods and so many warm-ups, lest those take over.
_COPY_PERIODS, _COPY_WARMUPS = 2048, 16
# Adam's averages. The second is shorter than usual, since a run has few updates.
_BETAS = (0.9, 0.99)


class Pathwise:
    def __init__(self, agent: Agent, cost: float, rng: np.random.Generator) -> None:
        self._system, self._cost, self._rng = agent.system, cost, rng
        reach = agent.recipe.reach or np.inf
        self._simulator = DifferentiableSimulator(agent.system, agent.parts.coordination, reach)
        self.network = Network(agent.parts.weights)
        self._optimiser = torch.optim.Adam(self.network.parameters(), betas=_BETAS)
        self._warmup = 2 * self._simulator.depth
        wanted = _COMPONENT_PERIODS / len(agent.system.components)
        periods = int(np.clip(wanted, 4 * self._warmup, _MOST_PERIODS))
        self._copies = max(1, periods // max(_COPY_PERIODS, _COPY_WARMUPS * self._warmup))
        self._periods = periods // self._copies

    @property
    def parts(self) -> dict[str, Any]:
        return {"network": self.network, "optimiser": self._optimiser}

    def advance(self, learning_rate: float) -> int:
        simulator, length = self._simulator, self._warmup + self._periods
        demand = self._system.demand.baskets.sample(
            self._rng, self._copies * length, simulator.period
        )
        balances = simulator.balances(self.network, demand.reshape(self._copies, length, -1))
        self._optimiser.param_groups[0]["lr"] = learning_rate
        self._optimiser.zero_grad()
        (simulator.costs(balances[..., self._warmup :]).mean() / self._cost).backward()
        self._optimiser.step()
        return self._copies * self._periods
