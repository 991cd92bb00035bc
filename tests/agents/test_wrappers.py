import gymnasium as gym
import numpy as np
import pytest

from ato_gym import agents, baselines, evaluate

IDS = ["ATO-v0", "ATO-Continuous-v0"]


class Constant:
    def __init__(self, *action):
        self.action = action

    def predict(self, observation, **_):
        return np.tile(self.action, (len(observation), 1)), None


@pytest.mark.parametrize("review", ["periodic", "continuous"])
@pytest.mark.parametrize(
    ("wrap", "size", "same"),
    [
        (lambda env: agents.OrderUpTo(env, "iss"), 4, "iss+priority"),
        (lambda env: agents.OrderingOnly(agents.OrderUpTo(env, "iss")), 2, "iss+lp"),
        (
            lambda env: agents.OrderUpTo(agents.OrderingOnly(env), baselines.make("ibs", "m")),
            2,
            "ibs",
        ),
        (lambda env: agents.AllocationOnly(env, "sp"), 3, "sp+priority"),
    ],
)
def test_the_zero_action_is_the_baseline(wrap, size, same, review):
    run = {"copies": 8, "periods": 20, "review": review}
    score = evaluate("m", Constant(*[0.0] * (size + (size == 4))), wrap=wrap, **run)
    assert score.cost == evaluate("m", baselines.make(same, "m"), **run).cost


@pytest.mark.parametrize("name", IDS)
def test_single_and_vector_wrappers_agree(name):
    env, envs = (
        agents.OrderingOnly(agents.OrderUpTo(own, "ibs"))
        for own in (gym.make(name), gym.make_vec(name, 1))
    )
    env.reset(seed=0), envs.reset(seed=0)
    assert envs.single_action_space == env.action_space == gym.spaces.Box(-1, 1, (3,))
    for action in np.random.default_rng(0).uniform(-1, 1, (50, 3)):
        assert env.step(action)[1] == envs.step(action[None])[1][0]


def test_an_action_moves_the_level_by_reach_standard_deviations():
    env = agents.OrderUpTo(gym.make("ATO-Newsvendor-v0"), [17], reach=2)
    env.reset(seed=0)
    position = env.unwrapped.state.position.item()
    assert position + env.step([0.5, 1])[4]["ordered"].item() == round(17 + 12**0.5)
