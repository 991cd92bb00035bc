import gymnasium as gym
import numpy as np
import pytest
from hypothesis import given

from ato_gym import Encoding, Poisson, State, load
from tests.strategies import seeds, systems


def test_entries_worked_by_hand():
    # The newsvendor has u = 4, σ = 2 and L = 3.
    system = load("newsvendor")
    state = State(system, on_hand=[9], backlog=[0], pipeline=[[4, 8, 0]])
    z = np.array([5 / 12**0.5, -2, 13 / 12**0.5, 0, 2])
    assert Encoding(system).observe(state)[0] == pytest.approx(z / (1 + abs(z) / 10))


@pytest.mark.parametrize(
    ("action", "order", "serve"),
    [([-1, -1], 0, 0), ([0, 0], 4, 5), ([1, 1], 14, 5), ([0.25, -0.5], 7, 3), ([7, -7], 14, 0)],
)
def test_actions_worked_by_hand(action, order, serve):
    decision = Encoding("newsvendor").decision(action, State(load("newsvendor"), backlog=[5]))
    assert (decision.order.item(), decision.serve.item()) == (order, serve)


@given(systems(), seeds)
def test_the_way_back_to_units_is_exact(system, seed):
    env, encoding = gym.make("ATO-v0", system=system), Encoding(system)
    seen, _ = env.reset(seed=seed)
    for action in np.random.default_rng(seed).uniform(-1, 1, (15, *env.action_space.shape)):
        state, back = env.unwrapped.state, encoding.state(seen)
        assert (encoding.observe(state)[0] == seen).all()
        assert all(
            (getattr(back, key) == getattr(state, key)).all()
            for key in ("on_hand", "backlog", "pipeline")
        )
        asked = encoding.decision(action, state)
        again = encoding.decision(encoding.action(asked, state), state)
        assert (asked.order == again.order).all() and (asked.serve == again.serve).all()
        seen = env.step(action)[0]


def test_an_encoding_can_be_kept_on_shifted_demand():
    env = gym.make(
        "ATO-v0", system=load("w").replace(demand=Poisson([4, 6])), encoding=Encoding("w")
    )
    env.reset(seed=0)
    assert env.step(np.zeros(5))[4]["ordered"].tolist() == [5, 2, 3]
    with pytest.raises(ValueError, match="must match"):
        gym.make("ATO-v0", system="n", encoding=Encoding("w"))


def test_the_zero_action_keeps_the_position_under_continuous_review():
    env = gym.make("ATO-Continuous-v0")
    env.reset(seed=0)
    levels = env.unwrapped.state.position
    for _ in range(200):
        env.step(np.zeros(5))
        state = env.unwrapped.state
        assert (state.position + state.demand @ state.system.bom.T == levels).all()
