"""PPO (Schulman et al. 2017) for ordering, with an advantage of its own for each kit.

One reward for all kits drowns a kit's own effect in that of the others, and of demand. So there is
no critic. Each copy that explores has a *twin* with the same customers, which takes the mean
action, and s_j(t) is the twin's cost of component j less the copy's. An order of kit k matters
only once it has come, and only to the components N(k) that share a product with it:

    advantage_k(t) = Σ_{j ∈ N(k)} Σ_{τ = L_k ... last_k} s_j(t + τ).

The last period that counts is a little after the order has come and its lot is used up.

The twin does not depend on the noise, so it is a baseline that adds no bias. Each kit's action has
its own likelihood ratio in the clipped objective, and all kits share the network.
"""

from typing import Any, NamedTuple

import numpy as np
import torch

from ato_gym.agents import network
from ato_gym.agents.agent import Agent
from ato_gym.agents.training.stand_in import view_of
from ato_gym.agents.training.torch_network import Network, descend
from ato_gym.envs.parts.episodes import spans_of
from ato_gym.envs.parts.multi_system import MultiSystemSimulator
from ato_gym.model.system import System
from ato_gym.simulation.streams import stream_keys
from ato_gym.validation import Array

# The exploration has this standard deviation in σ√L, and at least the second in units. More would
# teach the kits to guard against each other's noise.
_NOISE, _LEAST_NOISE = 0.1, 0.4
# A step has about this many decisions on kits, within these limits on the copies that explore.
_DECISIONS, _COPIES = 1024, (2, 128)
# An order's effect is counted for this many periods beyond its span.
_AFTERMATH = 2
# A rollout has advantages for so many times the longest `last`, and at least so many periods.
_ROLLOUT_LAGS, _LEAST_PERIODS = 2, 48
_EPOCHS, _MINIBATCHES, _CLIP = 2, 4, 0.2
# Keeps a ratio finite in a rare state whose mean has moved far.
_LARGEST_LOG_RATIO = 3.0


class _Experience(NamedTuple):
    """As (rows, kits, ...)."""

    signals: Any
    means: Any
    actions: Any
    advantages: Any


def neighbours_of(system: System, leaders: Array) -> Array:
    """N as (n, kits): 1 where a component shares a selling product with the kit's leader."""
    needs = 1.0 * (system.bom[:, system.sells] > 0)
    return 1.0 * (needs @ needs[leaders].T > 0)


def kit_advantages(savings: Array, neighbours: Array, first: Array, last: Array) -> Array:
    """advantage_k(t) = Σ_j neighbours_jk · Σ_{τ = first_k ... last_k} savings_j(t + τ).

    `savings` is (periods, copies, n), `neighbours` (n, kits), and the lags are (kits,), with
    1 ≤ first ≤ last. The answer is (periods − max(last), copies, kits): the periods whose sums are
    complete for every kit.
    """
    totals = np.cumsum(savings @ neighbours, axis=0)
    starts = np.arange(len(savings) - last.max())[:, None, None]
    before, after = (np.take_along_axis(totals, starts + lag, axis=0) for lag in (first - 1, last))
    return after - before


class CreditPpo:
    """The `Trainer` of this module, for an agent that orders under periodic review."""

    def __init__(self, agent: Agent, cost: float, rng: np.random.Generator) -> None:
        self._coordination = coordination = agent.arrays.coordination
        self._view, self._rng, self._reach = view_of(agent), rng, agent.recipe.reach or np.inf
        self.network, self._nested_lots = Network(agent.arrays.weights), agent.arrays.nested_lots
        self._optimiser = torch.optim.Adam(self.network.parameters())
        self.stateful = {"network": self.network, "optimiser": self._optimiser}
        self._leaders, system = coordination.leaders, self._view.system
        least = _LEAST_NOISE * (coordination.scale / np.maximum(coordination.spread, 1e-9))
        self._noise = np.maximum(_NOISE, least[self._leaders]).astype(np.float32)
        self._neighbours = neighbours_of(system, self._leaders)
        self._first = system.lead_times[self._leaders]
        self._last = spans_of(system)[self._leaders] + _AFTERMATH
        self._periods = max(_LEAST_PERIODS, _ROLLOUT_LAGS * int(self._last.max()))

        self._copies = int(np.clip(_DECISIONS / len(self._leaders), *_COPIES))
        self._simulator = MultiSystemSimulator(2 * self._copies, system.bom.shape)
        self._simulator.streams[:] = stream_keys(rng, self._simulator.copies)
        self._simulator.restart(dict.fromkeys(range(self._simulator.copies), self._view))

    def advance(self, learning_rate: float, done: float) -> int:
        """One rollout, and a few epochs on it. Gives the periods that the explorers learn from."""
        experience = _Experience(*map(torch.from_numpy, self._explore()))
        rows, noise = len(experience.actions), torch.from_numpy(self._noise)
        for _ in range(_EPOCHS):
            for batch in np.array_split(self._rng.permutation(rows), _MINIBATCHES):
                signals, before, actions, advantages = (part[batch] for part in experience)
                surprises = (actions - before) ** 2 - (actions - self.network(signals)) ** 2
                ratios = torch.exp((surprises / (2 * noise**2)).clip(None, _LARGEST_LOG_RATIO))
                clipped = ratios.clip(1 - _CLIP, 1 + _CLIP)
                objective = torch.minimum(ratios * advantages, clipped * advantages).mean()
                descend(self._optimiser, -objective, learning_rate)
        return rows

    def _explore(self) -> _Experience:
        """The first half of the copies explores, from where its twins in the second half stand."""
        simulator, copies, weights = self._simulator, self._copies, self.network.arrays()
        inputs, every = self._coordination.shape[1], self._view.system.order_every[self._leaders]
        simulator.copy_state(slice(copies, None), slice(copies))
        steps, savings = [], []
        for _ in range(self._periods + self._last.max()):
            signals = simulator.observe()[0][:, self._leaders, :inputs]
            means = network.forward(weights, signals)
            actions = means.copy()
            actions[:copies] += self._noise * self._rng.standard_normal(means[:copies].shape)
            may_order = simulator.time[:copies, None] % every == 0
            steps.append((signals[:copies], means[:copies], actions[:copies], may_order))
            moves = self._coordination.moves(np.clip(actions, -self._reach, self._reach))
            if self._nested_lots is not None:
                state = simulator.state(np.s_[:])
                moves = self._nested_lots.rounded_down(moves, self._view.reference, state)
            simulator.step(moves / self._view.spread)
            costs = simulator.report().costs.sum(axis=0)
            savings.append(costs[copies:] - costs[:copies])
        columns = zip(*steps[: self._periods], strict=True)
        signals, means, actions, may_order = map(np.concatenate, columns)
        by_period = kit_advantages(np.array(savings), self._neighbours, self._first, self._last)
        advantages = np.concatenate(by_period) * may_order
        scaled = advantages / np.maximum(advantages.std(axis=0), np.finfo(float).tiny)
        return _Experience(signals, means, actions, scaled.astype(np.float32))
