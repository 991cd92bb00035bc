"""Lets any policy play through the default spaces."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ato_gym.envs.encoding import Encoding
from ato_gym.loading import SystemLike
from ato_gym.simulation import Policy
from ato_gym.simulation.playing import restart
from ato_gym.validation import Array


class _PolicyAgent:
    def __init__(self, policy: Policy, encoding: Encoding, seed: int) -> None:
        self.policy, self.encoding = policy, encoding
        self.observation_space = encoding.observation_space
        self.action_space = encoding.action_space
        self._rng, self._copies = np.random.default_rng(seed), 0

    def reset(self, copies: int, rng: np.random.Generator) -> None:
        self._rng, self._copies = rng, 0

    def predict(
        self,
        observation: ArrayLike,
        state: Any = None,
        episode_start: ArrayLike | None = None,
        deterministic: bool = True,
    ) -> tuple[Array, None]:
        seen = self.encoding.state(observation)  # `state` is a recurrent model's memory
        all_start_anew = episode_start is not None and np.all(episode_start)
        if len(seen.backlog) != self._copies or all_start_anew:
            self._copies = len(seen.backlog)
            restart(self.policy, self._copies, self._rng)
        actions = self.encoding.action(self.policy(seen), seen)
        return actions[0] if np.ndim(observation) == 1 else actions, None


def as_agent(policy: Policy, system: SystemLike, review: str = "periodic", *, seed: int = 0) -> Any:
    """`policy` with Stable-Baselines3's `predict`, for one observation or a batch.

    What exceeds the encoding's order range is left for a later step. Under continuous review the
    observation holds the pipeline only in buckets, so `sp` and `rosling` are approximated.
    """
    if not callable(policy):
        raise ValueError(f"policy is {policy!r:.60}; give a callable from State to Decision")
    return _PolicyAgent(policy, Encoding(system, review), seed)
