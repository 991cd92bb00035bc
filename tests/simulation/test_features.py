"""The dynamics beyond the paper's model, against a plain twin and against their stated laws."""

import pickle
from copy import deepcopy

import gymnasium as gym
import numpy as np
import pytest
from hypothesis import given, settings

from ato_gym import (
    Decision,
    Encoding,
    Poisson,
    Seasonal,
    State,
    System,
    baselines,
    evaluate,
    load,
    rollout,
    scenarios,
)
from tests import twins
from tests.strategies import seeds, systems_with_features, systems_with_regimes

pytestmark = pytest.mark.filterwarnings("ignore")


@settings(max_examples=100)
@given(systems_with_features() | systems_with_regimes(), seeds)
def test_the_step_equals_a_plain_twin(system, seed):
    env, rng = gym.make("ATO-v0", system=system, units=True).unwrapped, np.random.default_rng(seed)
    env.reset(seed=seed)
    twin, (n, m) = twins.Beyond(env.state), system.bom.shape
    for _ in range(60):
        order, request = rng.integers(0, 15, n) * (rng.random(n) < 0.6), rng.integers(0, 8, m)
        seen, reward, _, _, info = env.step({"order": order, "serve": request})
        state = env.state
        *units, costs = twin.step(order, request, info["demand"], state.overdue[0])
        for name, expected in zip(("ordered", "served", "lost"), units, strict=True):
            assert (info[name] == expected).all()
        assert {name: info[name] for name in costs} == pytest.approx(costs)
        assert reward == pytest.approx(-sum(costs.values()))
        for name in ("on_hand", "backlog", "pipeline"):
            assert (seen[name] == getattr(twin, name)).all()
        balance = system.bom @ twin.backlog - twin.on_hand
        assert (state.balance == balance).all()
        assert (state.position == twin.pipeline.sum(axis=1) - balance).all()
        assert env.observation_space.contains(seen)


def test_delays_have_the_law_of_orders_that_never_overtake():
    chances, periods, copies = [0.5, 0.1, 0, 0.3, 0.1], 300, 400
    system = System([[1]], [2], [1], [9], Poisson([1]), delays=[chances])
    run = rollout(system, lambda state: Decision([1], state.backlog), periods, copies=copies)
    placed = np.arange(periods)[:, None]
    delays = np.random.default_rng(1).choice(5, (periods, copies), p=chances)
    arrivals = np.maximum.accumulate(placed + 2 + delays)
    overdue = np.array([((placed + 2 <= t) & (arrivals > t)).sum(axis=0) for t in range(periods)])

    def pairs(series):
        return (
            np.bincount((5 * series[10:-1] + series[11:]).ravel(), minlength=25) / series[11:].size
        )

    assert pairs(run.overdue[..., 0]) == pytest.approx(pairs(overdue), abs=0.008)


def test_one_seed_gives_every_policy_the_same_suppliers_and_customers():
    def ordering(units):
        return lambda state: Decision([units] * 3, state.backlog)

    one, three = (rollout("w-delays", ordering(units), 60, copies=4) for units in (1, 3))
    assert one.overdue[20:].any() and (3 * one.overdue[20:] == three.overdue[20:]).all()
    assert (one.demand == rollout("w", ordering(1), 60, copies=4).demand).all()


def test_demand_follows_the_season_in_copies_at_different_times():
    factors = np.array([[0, 1], [2, 0], [1, 3]])
    system = load("w").replace(demand=Seasonal(Poisson([2, 3]), factors))
    envs = gym.make_vec("ATO-v0", 3000, system=system, max_episode_steps=-1)
    _, info = envs.reset(seed=0)
    assert not info["demand"][:, 0].any() and info["demand"][:, 1].any()
    envs.step(np.zeros(envs.action_space.shape))
    envs.reset(options={"reset_mask": np.arange(3000) % 3 == 0})
    for _ in range(3):
        demand, phases = (
            envs.step(np.zeros(envs.action_space.shape))[4]["demand"],
            envs.state.time % 3,
        )
        for phase in set(phases):
            expected = factors[phase] * [2, 3]
            assert demand[phases == phase].mean(axis=0) == pytest.approx(expected, rel=0.12)


@settings(max_examples=25)
@given(systems_with_features(), seeds)
def test_observations_hold_the_state_and_actions_reach_every_lot(system, seed):
    env, encoding = gym.make("ATO-v0", system=system).unwrapped, Encoding(system)
    env.reset(seed=seed)
    policy = baselines.make("iss", system)
    for _ in range(14):
        observation, state = env.step(policy(env.state))[0], env.state
        assert encoding.observe(state)[0] == pytest.approx(observation, abs=1e-6)
        decoded = encoding.state(observation)
        assert decoded.time == state.time % system.cycle
        for name in ("on_hand", "backlog", "pipeline", "overdue"):
            assert (getattr(decoded, name) == getattr(state, name)).all()
    least, most = (encoding.decision(np.full(sum(system.bom.shape), a), state) for a in (-1, 1))
    assert not least.order.any()
    assert (most.order >= np.maximum(system.minimum_orders, system.pack_sizes)).all()


