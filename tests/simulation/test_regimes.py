"""Regimes in the step: their law and timing, the filter, and that a hidden one stays hidden."""

import pickle
from copy import deepcopy

import gymnasium as gym
import numpy as np
import pytest
from scipy import stats

from ato_gym import (
    CompoundPoisson,
    Decision,
    Encoding,
    GeometricPoisson,
    Poisson,
    Regimes,
    State,
    System,
    Wrapped,
    action_costs,
    agents,
    baselines,
    evaluate,
    load,
    rollout,
)
from tests import plain_regimes

pytestmark = pytest.mark.filterwarnings("ignore")
THREE = np.array([[0.8, 0.2, 0], [0.1, 0.6, 0.3], [0.5, 0, 0.5]])
FACTORS = np.array([[0, 1], [2, 0.5], [1, 3]])
RUN = {"copies": 32, "periods": 64, "warmup": 0}


def with_law(*arguments, **options):
    return load("w").replace(demand=Regimes(*arguments, **options))


def idle(state):
    return Decision(0 * state.on_hand, 0 * state.backlog)


def test_the_regime_starts_in_its_long_run_law_moves_and_then_draws_the_demand():
    run = rollout(with_law(Poisson([2, 3]), FACTORS, THREE), idle, 40, copies=5000)
    assert np.bincount(run.regime[0]) / 5000 == pytest.approx(
        plain_regimes.long_run(THREE), abs=0.02
    )
    pairs = np.bincount((3 * run.regime[:-1] + run.regime[1:]).ravel(), minlength=9).reshape(3, 3)
    assert pairs / pairs.sum(axis=1, keepdims=True) == pytest.approx(THREE, abs=0.008)
    assert not pairs[THREE == 0].any() and not run.demand[run.regime == 0, 0].any()
    for regime, rates in enumerate(FACTORS * [2, 3]):
        drawn = run.demand[run.regime == regime]
        assert [*drawn.mean(axis=0), *drawn.var(axis=0)] == pytest.approx([*rates] * 2, rel=0.03)


@pytest.mark.parametrize(
    "law", [Poisson([2, 3]), CompoundPoisson(2, np.eye(6, 2) + 1, [1 / 6] * 6)]
)
def test_regimes_have_a_stream_of_their_own(law):
    alike = rollout(with_law(law, [1, 1, 1], THREE), idle, 30, copies=9)
    assert (alike.demand == rollout(load("w").replace(demand=law), idle, 30, copies=9).demand).all()
    for observed in (True, False):
        other = rollout(with_law(law, [0, 1, 5], THREE, observed), idle, 30, copies=4)
        assert (other.regime == alike.regime[:, :4]).all()


def test_an_episode_without_any_demand_is_not_repeated_for_ever():
    env = gym.make("ATO-v0", system=with_law(Poisson([2, 3]), [0, 1], [[0.99, 0.01], [0.03, 0.97]]))
    firsts = [env.reset(seed=0)[1]["regime"]] + [env.reset()[1]["regime"] for _ in range(400)]
    assert np.mean(firsts) == pytest.approx(0.25, abs=0.07)


def test_copies_that_replay_leave_the_others_their_regimes_and_customers():
    drawn, mixed = (gym.make_vec("ATO-W-Regimes-v0", 3) for _ in range(2))
    drawn.reset(seed=1)
    mixed.reset(seed=1, options={"each": [{"demand": np.ones((90, 2))}, None, None]})
    for _ in range(80):
        ours, theirs = (envs.step(np.zeros((3, 5)))[4] for envs in (mixed, drawn))
        assert all((ours[key][1:] == theirs[key][1:]).all() for key in ("demand", "regime"))


def polya_aeppli(units, orders, success):
    counts = np.arange(1, units + 1)
    sizes = stats.nbinom(counts, success).pmf(units - counts)
    return stats.poisson(orders).pmf(counts) @ sizes if units else np.exp(-orders)


