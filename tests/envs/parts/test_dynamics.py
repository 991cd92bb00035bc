"""`ATO-Parts-v0` against `ATO-v0`, whose simulator scores its agents, and by hand."""

import gymnasium as gym
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from ato_gym import Poisson, System, baselines, benchmark, evaluate, load
from ato_gym.envs.parts.base import COSTS_BY_COMPONENT
from ato_gym.envs.parts.encoding import DEFAULT_REACH
from ato_gym.simulation.decisions import COST_NAMES
from ato_gym.simulation.order_up_to import OrderUpToRule
from tests.strategies import seeds, systems, systems_with_features, systems_with_regimes

NAME = "ATO-Parts-v0"
S_S = OrderUpToRule.base_stocks(np.array([2000])).replace(lot_sizes=[2000])
any_system = st.one_of(systems(), systems_with_features(), systems_with_regimes())


@settings(max_examples=40)
@given(any_system, seeds, st.sampled_from(["priority", "agent", "lp"]))
def test_a_step_is_that_of_ato_v0_and_is_scored_as_it_is_played(system, seed, allocation):
    """Delays are left out, since the two would draw different ones."""
    system, sizes = system.replace(delays=None), {"max_components": 5, "max_products": 6}
    env = gym.make(NAME, system=system, allocation=allocation, reach=2, **sizes).unwrapped
    seen, _ = env.reset(seed=seed)
    spaces = env.encoding.spaces_for(system, "periodic")
    plain = gym.make("ATO-v0", system=system).unwrapped
    for action in np.random.default_rng(seed).uniform(-0.7, 1, (12, *env.action_space.shape)):
        before, (after, _, _, _, info) = env.state, env.step(action)
        demand = info["demand"][None, : len(system.products)]
        plain.reset(options={"state": before, "demand": demand})
        scored = spaces.read(plain.simulator)
        assert all(scored[key][0] == pytest.approx(seen[key], abs=1e-5) for key in seen)
        spaces.write(plain.simulator, action[None])
        plain.simulator.step()
        assert sum(info[name] for name in COST_NAMES) == pytest.approx(plain.simulator.rates.sum())
        for name in ("on_hand", "backlog", "pipeline"):
            assert (getattr(env.state, name) == getattr(plain.state, name)).all()
        seen = after


@given(any_system, seeds)
def test_the_costs_by_component_add_up_and_padding_is_inert(system, seed):
    padded = gym.make(NAME, system=system, max_components=6, max_products=5)
    exact, (n, m) = gym.make(NAME, system=system), system.bom.shape
    padded.reset(seed=seed), exact.reset(seed=seed)
    for action in np.random.default_rng(seed).uniform(-1, 1, (40, 6)):
        seen, reward, _, _, info = padded.step(action)
        cost = sum(info[name] for name in COST_NAMES)
        assert sum(info[name].sum() for name in COSTS_BY_COMPONENT) == pytest.approx(cost)
        assert reward == exact.step(action[:n])[1] == pytest.approx(-cost / info["cost_scale"])
        assert seen in padded.observation_space
        assert not seen["components"].reshape(6, -1)[n:].any()
        assert not seen["products"].reshape(5, -1)[m:].any()


def test_a_shortage_is_charged_to_the_part_that_ran_out():
    system = System([[1], [1]], [1, 1], [1, 1], [10], Poisson([5]))
    env = gym.make(NAME, system=system, reference=[0, 100])
    env.reset(seed=0)
    backlog, stock = env.unwrapped.state.backlog.item(), env.unwrapped.state.on_hand[0]
    info = env.step(np.zeros(2))[4]
    assert backlog > stock[0]
    assert info["component_shortage_cost"].tolist() == [10 * (backlog - stock[0]), 0]
    assert info["component_holding_cost"].tolist() == [0, stock[1] - stock[0]]


def test_an_action_moves_the_level_by_spreads():
    """Four a period over a lead time of 4 have the standard deviation 4."""
    system = System([[1]], [4], [1], [9], Poisson([4]))
    for action, level in ((0.5, 24), (-0.25, 18), (7, 28), (-1, 12)):
        env = gym.make(NAME, system=system, reference=[20], reach=2)
        env.reset(seed=3)
        position = env.unwrapped.state.position.item()
        assert position < 18
        assert env.step([action])[4]["ordered"].item() == max(level - position, 0)


