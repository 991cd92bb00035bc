"""The promise of `-v0`: the same seed and actions give the same trajectory in every release."""

import hashlib
import json
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest

import ato_gym

PINS = Path(__file__).parents[1] / "samples" / "trajectories.json"
IDS = sorted(
    name for name, spec in gym.registry.items() if ato_gym.__name__ in str(spec.entry_point)
)


def trajectory(name):
    env, digest = gym.make(name, max_episode_steps=100), hashlib.sha256()
    seen, _ = env.reset(seed=2016)
    for step in range(250):
        action = ((step * 7 + 5 * np.arange(env.action_space.shape[0])) % 17 - 8) / 16
        seen, reward, _, cut, info = env.step(action)
        seen = np.concatenate([*seen.values()]) if isinstance(seen, dict) else seen
        digest.update(
            f"{np.round(seen * 64.0).astype(int).tolist()} "
            f"{reward:.6f} {info['demand'].tolist()}".encode()
        )
        if cut:
            env.reset()
    return digest.hexdigest()[:16]


@pytest.mark.parametrize("name", IDS)
def test_the_trajectory_is_unchanged(name):
    assert trajectory(name) == json.loads(PINS.read_text())[name]


def test_no_id_has_gone():
    assert set(json.loads(PINS.read_text())) <= set(IDS)
