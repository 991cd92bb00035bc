"""A model that takes action masks gets those of its wrappers, on every kind of host."""

import gymnasium as gym
import numpy as np
import pytest

contrib = pytest.importorskip("sb3_contrib")

from sb3_contrib.common.wrappers import ActionMasker  # noqa: E402
from stable_baselines3.common.vec_env import DummyVecEnv, VecMonitor  # noqa: E402

from ato_gym import Wrapped, agents, baselines, evaluate  # noqa: E402

pytestmark = pytest.mark.filterwarnings("ignore")
RUN = {"copies": 3, "periods": 20, "warmup": 0}
LEVELS, SIZES = np.array([40, 5, 6]), 60
ORDERS = gym.spaces.MultiDiscrete([SIZES] * 3)


def masks_of(env):
    """Only the order up to `LEVELS` is allowed, so any masked model is that base-stock policy."""
    orders = np.maximum(LEVELS - env.unwrapped.state.position, 0)
    return (np.arange(SIZES) == orders[:, :, None]).reshape(len(orders), -1)


def decision(env, orders):
    state = env.unwrapped.state
    return baselines.make(lambda _: np.atleast_2d(orders), "w", "priority")(state)


class Orders(gym.ActionWrapper):
    def __init__(self, env):
        super().__init__(env)
        self.action_space = ORDERS

    def action(self, action):
        return decision(self, action)


class StrictOrders(Orders):
    def action_masks(self):
        return masks_of(self)[0]

    def action(self, action):
        assert self.action_masks().reshape(3, -1)[range(3), action].all()
        return super().action(action)


class VectorOrders(gym.vector.VectorActionWrapper):
    def __init__(self, env):
        super().__init__(env)
        self.single_action_space = ORDERS

    def action_masks(self):
        return masks_of(self)

    def actions(self, actions):
        return decision(self, actions)


class VecOrders(VecMonitor):
    def __init__(self, venv):
        super().__init__(venv)
        self.action_space = ORDERS

    def action_masks(self):
        return masks_of(self.venv.envs)

    def step_async(self, actions):
        self.venv.step_async(decision(self.venv.envs, actions))


@pytest.fixture(scope="module")
def model():
    envs = agents.vec_env("w", 2, seed=0, wrap=VectorOrders)
    return contrib.MaskablePPO("MlpPolicy", envs, n_steps=4, batch_size=8, seed=0).learn(8)


@pytest.mark.parametrize(
    "wrap",
    [
        lambda env: ActionMasker(Orders(env), lambda inner: masks_of(inner)[0]),
        lambda env: gym.wrappers.RecordEpisodeStatistics(StrictOrders(env)),
        lambda env: DummyVecEnv([lambda: StrictOrders(env)]),
        VectorOrders,
        VecOrders,
    ],
)
def test_the_masks_decide(model, wrap):
    agent, policy = (
        Wrapped(model, wrap),
        baselines.make("base-stock", "w", "priority", levels=LEVELS),
    )
    expected = evaluate("w", policy, **RUN)
    score = evaluate("w", agent, **RUN)
    assert (score.cost, score.run_warnings) == (expected.cost, expected.run_warnings)
    assert evaluate("w", lambda state: agent(state), **RUN).cost == expected.cost


def test_missing_masks_are_a_warning(model):
    warnings = evaluate("w", model, wrap=Orders, **RUN).run_warnings
    assert any("no wrapper has a method action_masks" in warning for warning in warnings)
