"""Lets any policy play through the default spaces."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ato_gym.envs.encoding import Encoding
from ato_gym.loading import SystemLike
from ato_gym.simulation import Policy, State
from ato_gym.simulation.filtering import chances_after
from ato_gym.simulation.playing import restart
from ato_gym.simulation.state import filter_of
from ato_gym.validation import Array


class PolicyAgent:
    """A policy that acts on observations of the default spaces, as a trained model does."""

    def __init__(self, policy: Policy, encoding: Encoding, seed: int) -> None:
        self.policy, self.encoding = policy, encoding
        self.observation_space = encoding.observation_space
        self.action_space = encoding.action_space
        self._rng, self._copies = np.random.default_rng(seed), 0
        self._chances: Array | None = None

    def reset(self, copies: int, rng: np.random.Generator) -> None:
        self._rng, self._copies = rng, 0

    def predict(
        self,
        observation: ArrayLike,
        state: Any = None,
        episode_start: ArrayLike | None = None,
        deterministic: bool = True,
    ) -> tuple[Array, None]:
        """The action for one observation, or the actions for a batch, and None."""
        seen = self.encoding.state(observation)  # `state` is a recurrent model's memory
        all_start_anew = episode_start is not None and np.all(episode_start)
        if len(seen.backlog) != self._copies or all_start_anew:
            self._copies = len(seen.backlog)
            self._chances = None
            restart(self.policy, self._copies, self._rng)
        if seen.system.demand.is_hidden:
            self._track_chances(seen, episode_start)
        actions = self.encoding.action(self.policy(seen), seen)
        return actions[0] if np.ndim(observation) == 1 else actions, None

    def _track_chances(self, seen: State, episode_start: ArrayLike | None) -> None:
        """An observation gives only the chances of a first period, so the rest is remembered."""
        if self._chances is not None:
            tracked = chances_after(self._chances, seen.demand, filter_of(seen.system))
            is_first = np.reshape(False if episode_start is None else episode_start, (-1, 1))
            seen.chances = np.where(is_first, seen.chances, tracked)
        self._chances = seen.chances


def as_agent(
    policy: Policy, system: SystemLike, review: str = "periodic", *, seed: int = 0
) -> PolicyAgent:
    """`policy` with Stable-Baselines3's `predict`, for one observation or a batch.

    What exceeds the encoding's order range is left for a later step. Under continuous review the
    observation holds the pipeline only in buckets, so `sp` and `rosling` are approximated.
    Under hidden regimes the agent remembers their chances, so ask it once in each period.
    """
    if not callable(policy):
        raise ValueError(f"policy is {policy!r:.60}; give a callable from State to Decision")
    return PolicyAgent(policy, Encoding(system, review), seed)
