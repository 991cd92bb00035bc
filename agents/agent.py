"""A trained policy, on numpy alone."""

from collections.abc import Mapping

import numpy as np

from ato_gym.agents import network
from ato_gym.agents.holdback import Holdback
from ato_gym.agents.outlook import Outlook
from ato_gym.agents.recipe import Recipe
from ato_gym.baselines.allocation import allocation_rule
from ato_gym.baselines.rule import Rule, restart
from ato_gym.simulation import Decision, State
from ato_gym.system import System
from ato_gym.validation import Array


class Agent:
    """A policy from `train`, `load` or `pretrained`, with the `system` and `recipe` behind it.

    It runs on either clock, and on any system with a bill of materials of the same shape.
    """

    def __init__(
        self,
        system: System,
        recipe: Recipe,
        outlook: Outlook,
        holdback: Holdback | None,
        weights: Mapping[str, Array],
    ) -> None:
        self.system, self.recipe = system, recipe
        self._outlook, self._holdback, self._weights = outlook, holdback, dict(weights)
        self._serving: tuple[System, Rule] = system, allocation_rule(recipe.allocation, system)

    def reset(self, copies: int, rng: np.random.Generator) -> None:
        restart(self._serving[1], copies, rng)

    def __call__(self, state: State) -> Decision:
        signals, proposed = self._look(state)
        reach = self.recipe.reach or np.inf
        actions = np.clip(network.forward(self._weights, signals), -reach, reach)
        return self._decide(actions, state, proposed)

    def _look(self, state: State) -> tuple[Array, Array]:
        """The network's inputs, and what the allocation rule would serve."""
        if state.system is not self._serving[0] and state.system != self._serving[0]:
            self._check_fits(state.system)
            self._serving = state.system, allocation_rule(self.recipe.allocation, state.system)
        proposed = self._serving[1](state)
        if self._holdback is None:
            return self._outlook.signals(state), proposed
        return self._holdback.signals(state, proposed), proposed

    def _decide(self, actions: Array, state: State, proposed: Array) -> Decision:
        if self._holdback is None:
            return Decision(self._outlook.order(actions, state), proposed)
        order = np.maximum(self._outlook.levels - state.position, 0)
        return Decision(order, self._holdback.serve(actions, state, proposed))

    def _with(self, weights: Mapping[str, Array], levels: Array | None = None) -> "Agent":
        outlook = self._outlook if levels is None else self._outlook._replace(levels=levels)
        return Agent(self.system, self.recipe, outlook, self._holdback, weights)

    def _check_fits(self, system: System) -> None:
        if system.bom.shape != self.system.bom.shape:
            raise ValueError(
                "the agent was trained for {} components and {} products, and this system has {} "
                "and {}; train one for it".format(*self.system.bom.shape, *system.bom.shape)
            )

    def __repr__(self) -> str:
        recipe = self.recipe
        return f"<Agent: {recipe.learn} learned by {recipe.algo}, seed {recipe.seed}>"
