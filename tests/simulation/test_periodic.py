import gymnasium as gym
import numpy as np
import pytest
from hypothesis import given
from scipy import stats

from ato_gym import (
    CompoundPoisson,
    Decision,
    GeometricPoisson,
    Poisson,
    State,
    System,
    load,
    rollout,
)
from tests import twins
from tests.strategies import seeds, systems


@given(systems(), seeds)
def test_the_step_equals_a_plain_twin_and_no_unit_is_made_or_lost(system, seed):
    env, rng = gym.make("ATO-v0", system=system, units=True), np.random.default_rng(seed)
    seen, _ = env.reset(seed=seed)
    twin = twins.Periodic(system, seen)
    owned = seen["on_hand"] + seen["pipeline"].sum(axis=1)
    for _ in range(300):
        order, request = (
            rng.integers(0, 9, len(system.bom)),
            rng.integers(0, 7, len(system.products)),
        )
        seen, reward, _, _, info = env.unwrapped.step({"order": order, "serve": request})
        served, cost = twin.step(order, request, info["demand"])
        assert (info["served"] == served).all() and reward == pytest.approx(-cost)
        for name, units in seen.items():
            assert (units == getattr(twin, name)).all()
        owned += order - system.bom @ served
        assert (owned == seen["on_hand"] + seen["pipeline"].sum(axis=1)).all()
        assert (env.unwrapped.state.position == owned - system.bom @ seen["backlog"]).all()


def test_reset_starts_warm():
    seen, _ = gym.make("ATO-v0", units=True).reset(seed=0)
    assert seen["on_hand"].tolist() == [5, 2, 3]
    assert seen["pipeline"].tolist() == [[5] * 7 + [0], [2] + [0] * 7, [3] + [0] * 7]


def test_a_state_derives_position_balance_and_arrivals():
    pipeline = np.zeros((3, 8), int)
    pipeline[0, [0, 3]] = 4, 5
    state = State(load("w"), on_hand=[1, 2, 3], backlog=[2, 1], pipeline=pipeline)
    assert state.balance.tolist() == [[2, 0, -2]]
    assert state.position.tolist() == [[7, 0, 2]]
    assert [state.arriving_within(t)[0, 0] for t in (0, 1, 3, 4, 99)] == [0, 4, 4, 9, 9]


def idle(state):
    return Decision(0 * state.on_hand, 0 * state.backlog)


def drawn(demand, review="periodic"):
    m = len(demand.mean)
    system = System([[1] * m], [1], [1], [1] * m, demand)
    path = rollout(system, idle, 20, copies=2000, review=review)
    if review == "periodic":
        return path.demand.reshape(-1, m)
    return (path.demand * (path.time < 20)[..., None]).sum(axis=0)


@pytest.mark.parametrize("rate", [0.05, 3, 40_000])
def test_drawn_demand_is_poisson(rate):
    demand = drawn(Poisson([rate]))[:, 0]
    values = np.unique(demand)
    seen = np.searchsorted(np.sort(demand), values, "right") / len(demand)
    assert np.abs(seen - stats.poisson.cdf(values, rate)).max() < 1.63 / np.sqrt(len(demand))


@pytest.mark.parametrize(("review", "periods"), [("periodic", 1), ("continuous", 20)])
def test_batches_and_baskets_have_their_moments(review, periods):
    demand = drawn(GeometricPoisson([2], [3]), review)
    assert demand.mean() / periods == pytest.approx(2, rel=0.03)
    assert demand.var() / periods == pytest.approx(9, rel=0.1)
    sizes = np.array([[1, 0], [0, 1], [1, 1], [2, 1], [0, 3], [0, 0]])
    demand = drawn(CompoundPoisson(1.2, sizes, [1 / 6] * 6), review)
    assert np.cov(demand.T) / periods == pytest.approx(0.2 * sizes.T @ sizes, rel=0.15)
