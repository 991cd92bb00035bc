"""Stochastic gradient descent on the cost, with gradients through `Differentiable`."""

from typing import Any

import numpy as np
import torch

from ato_gym.agents.agent import Agent
from ato_gym.agents.differentiable import Differentiable, Observation
from ato_gym.agents.training.stand_in import view_of
from ato_gym.agents.training.torch_network import Network, descend
from ato_gym.envs.parts.view import View

# A step has about this many decisions on kits, within these limits on the copies.
_DECISIONS, _COPIES = 2048, (2, 256)
# Adam's averages. The second is shorter than usual, since a run has few updates.
_BETAS = (0.9, 0.99)


class Pathwise:
    """The `Trainer` that differentiates the mean cost of a rollout in the weights."""

    def __init__(self, agent: Agent, cost: float, rng: np.random.Generator) -> None:
        coordination = agent.arrays.coordination
        self.network, self._reach = Network(agent.arrays.weights), agent.recipe.reach or np.inf
        self._optimiser = torch.optim.Adam(self.network.parameters(), betas=_BETAS)
        self.stateful = {"network": self.network, "optimiser": self._optimiser}
        (kits, self._inputs), self._leaders = coordination.shape, torch.tensor(coordination.leaders)
        copies = int(np.clip(_DECISIONS / kits, *_COPIES))
        self._simulator = _AgentSimulator(agent, copies, int(rng.integers(2**62)))

    def advance(self, learning_rate: float, done: float) -> int:
        """One rollout and one update. Gives the periods played by all copies together."""
        costs = self._simulator.rollout(self._actions)
        descend(self._optimiser, costs.mean(), learning_rate)
        return int(costs.numel())

    def _actions(self, observation: Observation) -> Any:
        signals = observation["components"][..., : self._inputs].index_select(1, self._leaders)
        return self.network(signals).clip(-self._reach, self._reach)


class _AgentSimulator(Differentiable):
    """Its rows begin with the agent's own signals, and its actions are those of the kits."""

    def __init__(self, agent: Agent, copies: int, seed: int) -> None:
        coordination, self._view = agent.arrays.coordination, view_of(agent)
        self._kit = torch.tensor(coordination.kit)
        self._spreads_per_action = torch.tensor(coordination.spread / self._view.spread)
        super().__init__(self._view.system, copies, seed=seed, divisible=True)

    def _view_for(self, stream: np.uint64) -> View:
        return self._view

    def _moves(self, actions: Any) -> Any:
        return self._spreads_per_action * actions.index_select(1, self._kit)
