"""Policy improvement by rollouts on common random numbers, for the corrections of `whole_state`.

A *probe* takes a state that the agent has met, and moves the network's outputs x once by +δ and once
by −δ along a *direction* e. If that gives two different decisions, each is played and then followed
by the agent, on the same customers. The difference of the two costs is a slope along e:

    E[ Q(x + δe) − Q(x − δe) ]  ∝  σ·∂/∂e E Q(x + σZe),      for δ = σ√(2·Exp) and a normal Z.

So the weights descend the cost of the agent with a little noise on this one decision. That cost is
smooth, though the true one is a staircase, and it needs no derivative of the dynamics: lots, order
costs and rationing are played as they are. Most probes change no decision, and cost no rollout.

Deep Controlled Learning (Temizöz et al. 2025) compares decisions in the same way. It spends many
rollouts on each state to label it, where here one pair is enough and the network averages.
"""

from typing import NamedTuple

import numpy as np
import torch

from ato_gym.agents.agent import Agent
from ato_gym.agents.training.directions import directions_of
from ato_gym.agents.training.torch_network import Network, descend
from ato_gym.agents.whole_state import network
from ato_gym.evaluation.sizing import usual_opening
from ato_gym.model.lots import usual_lots
from ato_gym.model.order_rules import accepted_orders
from ato_gym.model.system import System
from ato_gym.simulation import Decision, PeriodicSimulator, State, playing, serving
from ato_gym.simulation.streams import stream_keys
from ato_gym.validation import Array

# An update has so many probes, fewer for many items, and as many copies supply their states.
_PROBES, _ITEM_PROBES = (64, 512), 4096
# Each state is probed in so many directions. An update looks at most at so many periods' states.
_TRIES_PER_STATE, _MOST_PERIODS = 3, 16
# Adam's averages. The second is shorter than usual, since the scale of the slopes changes.
_BETAS = (0.9, 0.99)
# The learning rate rises over the first updates, while Adam's averages are still poor.
_RISING_UPDATES = 30
# A lot counts as lasting at most so many periods, and a rollout fades out over at least so many.
_LONGEST_LOT, _LEAST_FADE = 60, 4


class _Probes(NamedTuple):
    """Each has its state's `table` of inputs (rows, probes), a direction, and two decisions."""

    states: list[State]
    table: Array
    directions: Array
    raised: Array
    lowered: Array


def period_weights(system: System) -> Array:
    """What each period of a rollout counts.

    An order acts until it has come and its lot is half used. After that, two copies whose lots are
    out of step are ahead by turns, so the weights fade out linearly to average over those turns.
    """
    used = system.components_in_use
    lasts = min((usual_lots(system)[used] / system.mean_usage[used]).max(), _LONGEST_LOT)
    wait = int((system.lead_times + system.longest_delays + system.order_every - 1)[used].max())
    fade = int(max(wait, 1.5 * lasts, _LEAST_FADE))
    return np.append(np.ones(int(wait + 1 + lasts / 2)), 1 - (np.arange(fade) + 0.5) / fade)