@pytest.mark.parametrize("name", ["w", "w-everything"])
def test_the_first_period_of_an_episode_costs_what_the_reference_does_in_the_long_run(name):
    envs = gym.make_vec(NAME, 4000, system=name, reference="iss")
    envs.reset(seed=0)
    infos = [envs.step(np.zeros((4000, 3)))[4] for _ in range(load(name).demand.cycle)]
    costs = np.mean([sum(info[key] for key in COST_NAMES) for info in infos], axis=0)
    score = evaluate(name, baselines.make("iss+priority", name), copies=256, periods=240)
    assert abs(costs.mean() - score.cost) < 3 * costs.std() / 4000**0.5 + score.error


@settings(max_examples=8)
@given(seeds, st.booleans())
def test_rewards_are_of_order_1_and_episodes_outlast_the_lead_times(seed, realistic):
    system = benchmark.random_system(seed, components=12, products=5, realistic=realistic)
    env, rewards, is_over = gym.make(NAME, system=system), [], False
    env.reset(seed=seed)
    while not is_over:
        _, reward, _, is_over, _ = env.step(np.zeros(12))
        rewards.append(reward)
    assert 0.3 < -np.mean(rewards) < 3 and len(rewards) >= 10 * system.lead_times.max()


def test_features_do_not_depend_on_the_unit_of_money():
    system = load("w-everything")
    money = ("holding_costs", "backlog_costs", "order_costs")
    in_cents = system.replace(
        **{name: 100 * getattr(system, name) for name in money},
        lost_sale_costs=[cost and 100 * cost for cost in system.lost_sale_costs],
    )
    ours, theirs = (gym.make(NAME, system=each).reset(seed=0)[0] for each in (system, in_cents))
    assert all(ours[key] == pytest.approx(theirs[key], abs=1e-5) for key in ours)


class Constant:
    def __init__(self, env, action):
        self.observation_space, self.action_space = env.observation_space, env.action_space
        self.action = action

    def predict(self, observation, **_):
        return np.tile(self.action, (len(observation["bom"]), 1)), None


@pytest.mark.filterwarnings("ignore:stock-outs are too rare")
@pytest.mark.parametrize("name", ["m", "w-everything"])
def test_evaluate_finds_the_meaning_of_a_models_actions_in_its_spaces(name):
    env = gym.make(NAME, system=["m", "w-everything"], reference="iss", allocation="lp")
    run = {"copies": 4, "periods": 96, "warmup": 0}
    expected = evaluate(name, baselines.make("iss+lp", name), **run)
    assert evaluate(name, Constant(env, np.zeros(3)), **run).cost == expected.cost
    assert evaluate(name, Constant(env, np.ones(3)), **run).holding_cost > expected.holding_cost
    with pytest.raises(ValueError, match="larger max_components"):
        evaluate(benchmark.random_system(0, components=9), Constant(env, np.zeros(3)), **run)


def test_the_docstring_names_every_column():
    env = gym.make(NAME).unwrapped
    columns = {*env.component_columns, *env.product_columns}
    inner = {f"{kind}_{place}" for kind in ("partner", "stranded") for place in range(2, 8)}
    assert {name for name in columns if f"`{name}`" not in env.__doc__} == inner
    assert f"(n, {len(env.component_columns)})" in env.__doc__
    assert f"(m, {len(env.product_columns)})" in env.__doc__
    assert f"by default {DEFAULT_REACH:g}" in env.__doc__


@pytest.mark.parametrize(
    ("terms", "reference", "lowest", "lot"),
    [
        ({"pack_sizes": 20_000}, [80], 80, 20_000),
        ({"minimum_orders": 2000}, [-1500], -1500, 2000),
        ({"order_costs": 1000}, S_S, 1, 2010),
    ],
)
def test_an_episode_starts_evenly_over_a_long_lot(terms, reference, lowest, lot):
    system = System([[1]], [4], [1], [9], Poisson([20]), **terms)
    envs = gym.make_vec("ATO-Parts-v0", 1000, system=system, reference=reference)
    envs.reset(seed=0)
    before = envs.unwrapped.simulator.state(slice(None)).position
    positions = (before + envs.step(np.zeros((1000, 1)))[-1]["ordered"]).ravel()
    assert stats.kstest(positions, stats.uniform(lowest, lot).cdf).pvalue > 0.01
