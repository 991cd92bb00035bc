"""Finding *probes*: states that the agent meets, each with two decisions that are close to its own.

The network's outputs x are moved once by +δ and once by −δ along one of the `directions`. Most such
moves change no whole unit. They are dropped here, and cost no rollout.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ato_gym.agents.agent import Agent
from ato_gym.agents.starts import settled_run
from ato_gym.agents.training.directions import Directions
from ato_gym.agents.whole_state.policy import Step
from ato_gym.model.order_rules import accepted_orders
from ato_gym.model.system import System
from ato_gym.simulation import Decision, State
from ato_gym.validation import Array

# Each state is tried in so many directions, and a batch looks at no more than so many periods.
_TRIES_PER_STATE, _MOST_PERIODS = 4, 12
# Orders are probed after a serving with this noise in units, on this share of the products. They
# must be right there too, or holding back a product would never be seen to pay.
_SERVING_NOISE, _SHARE_EXPLORED = 1.0, 0.2


class Probes(NamedTuple):
    """Arrays with a row for each probe.

    `state` holds the arrays of `_carried`, and `table` what the network saw. `raised` and `lowered`
    are the orders and then the serving, (probes, n + m). A probe of serving has no orders yet.
    """

    state: tuple[Array, ...]
    table: Array
    directions: Array
    raised: Array
    lowered: Array

    def states(self, agent: Agent, rows: Array) -> State:
        """The states of these probes."""
        arrays = (array[rows] for array in self.state)
        return State(agent.system, **dict(zip(_carried(agent.system), arrays, strict=True)))


class Prober:
    """Plays so many `copies` of an `agent` without end, and probes the states that they meet."""

    def __init__(
        self, agent: Agent, directions: Directions, copies: int, rng: np.random.Generator
    ) -> None:
        self._agent, self._directions, self._rng = agent, directions, rng
        self._simulator, _ = settled_run(agent, copies, int(rng.integers(2**62)))

    def batch(self, noise: Array) -> Probes:
        """As many probes as there are copies, or fewer if decisions are that hard to change.

        `noise` is the σ of each direction.
        """
        found: list[Probes] = []
        for _ in range(_MOST_PERIODS):
            found += self._in_one_period(noise)
            if sum(len(each.directions) for each in found) >= self._simulator.copies:
                break
        states, *others = zip(*found, strict=True)

        def joined(arrays: tuple[Array, ...]) -> Array:
            return np.concatenate(arrays)[: self._simulator.copies]

        return Probes(tuple(map(joined, zip(*states, strict=True))), *map(joined, others))

    def _in_one_period(self, noise: Array) -> Iterator[Probes]:
        """The copies play on with the exploring serving, so that its sequel is learned too."""
        state, rule, rng = self._simulator.state(), self._agent.corrected_rule, self._rng
        n, units = len(rule.rule.levels), np.maximum(rule.corrections.units, 1)[:, None, None]
        served = proposed = self._agent.propose(state)
        if len(units) > n:
            serving = rule.serving(state, proposed)
            shape = serving.outputs.shape
            explored = (
                _SERVING_NOISE * rng.normal(size=shape) * (rng.random(shape) < _SHARE_EXPLORED)
            )
            served = serving.units(serving.outputs + explored / units[n:])
        ordering = rule.ordering(state, served)
        orders, vectors = ordering.units(ordering.outputs), self._directions.vectors
        of_orders, of_serving = np.split(np.arange(len(vectors)), [self._directions.of_components])
        for _ in range(_TRIES_PER_STATE):
            is_of_orders = rng.integers(len(vectors)) < len(of_orders)
            directions = rng.choice(of_orders if is_of_orders else of_serving, len(state))
            deltas = noise[directions] * rng.rayleigh(size=len(state))
            moves = vectors[directions].transpose(1, 2, 0) * deltas / units
            if is_of_orders:
                table, both = ordering.table, _both_ways(ordering, moves[:n])
                raised, lowered = (
                    np.hstack([accepted_orders(state.system, each, state.time), served])
                    for each in both
                )
            else:
                table, both = serving.table, _both_ways(serving, moves[n:])
                raised, lowered = (np.hstack([0 * orders, each]) for each in both)
            kept = np.flatnonzero((raised != lowered).any(axis=1))
            arrays = tuple(getattr(state, name)[kept] for name in _carried(state.system))
            yield Probes(arrays, table.T[kept], directions[kept], raised[kept], lowered[kept])
        self._simulator.submit(Decision(orders, served))
        self._simulator.step()


def _carried(system: System) -> tuple[str, ...]:
    """What a simulator needs to go on from a state."""
    names = "on_hand", "backlog", "pipeline", "time", "overdue"
    if not system.demand.has_regimes:
        return names
    return *names, "chances" if system.demand.is_hidden else "regime"


def _both_ways(step: Step, moves: Array) -> tuple[Array, Array]:
    return step.units(step.outputs + moves), step.units(step.outputs - moves)