class Rollouts:
    """The `Trainer` of this module."""

    def __init__(self, agent: Agent, cost: float, rng: np.random.Generator) -> None:
        self.network, self._rng, system = Network(agent.arrays.weights), rng, agent.system
        self._optimiser = torch.optim.Adam(self.network.parameters(), betas=_BETAS)
        self.stateful = {"network": self.network, "optimiser": self._optimiser}
        # Its arrays share the network's memory, so it always plays the latest weights.
        self._agent = agent.with_weights(
            {name: values.detach().numpy() for name, values in self.network.weights.items()}
        )
        self._inputs, corrections = agent.arrays.whole_state_parts
        self._directions, self._noise = directions_of(system, corrections, agent.recipe.learn)
        self._weights, self._updates = period_weights(system), 0
        self._size = int(np.clip(_ITEM_PROBES / len(corrections.units), *_PROBES))
        seed = int(rng.integers(2**62))
        opening = usual_opening(system, "periodic", self._size, seed)
        self._visits, driver = playing.start(
            system, self._agent, "periodic", self._size, seed, opening=opening
        )
        for _ in range(opening.periods + len(self._weights)):
            driver.act(self._visits)
            self._visits.step()
        self._branches = PeriodicSimulator(system, 2 * self._size)

    def advance(self, learning_rate: float) -> int:
        """One batch of probes and one update. Gives the periods that a full batch plays."""
        probes, self._updates = self._probes(), self._updates + 1
        if len(probes.directions):
            slopes = self._cost_differences(probes) / self._noise[probes.directions]
            along = self._directions[probes.directions].transpose(1, 2, 0) * slopes
            inputs = torch.from_numpy(probes.table[self._inputs.seen])
            outputs = network.forward(self.network.weights, inputs)
            units = self._agent.arrays.whole_state_parts[1].units[:, None, None]
            loss = (outputs * torch.from_numpy((along * units).astype(np.float32))).sum()
            rate = learning_rate * min(self._updates / _RISING_UPDATES, 1)
            descend(self._optimiser, loss / self._size, rate)
        return self._branches.copies * len(self._weights)

    def _probes(self) -> _Probes:
        """Play on until a batch of probes has changed a decision."""
        agent, found, missing = self._agent, [], self._size
        units = agent.arrays.whole_state_parts[1].units[:, None, None]
        for _ in range(_MOST_PERIODS):
            state = self._visits.state()
            proposed = agent.propose(state)
            table = self._inputs.standardised(state, proposed)
            outputs = agent.outputs(table)
            for _ in range(_TRIES_PER_STATE):
                directions = self._rng.integers(len(self._directions), size=self._size)
                deltas = self._noise[directions] * self._rng.rayleigh(size=self._size)
                moves = self._directions[directions].transpose(1, 2, 0) * deltas / units
                raised, lowered = (
                    _as_carried_out(state, agent.corrected(moved, state, proposed))
                    for moved in (outputs + moves, outputs - moves)
                )
                kept = np.flatnonzero((raised != lowered).any(axis=1))[:missing]
                found.append(
                    (state, kept, table[:, kept], directions[kept], raised[kept], lowered[kept])
                )
                if not (missing := missing - len(kept)):
                    break
            self._visits.submit(agent.corrected(outputs, state, proposed))
            self._visits.step()
            if not missing:
                break
        states, kept, tables, *rest = zip(*found, strict=True)
        return _Probes(list(zip(states, kept)), np.hstack(tables), *map(np.concatenate, rest))

    def _cost_differences(self, probes: _Probes) -> Array:
        """Q(raised) − Q(lowered). A batch that is not full is filled with repeats."""
        simulator, count = self._branches, len(probes.directions)
        system, filled = simulator.system, np.arange(self._size) % count
        given = {
            name: np.concatenate([getattr(state, name)[kept] for state, kept in probes.states])[
                np.tile(filled, 2)
            ]
            for name in ("on_hand", "backlog", "pipeline", "time", "overdue")
        }
        simulator.streams[:] = np.tile(stream_keys(self._rng, self._size), 2)
        simulator.reset(state=State(system, **given))
        first = np.vstack([probes.raised[filled], probes.lowered[filled]])
        decision, costs = Decision(*np.hsplit(first, [len(system.components)])), 0.0
        for period, weight in enumerate(self._weights):
            simulator.submit(self._agent(simulator.state()) if period else decision)
            simulator.step()
            costs = costs + weight * simulator.rates.sum(axis=0)
        return np.subtract(*np.split(costs, 2))[:count]


def _as_carried_out(state: State, decision: Decision) -> Array:
    """The orders and then the serving, as (copies, n + m), after suppliers and stock have cut them."""
    system = state.system
    blocks = state.on_hand, state.backlog, decision.serve
    on_hand, backlog, served = (np.array(block.T, order="C") for block in blocks)
    serving.serve(on_hand, backlog, served, serving.bom_lines(system))
    return np.hstack([accepted_orders(system, decision.order, state.time), served.T])
