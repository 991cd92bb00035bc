"""What an earlier release pickled opens under today's layout, and plays as it did then.

The sample also holds the costs that its release gave, for 2 copies and 40 periods.
"""

import pickle
from pathlib import Path
from types import SimpleNamespace

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.envs.registration import EnvSpec

from ato_gym import CompoundPoisson, Discrete, Encoding, GeometricPoisson, load, rollout

STORED = pickle.loads((Path(__file__).parent / "samples/objects.pickle").read_bytes())
pytestmark = pytest.mark.filterwarnings("ignore")


def total_cost(name, policy):
    return rollout(name, policy, 40, copies=2).cost.sum()


@pytest.mark.parametrize("name", STORED["policies"])
def test_a_baseline_plays_alone_and_as_the_reference_in_a_model_s_spaces(name):
    space = STORED["spaces"][name]
    zero_action = SimpleNamespace(
        action_space=space,
        predict=lambda seen, **_: (np.zeros((len(seen["bom"]), *space.shape)), None),
    )
    policies = STORED["policies"][name], zero_action
    assert [total_cost(name, policy) for policy in policies] == STORED["costs"][name]


@pytest.mark.parametrize("name", STORED["agents"])
def test_an_agent_plays(name):
    assert [total_cost(name, STORED["agents"][name])] == STORED["costs"][name]


def test_laws_and_encodings_are_today_s():
    others = [GeometricPoisson([1], [2]), Discrete([[1]], [1]), CompoundPoisson(2, [[1, 1]], [1])]
    assert STORED["laws"] == [load("w-season").demand, *others]
    assert STORED["encoding"].observation_space == Encoding("w-everything").observation_space


def test_specs_make_their_environments():
    envs = [gym.make(EnvSpec.from_json(text)) for text in STORED["specs"]]
    assert [env.action_space.shape for env in envs] == [(2,), (5,)]
    for env in envs:
        assert env.reset(seed=0)[0] in env.observation_space
