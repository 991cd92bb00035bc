"""Gradients through the dynamics, for the order corrections of `whole_state`.

This is hindsight differentiable policy optimisation (Alvo, Russo and Kanoria). Copies of `Fluid`
play on from update to update, and Adam descends the mean cost of the periods in between. One play
gives a slope for every order in it, where `rollouts` needs two plays for each. But it learns on
real-valued units, which the agent then rounds, and it leaves the serving to the rule.
"""

import numpy as np
import torch

from ato_gym.agents.agent import Agent
from ato_gym.agents.starts import settled_run
from ato_gym.agents.training.fluid import Fluid
from ato_gym.agents.training.torch_network import Network
from ato_gym.agents.whole_state.network import PREFIX
from ato_gym.envs.parts.episodes import longest_span
from ato_gym.simulation import PeriodicSimulator

# A play lasts so many `longest_span`s, and at least so many periods.
_SPANS, _LEAST_PERIODS = 3, 32
# It has about so many orders, within these limits on the copies.
_ORDERS, _COPIES = 100_000, (8, 1024)
# Adam's averages. The second is shorter than usual, since a run has few updates.
_BETAS = (0.9, 0.99)
# The learning rate rises over the first updates, while Adam's averages are still poor.
_RISING_UPDATES = 30
# Feedback through a long pipeline can make a gradient explode. So it is cut back to this multiple
# of the usual norm, which keeps the second share of its weight in an update.
_LARGEST_GRADIENT, _MEMORY = 2.0, 0.9


class Gradients:
    """The `Trainer` of this module. It trains the given `network`, or else one of its own."""

    def __init__(
        self, agent: Agent, cost: float, rng: np.random.Generator, network: Network | None = None
    ) -> None:
        self.network, system = network or Network(agent.arrays.weights), agent.system
        # The last shared layer stays at 0, and with it the outputs of the products.
        self._trained = [
            values
            for name, values in self.network.weights.items()
            if name.startswith(PREFIX) and name != PREFIX + "last"
        ]
        self._optimiser = torch.optim.Adam(self._trained, betas=_BETAS)
        self.stateful = {"network": self.network, "gradients' optimiser": self._optimiser}
        self._periods = max(_SPANS * longest_span(system), _LEAST_PERIODS)
        copies = int(np.clip(_ORDERS / (self._periods * len(system.components)), *_COPIES))
        simulator = settled_run(agent, copies, int(rng.integers(2**62)))[0]
        assert isinstance(simulator, PeriodicSimulator)
        self._fluid = Fluid(agent, simulator)
        self._updates, self._usual_norm = 0, np.inf

    def advance(self, learning_rate: float, done: float) -> int:
        """One play and one update. Gives the periods played by all copies together."""
        self._updates += 1
        fluid, weights, costs = self._fluid, dict(self.network.weights.items()), []
        fluid.detach()
        for _ in range(self._periods):
            served = fluid.serve()
            costs.append(fluid.step(served, fluid.requests(served, weights)))
        played = torch.stack(costs)
        self.network.zero_grad()
        played.mean().backward()
        self._clip_gradient()
        self._optimiser.param_groups[0]["lr"] = learning_rate * min(
            self._updates / _RISING_UPDATES, 1
        )
        self._optimiser.step()
        return int(played.numel())

    def _clip_gradient(self) -> None:
        most = _LARGEST_GRADIENT * self._usual_norm
        norm = min(float(torch.nn.utils.clip_grad_norm_(self._trained, most)), most)
        if np.isfinite(self._usual_norm):
            self._usual_norm = _MEMORY * self._usual_norm + (1 - _MEMORY) * norm
        elif norm > 0:
            self._usual_norm = norm
