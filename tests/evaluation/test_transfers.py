"""An agent that is played on another system than its own says so."""

import gymnasium as gym
import numpy as np
import pytest

from ato_gym import Poisson, Wrapped, agents, baselines, benchmark, compare, evaluate, load

pytestmark = pytest.mark.filterwarnings("ignore")
RUN = {"copies": 4, "periods": 20, "warmup": 10}
DOUBLED = load("w").replace(demand=Poisson([4, 6]))


class Zero:
    def __init__(self, entries=5, **spaces):
        self.entries = entries
        vars(self).update(spaces)

    def predict(self, observation, **_):
        rows = observation["bom"] if isinstance(observation, dict) else observation
        return np.zeros((len(rows), self.entries)), None


def up_to(env):
    return agents.OrderUpTo(env, "iss")


def said(system, agent, **options):
    warnings = evaluate(system, agent, **RUN, **options).run_warnings
    return " ".join(warning for warning in warnings if "the agent" in warning)


def test_our_agent_says_so_in_every_score():
    agent = agents.pretrained("w")
    assert "another system" in said(DOUBLED, agent)
    assert "another system" in compare(DOUBLED, {"a": agent}, **RUN)["a"].warnings[0]
    close = load("w").replace(backlog_costs=load("w").backlog_costs * 1.1)
    (row,) = benchmark.run([close], {"a": agent}, workers=1, precision=0.05).rows
    assert "another system" in str(row["warnings"])


def test_there_is_no_false_alarm():
    assert not said("w", agents.pretrained("w"))
    assert not said(load("w").replace(components=["a", "b", "c"]), agents.pretrained("w"))
    assert not said(DOUBLED, agents.pretrained("general", DOUBLED, levels=[80, 8, 10]))
    assert not said(DOUBLED, baselines.make("iss", "w"))
    assert not said(DOUBLED, Zero(3, action_space=gym.make("ATO-Parts-v0").action_space))


def test_a_model_knows_its_system_from_either_space():
    env = gym.make("ATO-v0")
    for model in (
        Zero(action_space=env.action_space),
        Zero(observation_space=gym.make_vec("ATO-v0", 2).single_observation_space),
    ):
        assert not said("w", model) and not said("w", model, wrap=lambda env: env)
        assert "another system" in said(DOUBLED, model)


def test_retuned_levels_are_told_from_kept_ones():
    model = Zero(action_space=up_to(gym.make("ATO-v0")).action_space)
    assert not said("w", model, wrap=up_to)
    assert "retuned on this system by iss" in said(DOUBLED, model, wrap=up_to)
    kept = Wrapped(model, lambda env: agents.OrderUpTo(env, model))
    assert "another system" in said(DOUBLED, kept) and "retuned" not in said(DOUBLED, kept)
    old_levels = baselines.make("iss+priority", "w")
    assert evaluate(DOUBLED, kept, **RUN).cost == evaluate(DOUBLED, old_levels, **RUN).cost


def test_an_agent_without_a_record_is_doubted_only_under_a_name():
    assert "retuned" in said(DOUBLED, Zero(), wrap=up_to)
    assert "retuned" in said(DOUBLED, Zero(2), wrap=lambda env: agents.AllocationOnly(env, "iss"))
    assert not said(DOUBLED, Zero(), wrap=lambda env: agents.OrderUpTo(env, [80, 8, 10]))
