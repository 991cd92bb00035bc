"""Bring your own trainer: the cross-entropy method, on numpy alone.

Each copy of the vector environment tries its own constant offsets from the IBS levels.
"""

from typing import Any

import gymnasium as gym
import numpy as np

import ato_gym
from ato_gym import agents, baselines


def wrap(env: Any) -> Any:
    return agents.OrderingOnly(agents.OrderUpTo(env, "ibs"), allocation="lp")


class Agent:
    """Its `action_space` records the system and the levels that it was trained on.

    Without that record, a score cannot tell whether `wrap` has retuned the levels, and warns of it.
    """

    def __init__(self, offsets: np.ndarray, action_space: gym.Space[Any]) -> None:
        self.offsets, self.action_space = offsets, action_space

    def predict(self, observation: np.ndarray, **_: Any) -> tuple[np.ndarray, None]:
        return np.tile(self.offsets, (len(observation), 1)), None


def train(generations: int = 6, copies: int = 512) -> Agent:
    envs = wrap(gym.make_vec("ATO-v0", num_envs=copies))
    rng, mean, spread = np.random.default_rng(0), np.zeros(3), np.full(3, 0.5)
    for generation in range(generations):
        actions = rng.normal(mean, spread, (copies, 3))
        envs.reset(seed=generation)
        returns = np.sum([envs.step(actions)[1] for _ in range(200)][20:], axis=0)
        elite = actions[np.argsort(-returns)[: copies // 10]]
        mean, spread = elite.mean(axis=0), elite.std(axis=0)
    return Agent(mean, envs.single_action_space)


def main() -> dict[str, ato_gym.Score]:
    run: dict[str, Any] = {"copies": 1024, "periods": 500}
    return {
        "agent": ato_gym.evaluate("w", train(), wrap=wrap, **run),
        "ibs": ato_gym.evaluate("w", baselines.make("ibs", "w"), **run),
    }


if __name__ == "__main__":
    print(main())
