"""Zipkin's lost-sales item as a problem for MDPax, for `peers.py`.

It gets the help that one who knows the problem would give. By Morton's bounds, no optimal order
exceeds the newsvendor's level for one period, and no position that for a whole lead time. Demands
beyond the most stock are one event.
"""

from functools import reduce

import jax
import jax.numpy as jnp
import numpy as np
from mdpax.core.problem import Problem
from mdpax.solvers.relative_value_iteration import RelativeValueIteration

jax.config.update("jax_enable_x64", True)


class LostSales(Problem):
    """A state is the stock on hand and the open orders, oldest first. Holding costs 1."""

    name = "lost sales"

    def __init__(self, chances: np.ndarray, lost_sale_cost: float, lead_time: int) -> None:
        """`chances` are those of the demands 0, 1, 2, ..., and `lead_time` is ato-gym's."""
        ratio = lost_sale_cost / (lost_sale_cost + 1)
        self._most_order, self._most_position = (
            int(np.searchsorted(reduce(np.convolve, [chances] * periods).cumsum(), ratio))
            for periods in (1, lead_time)
        )
        shape = self._most_position + 1, *[self._most_order + 1] * (lead_time - 2)
        is_held = np.indices(shape).sum(axis=0) <= self._most_position
        self._states = jnp.array(np.argwhere(is_held), jnp.int32)
        self._numbers = jnp.array(is_held.cumsum().reshape(shape) - 1, jnp.int32)
        events = np.minimum(np.arange(len(chances)), self._most_position)
        self._chances = jnp.array(np.bincount(events, chances))
        self._mean, self._lost_sale_cost = chances @ np.arange(len(chances)), lost_sale_cost
        super().__init__()

    def _construct_state_space(self) -> jax.Array:
        return self._states

    def _construct_action_space(self) -> jax.Array:
        return jnp.arange(self._most_order + 1, dtype=jnp.int32)

    def _construct_random_event_space(self) -> jax.Array:
        return jnp.arange(len(self._chances), dtype=jnp.int32)

    def state_to_index(self, state: jax.Array) -> jax.Array:
        return self._numbers[tuple(state)]

    def random_event_probability(
        self, state: jax.Array, action: jax.Array, random_event: jax.Array
    ) -> jax.Array:
        return self._chances[random_event[0]]

    def transition(
        self, state: jax.Array, action: jax.Array, random_event: jax.Array
    ) -> tuple[jax.Array, jax.Array]:
        order = jnp.minimum(action, self._most_position - state.sum()).astype(jnp.int32)
        sold = jnp.minimum(state[0], random_event[0])
        left = state[0] - sold
        after = jnp.concatenate([state[1:], order]).at[0].add(left)
        return after, -(left + self._lost_sale_cost * (self._mean - sold))


def optimum(chances: np.ndarray, lost_sale_cost: float, lead_time: int, tolerance: float) -> float:
    """The optimal cost per period, to within the `tolerance`."""
    problem = LostSales(chances, lost_sale_cost, lead_time)
    solver = RelativeValueIteration(problem, epsilon=tolerance, verbose=0)
    return -float(solver.solve().info.gain)