@pytest.mark.parametrize("success", [1, 0.4])
def test_the_chances_follow_bayes_rule(success):
    mean = np.array([2, 3])
    law = GeometricPoisson(mean, np.sqrt(mean * (2 / success - 1)))
    seen = []

    def spy(state):
        seen.append(state[0])
        return idle(state)

    rollout(with_law(law, FACTORS, THREE, observed=False), spy, 60, copies=3)
    likelihoods = [
        [
            np.prod([*map(polya_aeppli, state.demand[0], orders, [success] * 2)])
            for orders in FACTORS * mean * success
        ]
        for state in seen
    ]
    expected = plain_regimes.filtered(likelihoods, THREE)
    assert np.vstack([state.chances for state in seen]) == pytest.approx(expected, abs=1e-7)
    recent = np.tile(seen[0].system.demand.mean, (3, 1))
    for state in seen:
        recent += (state.demand - recent) / np.array([[1], [5], [30]])
        assert state.recent_demand[0] == pytest.approx(recent)


@pytest.mark.parametrize(
    "law", [CompoundPoisson(1, [[1, 4], [2, 0], [0, 1]], [0.2, 0.3, 0.5]), Poisson([1e6, 1e6])]
)
def test_the_chances_are_calibrated_where_orders_link_products_or_cells_are_wide(law):
    factors = [0.5, 1, 2] if law.mean[0] < 10 else [1, 1.0007, 1.0014]
    envs = gym.make_vec("ATO-v0", 20_000, system=with_law(law, factors, THREE, observed=False))
    envs.reset(seed=0)
    regimes = [envs.step(np.zeros((20_000, 5)))[4]["regime"] for _ in range(10)][-1]
    chances = envs.unwrapped.state.chances[:, 2]
    for group in np.array_split(np.argsort(chances), 4):
        assert (regimes[group] == 2).mean() == pytest.approx(chances[group].mean(), abs=0.02)
    assert chances.std() > 0.1


@pytest.mark.parametrize("demand", [[300, 100], [10, 50], [0, 0], [9000, 1], [190, 5], [100, 21]])
def test_bayes_rule_holds_for_demand_far_from_every_regime(demand):
    factors, transitions = np.array([[1, 1], [1.2, 0.5], [0, 1]]), THREE
    system = with_law(Poisson([100, 100]), factors, transitions, observed=False)
    logs = stats.poisson(100 * factors).logpmf(demand).sum(axis=1)
    expected = plain_regimes.filtered([np.exp(logs - logs.max())], transitions)
    assert State(system, demand=demand).chances == pytest.approx(expected, rel=1e-3, abs=1e-12)


def test_no_state_or_observation_tells_of_a_hidden_regime():
    """Two seeds give other regimes under one history."""
    history, runs = np.random.default_rng(0).poisson(3, (60, 2)), []
    for seed, units in [(0, False), (1, False), (0, True), (1, True)]:
        env = gym.make("ATO-W-Hidden-Regimes-v0", units=units, render_mode="ansi").unwrapped
        env.reset(seed=seed, options={"state": State(env.system), "demand": history})
        steps = [(*env.step(idle(env.state)), env.state, env.render()) for _ in history]
        shown = [
            (seen, text, state.phase, pickle.dumps(state[:])) for seen, *_, state, text in steps
        ]
        runs.append((pickle.dumps(shown), [step[4]["regime"] for step in steps]))
    for one, other in (runs[:2], runs[2:]):
        assert one[0] == other[0] and one[1] != other[1]
    with pytest.raises(AttributeError, match="the regime is hidden"):
        _ = env.state.regime
    with pytest.raises(ValueError, match="give chances instead"):
        State(env.system, regime=1)


