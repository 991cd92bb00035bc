"""Stable-Baselines3's DQN on one item with lost sales, choosing among a few order sizes."""

from typing import Any

from stable_baselines3 import DQN

import ato_gym
from ato_gym import Poisson, System, agents, baselines

SYSTEM = System([[1]], [2], [1], [4], Poisson([5]), lost_sale_costs=[4])


def wrap(env: Any) -> Any:
    return agents.DiscreteOrders(env, flat=True)


def train(steps: int) -> DQN:
    envs = agents.vec_env(SYSTEM, copies=32, wrap=wrap)
    model = DQN(
        "MlpPolicy",
        envs,
        gamma=0.8,  # an order's effect is over within a few periods
        learning_rate=2e-3,
        batch_size=256,
        train_freq=1,
        target_update_interval=2000,
        exploration_fraction=0.5,
        seed=0,
    )
    return model.learn(steps)


def main(steps: int = 200_000) -> dict[str, ato_gym.Score]:
    policies = {"dqn": ato_gym.Wrapped(train(steps), wrap), "ibs": baselines.make("ibs", SYSTEM)}
    return ato_gym.compare(SYSTEM, policies, copies=256, periods=200)


if __name__ == "__main__":
    print(main())
