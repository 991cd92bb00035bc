"""Policy improvement by rollouts on common random numbers, for the corrections of `whole_state`.

A probe of `probes` has two decisions, from the network's outputs x moved by ±δ along a direction e.
Each is played and then followed by the agent, on the same customers, which gives two costs Q. With
δ = σ·√(2·Exp) and a standard normal Z, their difference is a slope along e:

    E[ Q(x + δe) − Q(x − δe) ]  =  σ·√(2π) · ∂/∂s E Q(x + (s + σZ)·e)    at s = 0.

So the weights descend the cost of the agent with a little noise on this one decision. That cost is
smooth, though the true one is a staircase, and it needs no derivative of the dynamics: lots, order
costs and rationing are played as they are.

Deep Controlled Learning (Temizöz et al.) compares decisions in the same way. It spends many
rollouts on each state to label it. Here a state gets one pair, and the network does the averaging.
"""

import numpy as np
import torch

from ato_gym.agents.agent import Agent
from ato_gym.agents.training.directions import Directions
from ato_gym.agents.training.probes import Prober, Probes
from ato_gym.agents.training.torch_network import Network, descend
from ato_gym.agents.whole_state import network
from ato_gym.model.features import LOST_SALES
from ato_gym.model.lots import usual_lots
from ato_gym.model.protection import protection_interval
from ato_gym.model.suppliers import UNLIMITED
from ato_gym.model.system import System
from ato_gym.simulation import Decision, PeriodicSimulator
from ato_gym.simulation.order_up_to import OrderUpToRule
from ato_gym.simulation.streams import stream_keys
from ato_gym.validation import Array

# An update has about this many probes times items, within these limits on the probes.
_ITEM_PROBES, _PROBES = 4096, (64, 768)
# Adam's averages. The second is shorter than usual, since the scale of the slopes changes.
_BETAS = (0.9, 0.99)
# The learning rate rises over the first updates, while Adam's averages are still poor.
_RISING_UPDATES = 30
# The noise has fallen to its last value after this share of the run.
_ANNEALING = 0.6
# Slopes are far noisier in some directions than in others, so each is divided by the root of its
# direction's mean square. That mean keeps this share of its weight in an update.
_MEMORY = 0.98
# Outputs would drift so far from where a decision changes that no probe gets there any more, in
# states where that decision is wrong too. This first weight on their mean square holds them.
_PULL = 0.03
# A lot counts as lasting at most so many periods, and a rollout fades out over at least so many.
_LONGEST_LOT, _LEAST_FADE = 60, 4
# Under lost sales or caps, the next order does not make up for this one, whose effect so lingers
# for this many lead times. Counting one leaves agents 0.5% dearer on Zipkin's long lead times.
_LINGERING = 2


def period_weights(system: System, rule: OrderUpToRule) -> Array:
    """What each period of a rollout counts, for an agent that starts from this `rule`.

    An order acts until it has come and its lot is half used. After that, two copies whose lots are
    out of step are ahead by turns, so the weights fade out linearly to average over those turns.
    """
    used = system.components_in_use
    lasts = min((usual_lots(system)[used] / system.mean_usage[used]).max(), _LONGEST_LOT)
    wait = int(protection_interval(system).longest[used].max())
    is_capped = (rule.caps < UNLIMITED).any() or system.lots.is_limited.any()
    wait *= _LINGERING if is_capped or LOST_SALES in system.features else 1
    fade = int(max(wait, 1.5 * lasts, _LEAST_FADE))
    return np.append(np.ones(int(wait + 1 + lasts / 2)), 1 - (np.arange(fade) + 0.5) / fade)


class Rollouts:
    """The `Trainer` of this module."""

    def __init__(
        self, agent: Agent, cost: float, rng: np.random.Generator, pull: float = _PULL
    ) -> None:
        self._pull = pull
        self.network, self._rng, system = Network(agent.arrays.weights), rng, agent.system
        self._optimiser = torch.optim.Adam(self.network.parameters(), betas=_BETAS)
        self.stateful = {"network": self.network, "optimiser": self._optimiser}
        # Its arrays share the network's memory, so it always plays the latest weights.
        self._agent = agent.with_weights(
            {name: values.detach().numpy() for name, values in self.network.weights.items()}
        )
        corrections = agent.corrected_rule.corrections
        self._directions = Directions.of(system, corrections)
        self._size = int(np.clip(_ITEM_PROBES / len(corrections.units), *_PROBES))
        self._prober = Prober(self._agent, self._directions, self._size, rng)
        self._branches = PeriodicSimulator(system, 2 * self._size)
        self._weights, self._updates = period_weights(system, agent.arrays.reference), 0
        self._squares, self._counts = np.zeros((2, len(self._directions.vectors)))

    def advance(self, learning_rate: float, done: float) -> int:
        """One batch of probes and one update. Gives the periods that a full batch plays."""
        self._updates += 1
        _, first, last, _ = self._directions
        noise = np.maximum(first * (1 - done / _ANNEALING), last)
        if len(noise) and len((probes := self._prober.batch(noise)).directions):
            slopes = self._standardised(self.cost_differences(probes), probes.directions)
            rate = learning_rate * min(self._updates / _RISING_UPDATES, 1)
            descend(self._optimiser, self._loss(probes, slopes, self._pull * (1 - done)), rate)
        return self._branches.copies * len(self._weights)

    def cost_differences(self, probes: Probes) -> Array:
        """Q(raised) − Q(lowered). A batch that is not full is filled with repeats."""
        simulator, agent, count = self._branches, self._agent, len(probes.directions)
        rows = np.arange(self._size) % count
        simulator.streams[:] = np.tile(stream_keys(self._rng, self._size), 2)
        simulator.reset(state=probes.states(agent, np.tile(rows, 2)))
        first = np.vstack([probes.raised[rows], probes.lowered[rows]])
        orders, served = np.hsplit(first, [len(agent.system.components)])
        is_of_serving = np.tile(probes.directions[rows] >= self._directions.of_components, 2)
        if is_of_serving.any():
            ordering = agent.corrected_rule.ordering(simulator.state(), served)
            orders[is_of_serving] = ordering.units(ordering.outputs)[is_of_serving]
        costs = np.zeros(simulator.copies)
        for period, weight in enumerate(self._weights):
            simulator.submit(agent(simulator.state()) if period else Decision(orders, served))
            simulator.step()
            costs += weight * simulator.rates.sum(axis=0)
        return (costs[: self._size] - costs[self._size :])[:count]

    def _standardised(self, differences: Array, directions: Array) -> Array:
        for sums, weights in ((self._squares, differences**2), (self._counts, None)):
            sums *= _MEMORY
            sums += np.bincount(directions, weights, len(sums))
        usual = np.sqrt(self._squares[directions] / self._counts[directions])
        return np.divide(differences, usual, np.zeros(len(usual)), where=usual > 0)

    def _loss(self, probes: Probes, slopes: Array, pull: float) -> torch.Tensor:
        """The mean of slope × the outputs along the probe's direction, and the `pull` towards 0."""
        along = self._directions.vectors[probes.directions].transpose(1, 2, 0) * slopes
        inputs = probes.table.T[self._agent.corrected_rule.inputs.seen]
        outputs = network.forward(self.network.weights, torch.from_numpy(inputs))
        cost = (outputs * torch.from_numpy(along.astype(np.float32))).sum() / self._size
        return cost + pull * outputs.square().mean()