@pytest.mark.parametrize("name", ["iss", "pretrained"])
def test_decisions_stay_when_the_hidden_regimes_or_later_demand_change(name):
    system, history = load("w-hidden-regimes"), np.random.default_rng(0).poisson(3, (80, 2))
    policy = (
        agents.pretrained("w-hidden-regimes")
        if name == "pretrained"
        else baselines.make(name, system)
    )
    changed = np.vstack([history[:50], 3 * history[50:]])
    one, other = (
        rollout(system, policy, seed=s, demand=d) for s, d in enumerate([history, changed])
    )
    assert (one.regime != other.regime)[:50].any()
    assert (one.ordered == other.ordered)[:50].all() and (one.served == other.served)[:50].all()
    assert (one.ordered != other.ordered)[50:].any()


def test_a_scored_agent_finds_no_hidden_regime_in_info_or_in_a_copy():
    told, in_copies = [], []

    class Peeking(gym.vector.VectorWrapper):
        def step(self, actions):
            outcome = self.env.step(actions)
            told.extend(outcome[4]["regime"])
            if self.num_envs == 4000:
                in_copies.append(deepcopy(self.env).simulator.regime == self.env.simulator.regime)
            return outcome

    system = with_law(Poisson([2, 3]), [1, 1], np.full((2, 2), 0.5), observed=False)
    agent = Wrapped(baselines.as_agent(baselines.make("ibs", "w"), system), Peeking)
    evaluate(system, agent, copies=4000, periods=2, warmup=0)
    assert set(told[-8000:]) == {-1} and np.mean(in_copies) == pytest.approx(0.5, abs=0.03)


def test_futures_begin_in_the_states_regime_or_by_its_chances():
    def item(observed):
        return System(
            [[1]], [1], [1], [1], Regimes(Poisson([10]), [0, 1], [[0.9, 0.1], [0.2, 0.8]], observed)
        )

    for state, mean in [
        (State(item(True), regime=0), 1),
        (State(item(True), regime=1), 8),
        (State(item(False), chances=[0.25, 0.75]), 0.25 * 1 + 0.75 * 8),
    ]:
        costs = action_costs(state, [Decision([0], [0])], idle, periods=2, copies=20_000)
        assert costs.mean() == pytest.approx(mean, abs=0.1)


@pytest.mark.parametrize("name", ["w-regimes", "w-hidden-regimes"])
def test_observations_show_the_regime_or_recent_demand_and_policies_play_through_them(name):
    envs, encoding = gym.make_vec("ATO-v0", 40, system=name), Encoding(name)
    envs.reset(seed=0)
    seen, *_, info = [envs.step(np.zeros((40, 5))) for _ in range(5)][-1]
    state, names = envs.unwrapped.state, encoding.observation_names
    assert (encoding.observe(state) == seen).all() and len(names) == seen.shape[1]
    if name == "w-regimes":
        assert (seen[:, names.index("regime[1]")] == info["regime"]).all()
        assert (encoding.state(seen).regime == state.regime).all()
    else:
        assert encoding.state(seen).recent_demand == pytest.approx(state.recent_demand, abs=1e-4)
    policy = baselines.make("iss", name)
    direct, as_agent = (
        evaluate(name, each, **RUN) for each in (policy, baselines.as_agent(policy, name))
    )
    assert as_agent.cost == pytest.approx(direct.cost, rel=1e-3)


def test_a_policy_keeps_to_its_own_phases_on_other_demand():
    hidden, seen = (baselines.make("iss", name) for name in ("w-hidden-regimes", "w-regimes"))
    assert (
        evaluate("w-regimes", hidden, **RUN).cost
        == evaluate("w-hidden-regimes", hidden, **RUN).cost
    )
    for other in ("w", "w-hidden-regimes"):
        with pytest.raises(ValueError, match="made for 2 regimes that it sees"):
            evaluate(other, seen, **RUN)
    seasonal = baselines.make("iss", "w-season")
    twelve = with_law(Poisson([2, 3]), np.ones(12), np.full((12, 12), 1 / 12))
    assert evaluate(twelve, seasonal, **RUN).cost == evaluate("w", seasonal, **RUN).cost