def test_a_state_with_overdue_orders_can_be_started_from():
    system = System([[1], [1]], [1, 3], [1, 1], [9], Poisson([1]), delays=[0.5, 0.5])
    given_state = State(system, pipeline=[[4, 0, 0], [7, 2, 0]], overdue=[4, 5], time=6)
    env = gym.make("ATO-v0", system=system, units=True).unwrapped
    seen, _ = env.reset(seed=0, options={"state": given_state})
    assert (seen["pipeline"] == given_state.pipeline[0]).all() and seen["overdue"].tolist() == [
        4,
        5,
    ]
    seen = env.step({"order": [0, 0], "serve": [0]})[0]
    assert (seen["on_hand"] + seen["overdue"]).tolist() == [4, 7] and seen["overdue"][1] in (0, 2)


@pytest.mark.parametrize("name", scenarios.BEYOND)
def test_a_built_in_system_passes_the_checks_of_both_libraries(name):
    from gymnasium.utils.env_checker import check_env
    from stable_baselines3.common.env_checker import check_env as sb3_check_env

    env = gym.make(f"ato_gym:ATO-{name.title()}-v0")
    with np.testing.assert_no_warnings():
        check_env(env.unwrapped, skip_render_check=True)
        sb3_check_env(env.unwrapped)
    check_env(gym.make("ATO-v0", system=name, units=True).unwrapped, skip_render_check=True)
    assert gym.make(
        gym.envs.registration.EnvSpec.from_json(env.spec.to_json())
    ).unwrapped.system == load(name)


def test_single_vector_copied_and_scored_runs_agree():
    single, vector = gym.make("ATO-W-Everything-v0"), gym.make_vec("ATO-W-Everything-v0", 3)
    assert single.reset(seed=5)[1].keys() == single.step(single.action_space.sample())[4].keys()
    single.reset(seed=5), vector.reset(seed=5)
    for step in range(40):
        if step == 20:
            single, vector = pickle.loads(pickle.dumps(single)), deepcopy(vector)
        actions = vector.action_space.sample()
        one, many = single.step(actions[0]), vector.step(actions)
        assert (one[0] == many[0][0]).all() and one[1] == pytest.approx(many[1][0])
        assert all(np.array_equal(value, many[4][key][0]) for key, value in one[4].items())
    policy = baselines.make("iss", "w-everything")
    run = rollout("w-everything", policy, 48, copies=4)
    score = evaluate("w-everything", policy, periods=40, copies=4, warmup=0)
    assert score.periods == 48 and score.cost == pytest.approx(run.cost.mean())
    assert score.order_cost == pytest.approx(run.order_cost.mean()) and score.order_cost > 0
    assert score.lost_sale_cost == pytest.approx(25 * run.lost[..., 1].mean()) and run.lost.any()
    assert score.fill_rates[1] == pytest.approx(
        1 - run.lost[..., 1].sum() / run.demand[..., 1].sum()
    )
    assert "lost sales" in str(score) and np.isnan(score.gap) and score.gap_to_tightest > 0
    assert any("does not hold under a season" in warning for warning in score.warnings)


def test_the_renderings_show_orders_and_lost_sales():
    env = gym.make("ATO-W-Everything-v0", render_mode="ansi", units=True)
    waiting = env.reset(seed=1)[0]["backlog"][1]
    env.step({"order": [0, 1, 0], "serve": [0, 0]})
    assert f"orders cost 10, {waiting} lost sales cost {25 * waiting}" in env.render()


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"pack_sizes": [4, 1, 1], "capacities": [3, None, None]}, r"C1\) is 3; .*smallest order"),
        ({"minimum_orders": 9, "pack_sizes": 4, "capacities": 11}, "allowed, which is 12"),
        ({"capacities": [11, None, None], "pack_sizes": 5, "order_every": 2}, "cannot keep up"),
        ({"order_every": [0, 1, 1]}, r"order_every\[0\] \(C1\) is 0"),
        ({"pack_sizes": [1.5, 1, 1]}, "whole number"),
        ({"order_costs": [1, 2]}, "has 2 entries; give 3"),
        ({"delays": [[0.5, 0.4], None, None]}, "delays of C1 sum to 0.9"),
        ({"lost_sale_costs": [np.nan, None]}, "must be finite"),
        ({"lost_sale_costs": [5, None], "backlog_costs": [0, 0]}, r"backlog_costs\[1\]"),
        ({"order_costs": 1, "lead_times": [1.5, 2, 2]}, "whole periods"),
    ],
)
def test_what_is_refused(changes, message):
    with pytest.raises(ValueError, match=message):
        load("w").replace(**changes)


def test_features_that_change_nothing_leave_the_plain_system():
    w = load("w")
    assert w.replace(order_every=1, pack_sizes=[1, None, 1], delays=[1, 0], order_costs=0) == w
    assert w.replace(order_every=2) != w.replace(pack_sizes=2)
    assert w.replace(capacities=[5, None, None], lost_sale_costs=[None, 9]).features
    with pytest.raises(ValueError, match="continuous review has no pack_sizes"):
        gym.make("ATO-Continuous-v0", system="w-packs")
