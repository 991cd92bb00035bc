"""The environment as our reinforcement learners see it."""

from typing import Any

import gymnasium as gym
import numpy as np
from gymnasium.vector.utils import batch_space

from ato_gym import baselines
from ato_gym.agents.agent import Agent
from ato_gym.envs.vector import vector_env
from ato_gym.simulation import State, simulator_for
from ato_gym.validation import Array

_SHARES = (0.0, 0.25, 0.5, 0.75, 1.0)


class Task(gym.vector.VectorWrapper):
    """Observations are the agent's signals, then each component's own outlook for the critic.

    The reward is the saving over the agent's baseline, in units of its average `cost`. Under
    periodic review that baseline plays the same customers, which cancels most of the noise. Under
    continuous review its epochs differ, so it is charged at its average rate. There an action is
    held for several epochs, about `period` long, since one epoch's effect would drown in the noise.
    """

    def __init__(self, agent: Agent, cost: float, copies: int) -> None:
        system, recipe = agent.system, agent.recipe
        settings: dict[str, Any] = {"review": recipe.review, "max_episode_steps": -1}
        super().__init__(vector_env(system, copies, **settings))
        self._agent, self._cost = agent._with(agent._weights), cost
        self.period, self._epochs = 1.0, 1
        if recipe.review == "continuous":
            self.period = min(1.0, system.lead_times.max() / 8)
            rate = 0.75 * simulator_for(recipe.review).steps_per_period(system)
            self._epochs = max(1, round(rate * self.period))
        levels = agent._outlook.levels
        self._baseline = baselines.make("base-stock", system, recipe.allocation, levels=levels)
        self._shadow = (
            vector_env(system, copies, **settings) if recipe.review == "periodic" else None
        )
        items, inputs = agent._weights["gain"].shape
        size, reach = items * inputs + len(_SHARES) * len(levels), float(recipe.reach or 1)
        self.single_observation_space = gym.spaces.Box(-12, 12, (size,))
        self.single_action_space = gym.spaces.Box(-reach, reach, (items,))
        self.observation_space = batch_space(self.single_observation_space, copies)
        self.action_space = batch_space(self.single_action_space, copies)

    def reset(self, *, seed: Any = None, options: Any = None) -> tuple[Array, dict[str, Any]]:
        for envs in (self.env, self._shadow):
            if envs is not None:
                envs.reset(seed=seed)
        for _ in range(int(2 * self._agent.system.lead_times.max() / self.period)):
            self._observe()
            self._play(np.zeros(self.action_space.shape or ()))
        return self._observe(), {}

    def step(self, actions: Array) -> tuple[Array, Array, Array, Array, dict[str, Any]]:
        rewards, never = self._play(actions), np.zeros(self.num_envs, bool)
        return self._observe(), rewards, never, never.copy(), {}

    def _play(self, actions: Array) -> Array:
        rewards = np.zeros(self.num_envs)
        for epoch in range(self._epochs):
            if epoch:
                state = self.env.state  # type: ignore[attr-defined]
                self._seen = state, self._agent._serving[1](state)
            _, own, _, _, info = self.env.step(self._agent._decide(actions, *self._seen))
            rewards += own + self._cost * info.get("elapsed", 0)
        if self._shadow is not None:
            rewards -= self._shadow.step(self._baseline(self._shadow.state))[1]
        return rewards / (self._cost * self.period)

    def _observe(self) -> Array:
        state: State = self.env.state  # type: ignore[attr-defined]
        signals, proposed = self._agent._look(state)
        self._seen = state, proposed
        outlook, usage = self._agent._outlook, state.system._usage
        columns = [signals.reshape(self.num_envs, -1)]
        for share in _SHARES:
            ahead = state.balance - state.arriving_within(share * outlook.leads) + outlook.levels
            surprise = ahead - (1 - share) * usage * outlook.leads
            columns.append(np.clip(surprise / np.maximum(outlook.spread, 1), -12, 12))
        return np.hstack(columns, dtype=np.float32)
