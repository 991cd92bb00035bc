"""Stable-Baselines3's PPO and SAC, with the agent's shared network as their actor."""

from typing import Any

import numpy as np
import torch
from stable_baselines3 import PPO, SAC
from stable_baselines3.common.logger import Logger

from ato_gym.agents.agent import Agent
from ato_gym.agents.training.learning_env import LearningEnv
from ato_gym.agents.training.torch_network import Network
from ato_gym.envs.sb3 import NativeVecEnv

# The exploration at the start, in standard deviations of demand.
_NOISE = {"ordering": 0.25, "allocation": 0.5}
# How far ahead rewards count. An order shows its effect a lead time later, so that is in longest
# lead times; holding back shows it within a few periods, which is also the least for either.
_ORDERING_HORIZON, _LEAST_HORIZON = 2.5, 3.0


class _Learner:
    """`_chunk` is how many steps one call of `advance` takes, over all copies."""

    _model: Any
    _chunk: int

    def _prepare(self, agent: Agent, cost: float, copies: int, rng: Any) -> dict[str, Any]:
        """The arguments that both algorithms share."""
        recipe, envs = agent.recipe, LearningEnv(agent, cost, copies)
        self.network, self._noise = Network(agent.arrays.weights), _NOISE[str(recipe.learn)]
        periods = _ORDERING_HORIZON * agent.system.lead_times.max()
        periods = _LEAST_HORIZON if recipe.learn == "allocation" else periods
        self._horizon = max(_LEAST_HORIZON, periods / envs.period)
        return {
            "env": NativeVecEnv(envs, None, details=False),
            "gamma": 1 - 1 / self._horizon,
            "seed": int(rng.integers(2**31)),
            "device": "cpu",
        }

    def advance(self, learning_rate: float, done: float) -> int:
        self._model.lr_schedule = lambda _: learning_rate
        self._model.set_logger(Logger(None, []))
        self._model.learn(self._chunk, reset_num_timesteps=False, log_interval=None)
        return self._chunk


class Ppo(_Learner):
    """The `Trainer` with a critic, for what `CreditPpo` does not play: serving, queues, epochs."""

    # A step has about this many decisions on components, within these limits on the copies.
    _DECISIONS, _COPIES = 4096, (8, 256)
    # A rollout lasts this many horizons, within these limits on its steps.
    _HORIZONS, _STEPS = 2.5, (48, 256)
    _MINIBATCHES, _EPOCHS = 8, 4
    # Advantages look half a horizon ahead, and at least as far as this λ does.
    _LEAST_LAMBDA = 0.8

    def __init__(self, agent: Agent, cost: float, rng: np.random.Generator) -> None:
        copies = int(np.clip(self._DECISIONS / len(agent.system.components), *self._COPIES))
        shared = self._prepare(agent, cost, copies, rng)
        steps = int(np.clip(self._HORIZONS * self._horizon, *self._STEPS))
        steps -= steps % self._MINIBATCHES
        self._chunk = steps * copies
        self._model = PPO(
            "MlpPolicy",
            n_steps=steps,
            batch_size=self._chunk // self._MINIBATCHES,
            n_epochs=self._EPOCHS,
            gae_lambda=max(self._LEAST_LAMBDA, 1 - 2 / self._horizon),
            policy_kwargs={"log_std_init": float(np.log(self._noise))},
            **shared,
        )
        # Our network takes the actor's place, so the optimiser is made anew, with that library's ε.
        policy = self._model.policy
        policy.mlp_extractor.policy_net = _Mean(self.network)
        policy.action_net = torch.nn.Identity()
        policy.optimizer = torch.optim.Adam(policy.parameters(), eps=1e-5)
        self.stateful = {"policy": policy, "optimiser": policy.optimizer}


class Sac(_Learner):
    """The `Trainer` for SAC. A checkpoint has no replay buffer; a resumed run fills it anew."""

    # A step has about this many decisions on components, within these limits on the copies.
    _DECISIONS, _COPIES = 1024, (4, 32)
    # So many steps are followed by as many updates.
    _STEPS = 16
    # The buffer holds about this many numbers, within these limits on its observations.
    _BUFFER_NUMBERS, _BUFFER_SIZES = 3e7, (2e3, 2e5)
    # Returns look half a horizon ahead, within these limits on the steps.
    _RETURN_STEPS = (1, 16)

    def __init__(self, agent: Agent, cost: float, rng: np.random.Generator) -> None:
        copies = int(np.clip(self._DECISIONS / len(agent.system.components), *self._COPIES))
        shared = self._prepare(agent, cost, copies, rng)
        reach, items = agent.recipe.reach or 1, self.network.shape[0]
        entries = shared["env"].observation_space.shape[0]
        self._chunk = self._STEPS * copies
        self._model = _PatientSac(
            "MlpPolicy",
            buffer_size=int(np.clip(self._BUFFER_NUMBERS / entries, *self._BUFFER_SIZES)),
            learning_starts=0,  # the actor is good from the start, so no random actions come first
            train_freq=self._STEPS,
            gradient_steps=self._STEPS,
            tau=0.02,  # four times the usual, since runs are short
            n_steps=int(np.clip(self._horizon / 2, *self._RETURN_STEPS)),
            ent_coef="auto_0.001",  # savings are a few percent, which entropy must not outweigh
            target_entropy=items * float(np.log(2 * self._noise / reach)),
            policy_kwargs={"net_arch": {"pi": [1], "qf": [64, 64]}},  # that actor is replaced
            **shared,
        )
        actor = self._model.actor
        actor.latent_pi, actor.mu = _Mean(self.network, reach), torch.nn.Identity()
        actor.log_std = _Constant(items, float(np.log(self._noise / reach)))
        actor.optimizer = torch.optim.Adam(actor.parameters())
        self.stateful = {
            "policy": self._model.policy,
            "actor": actor.optimizer,
            "critic": self._model.critic.optimizer,
            "temperature": torch.nn.ParameterList([self._model.log_ent_coef]),
        }


class _PatientSac(SAC):
    """The actor starts at a good policy, so it waits for the critic and then moves slowly."""

    _UPDATES_TO_WAIT, _ACTOR_SHARE = 1000, 0.2

    def _update_learning_rate(self, optimizers: Any) -> None:
        super()._update_learning_rate(optimizers)
        has_waited = self._n_updates > self._UPDATES_TO_WAIT
        self.actor.optimizer.param_groups[0]["lr"] *= self._ACTOR_SHARE * has_waited


class _Mean(torch.nn.Module):
    """The network's output; with `reach`, what SAC's tanh and scaling will turn into that."""

    def __init__(self, network: Network, reach: float | None = None) -> None:
        super().__init__()
        self.network, self._reach = network, reach

    def forward(self, observations: Any) -> Any:
        actions = self.network.from_observations(observations)
        if self._reach is None:
            return actions
        return torch.atanh((actions / self._reach).clip(-0.999, 0.999))  # infinite at ±1


class _Constant(torch.nn.Module):
    def __init__(self, size: int, value: float) -> None:
        super().__init__()
        self.value = torch.nn.Parameter(torch.full((size,), value))

    def forward(self, latent: Any) -> Any:
        return self.value.expand_as(latent)
