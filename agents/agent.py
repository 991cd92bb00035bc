"""A trained policy, on numpy alone."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ato_gym.agents import network
from ato_gym.agents.coordination import Coordination
from ato_gym.agents.holdback import Holdback
from ato_gym.agents.recipe import Recipe
from ato_gym.baselines.allocation import allocation_rule
from ato_gym.baselines.ordering.scheduled import in_phase
from ato_gym.baselines.rule import after_losses, restart
from ato_gym.simulation import Decision, State
from ato_gym.system import System
from ato_gym.validation import Array


class Parts(NamedTuple):
    """What a saved agent's arrays hold.

    With a `holdback`, the network serves and does not order. `offsets` (cycle, n) move the levels
    with a season.
    """

    coordination: Coordination
    holdback: Holdback | None
    weights: Mapping[str, Array]
    offsets: Array | None = None

    @property
    def shape(self) -> tuple[int, ...]:
        """The network's items, and its signals for each."""
        return (self.coordination if self.holdback is None else self.holdback).shape


class Agent:
    """A policy from `train`, `load` or `pretrained`, with the `system` and `recipe` behind it.

    It runs on either clock, and on any system with a bill of materials of the same shape. A
    decision takes three steps, which trainers call one by one: `propose`, `signals` and `decide`.
    """

    def __init__(self, system: System, recipe: Recipe, parts: Parts) -> None:
        self.system, self.recipe, self.parts = system, recipe, parts
        self._playing_on, self._allocation = system, allocation_rule(recipe.setting(system))

    def reset(self, copies: int, rng: np.random.Generator) -> None:
        restart(self._allocation, copies, rng)

    def __call__(self, state: State) -> Decision:
        proposed, reach = self.propose(state), self.recipe.reach or np.inf
        actions = network.forward(self.parts.weights, self.signals(state, proposed))
        return self.decide(np.clip(actions, -reach, reach), state, proposed)

    def propose(self, state: State) -> Array:
        """What the allocation rule would serve."""
        if state.system is not self._playing_on and state.system != self._playing_on:
            self.check_fits(state.system)
            self._playing_on = state.system
            self._allocation = allocation_rule(self.recipe.setting(state.system))
        return self._allocation(state)

    def signals(self, state: State, proposed: Array) -> Array:
        """The network's inputs."""
        coordination, holdback, *_ = self.parts
        if holdback is None:
            return coordination.watches.signals(state)
        return holdback.signals(state, proposed)

    def decide(self, actions: Array, state: State, proposed: Array) -> Decision:
        """What the network's outputs mean."""
        coordination, holdback, _, offsets = self.parts
        serve = proposed if holdback is None else holdback.serve(actions, state, proposed)
        reference = coordination.reference(offsets)
        levels = in_phase(reference.levels, state)
        if holdback is None:
            levels = levels + coordination.moves(actions)
        return Decision(reference.orders(levels, after_losses(state, serve).position), serve)

    def with_weights(self, weights: Mapping[str, Array]) -> "Agent":
        return Agent(self.system, self.recipe, self.parts._replace(weights=dict(weights)))

    def with_levels(self, levels: Array) -> "Agent":
        """The signals stay as they were, so only the levels move."""
        coordination = self.parts.coordination._replace(levels=levels)
        return Agent(self.system, self.recipe, self.parts._replace(coordination=coordination))

    def check_fits(self, system: System) -> None:
        if system.bom.shape != self.system.bom.shape:
            raise ValueError(
                "the agent was trained for {} components and {} products, and this system has {} "
                "and {}; train one for it".format(*self.system.bom.shape, *system.bom.shape)
            )

    def __repr__(self) -> str:
        recipe = self.recipe
        return f"<Agent: {recipe.learn} learned by {recipe.algo}, seed {recipe.seed}>"
