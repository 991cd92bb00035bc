"""The environment as our reinforcement learners see it."""

from typing import Any

import gymnasium as gym
import numpy as np
from gymnasium.vector.utils import batch_space

from ato_gym.agents.agent import Agent
from ato_gym.baselines.rule import Baseline
from ato_gym.envs.parts.projections import LIMIT
from ato_gym.envs.vector import vector_env
from ato_gym.evaluation.sizing import usual_opening
from ato_gym.simulation import simulator_for
from ato_gym.validation import Array

# The critic sees each component's expected balance at these shares of its lead time ahead.
_HORIZONS = (0.0, 0.25, 0.5, 0.75, 1.0)
# Under continuous review an action is held for a period, or this share of the longest lead time.
_LONGEST_HOLD = 1 / 8
# About this share of the epochs that could follow a customer do, since not every part is ordered.
_SHARE_OF_EPOCHS = 0.75


class LearningEnv(gym.vector.VectorWrapper):
    """Observations are the agent's signals, then each component's own prospects for the critic.

    The reward is the saving over the agent's baseline, in units of its average `cost`. Under
    periodic review that baseline plays the same customers, which cancels most of the noise. Under
    continuous review its epochs differ, so it is charged at its average rate. There an action is
    held for several epochs, about `period` long, since one epoch's effect would drown in the noise.
    """

    def __init__(self, agent: Agent, cost: float, copies: int) -> None:
        system, recipe = agent.system, agent.recipe
        self._envs = vector_env(system, copies, recipe.review, max_episode_steps=-1)
        super().__init__(self._envs)
        # An agent of its own, since an allocation rule may keep a queue for each copy.
        self._agent, self._cost = Agent(system, recipe, agent.arrays), cost
        self._baseline = Baseline(agent.arrays.reference, agent.allocation_for(system))
        self.period, self._epochs, self._baseline_envs = 1.0, 1, None
        if recipe.review == "periodic":
            self._baseline_envs = vector_env(system, copies, recipe.review, max_episode_steps=-1)
        else:
            self.period = min(1.0, _LONGEST_HOLD * system.lead_times.max())
            rate = _SHARE_OF_EPOCHS * simulator_for(recipe.review).steps_per_period(system)
            self._epochs = max(1, round(rate * self.period))
        (items, inputs), reach = agent.arrays.shape, float(recipe.reach or 1)
        size = items * inputs + len(_HORIZONS) * len(system.components)
        self.single_observation_space = gym.spaces.Box(-LIMIT, LIMIT, (size,))
        self.single_action_space = gym.spaces.Box(-reach, reach, (items,))
        self.observation_space = batch_space(self.single_observation_space, copies)
        self.action_space = batch_space(self.single_action_space, copies)

    def reset(self, *, seed: Any = None, options: Any = None) -> tuple[Array, dict[str, Any]]:
        """The baseline plays any lead-in and two longest lead times, so learning starts settled."""
        system, review = self._agent.system, self._agent.recipe.review
        opening = usual_opening(system, review, self.num_envs, seed or 0)
        for envs in filter(None, (self._envs, self._baseline_envs)):
            envs.simulator.opening = opening
            envs.reset(seed=seed)
        self._look()
        for _ in range(opening.periods + int(2 * system.lead_times.max() / self.period)):
            self._play(np.zeros(self.action_space.shape or ()))
        return self._observe(), {}

    def step(self, actions: Array) -> tuple[Array, Array, Array, Array, dict[str, Any]]:
        """Play the agent's actions (copies, items) for one `period`. No copy ever ends."""
        rewards, never = self._play(actions), np.zeros(self.num_envs, bool)
        return self._observe(), rewards, never, never.copy(), {}

    def _look(self) -> None:
        self._state = self._envs.state
        self._proposed = self._agent.propose(self._state)

    def _play(self, actions: Array) -> Array:
        savings = np.zeros(self.num_envs)
        for _ in range(self._epochs):
            decision = self._agent.decide(actions, self._state, self._proposed)
            _, rewards, _, _, info = self._envs.step(decision)
            savings += rewards + self._cost * info.get("elapsed", 0)
            self._look()
        if self._baseline_envs is not None:
            savings -= self._baseline_envs.step(self._baseline(self._baseline_envs.state))[1]
        return savings / (self._cost * self.period)

    def _observe(self) -> Array:
        state, coordination = self._state, self._agent.arrays.coordination
        leads, usage = state.system.lead_times, state.system.mean_usage
        columns = [self._agent.signals(state, self._proposed).reshape(self.num_envs, -1)]
        for share in _HORIZONS:
            # How far the expected balance then lies above what base stocks leave on average.
            projected = state.balance - state.arriving_within(share * leads) + coordination.levels
            surprise = projected - (1 - share) * usage * leads
            columns.append(np.clip(surprise / np.maximum(coordination.spread, 1), -LIMIT, LIMIT))
        return np.hstack(columns, dtype=np.float32)
