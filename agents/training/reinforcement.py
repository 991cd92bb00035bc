"""Stable-Baselines3's PPO and SAC, with the agent's shared network as their actor."""

from typing import Any

import numpy as np
import torch
from stable_baselines3 import PPO, SAC
from stable_baselines3.common.logger import Logger

from ato_gym.agents.agent import Agent
from ato_gym.agents.training.module import Network
from ato_gym.agents.training.task import Task
from ato_gym.envs.sb3 import NativeVecEnv

# The exploration at the start, in standard deviations of demand.
_NOISE = {"ordering": 0.25, "allocation": 0.5}


class _Learner:
    _model: Any
    _chunk: int

    def _prepare(self, agent: Agent, cost: float, copies: int, rng: Any) -> dict[str, Any]:
        system, recipe = agent.system, agent.recipe
        self.network, self._noise = Network(agent._weights), _NOISE[recipe.learn]
        # An order shows its effect a lead time later; holding back shows it within a few periods.
        periods = 3.0 if recipe.learn == "allocation" else 2.5 * system.lead_times.max()
        task = Task(agent, cost, copies)
        self._horizon = max(3, periods / task.period)
        envs = NativeVecEnv(task, None, details=False)
        seed = int(rng.integers(2**31))
        return {"env": envs, "gamma": 1 - 1 / self._horizon, "seed": seed, "device": "cpu"}

    def advance(self, learning_rate: float) -> int:
        self._model.lr_schedule = lambda _: learning_rate
        self._model.set_logger(Logger(None, []))
        self._model.learn(self._chunk, reset_num_timesteps=False, log_interval=None)
        return self._chunk


class Ppo(_Learner):
    def __init__(self, agent: Agent, cost: float, rng: np.random.Generator) -> None:
        copies = int(np.clip(4096 / len(agent.system.components), 8, 256))
        settings = self._prepare(agent, cost, copies, rng)
        steps = int(np.clip(2.5 * self._horizon, 48, 256)) // 8 * 8
        self._chunk = steps * copies
        self._model = PPO(
            "MlpPolicy",
            n_steps=steps,
            batch_size=self._chunk // 8,
            n_epochs=4,
            gae_lambda=max(0.8, 1 - 2 / self._horizon),
            policy_kwargs={"log_std_init": float(np.log(self._noise))},
            **settings,
        )
        policy = self._model.policy
        policy.mlp_extractor.policy_net = _Mean(self.network)
        policy.action_net = torch.nn.Identity()
        policy.optimizer = torch.optim.Adam(policy.parameters(), eps=1e-5)

    @property
    def parts(self) -> dict[str, Any]:
        return {"policy": self._model.policy, "optimiser": self._model.policy.optimizer}


class Sac(_Learner):
    """The replay buffer is not part of a checkpoint; a resumed run fills it anew."""

    def __init__(self, agent: Agent, cost: float, rng: np.random.Generator) -> None:
        copies = int(np.clip(1024 / len(agent.system.components), 4, 32))
        settings = self._prepare(agent, cost, copies, rng)
        reach, items = agent.recipe.reach or 1, self.network.shape[0]
        self._chunk = 16 * copies
        self._model = _PatientSac(
            "MlpPolicy",
            buffer_size=int(np.clip(3e7 / settings["env"].observation_space.shape[0], 2e3, 2e5)),
            learning_starts=0,
            train_freq=16,
            gradient_steps=16,
            tau=0.02,
            n_steps=int(np.clip(self._horizon / 2, 1, 16)),
            ent_coef="auto_0.001",
            target_entropy=items * float(np.log(2 * self._noise / reach)),
            policy_kwargs={"net_arch": {"pi": [1], "qf": [64, 64]}},
            **settings,
        )
        actor = self._model.actor
        actor.latent_pi, actor.mu = _Mean(self.network, reach), torch.nn.Identity()
        actor.log_std = _Constant(items, float(np.log(self._noise / reach)))
        actor.optimizer = torch.optim.Adam(actor.parameters())

    @property
    def parts(self) -> dict[str, Any]:
        model = self._model
        return {
            "policy": model.policy,
            "actor": model.actor.optimizer,
            "critic": model.critic.optimizer,
            "temperature": torch.nn.ParameterList([model.log_ent_coef]),
        }


class _PatientSac(SAC):
    """The actor starts at a good policy, so it waits for the critic and then moves slowly."""

    def _update_learning_rate(self, optimizers: Any) -> None:
        super()._update_learning_rate(optimizers)
        self.actor.optimizer.param_groups[0]["lr"] *= 0.2 * (self._n_updates > 1000)


class _Mean(torch.nn.Module):
    """The network's output; with `reach`, what SAC's tanh and scaling will turn into that."""

    def __init__(self, network: Network, reach: float | None = None) -> None:
        super().__init__()
        self.network, self._reach = network, reach

    def forward(self, observations: Any) -> Any:
        actions = self.network.from_observations(observations)
        if self._reach is None:
            return actions
        return torch.atanh((actions / self._reach).clip(-0.999, 0.999))


class _Constant(torch.nn.Module):
    def __init__(self, size: int, value: float) -> None:
        super().__init__()
        self.value = torch.nn.Parameter(torch.full((size,), value))

    def forward(self, latent: Any) -> Any:
        return self.value.expand_as(latent)
