"""A score is right within its interval, or says why it may not be."""

import copy
import pickle

import gymnasium as gym
import numpy as np
import pytest

from ato_gym import (
    CompoundPoisson,
    Decision,
    Discrete,
    GeometricPoisson,
    Poisson,
    System,
    Wrapped,
    baselines,
    evaluate,
    load,
    rollout,
    scenarios,
)
from tests.reference import agree

pytestmark = pytest.mark.filterwarnings("ignore")
LUMPY = System(
    np.eye(14),
    [5, 40] * 7,
    [1, 0.3] * 7,
    [9, 0.3] * 7,
    GeometricPoisson([100, 1] * 7, [10, 30] * 7),
)
RARE_ORDERS = System([[1]], [2], [1], [9], CompoundPoisson(5, [[1], [100_000]], [1 - 2e-7, 2e-7]))
WITH_A_SLOW_MOVER = System(
    [[1, 1, 0], [1, 0, 0], [0, 1, 0], [0, 0, 1]],
    [8, 2, 2, 2],
    [1, 3, 3, 1],
    [12, 3, 1],
    Poisson([2, 3, 0.003]),
)


def forgetful(system):
    """Good base stocks, but the slow mover's part is never ordered."""
    policy = baselines.make("base-stock", system, levels=[45, 6, 6, 0])
    return lambda state: Decision(policy(state).order * [1, 1, 1, 0], policy(state).serve)


def test_the_warm_up_lasts_until_lumpy_slow_movers_have_settled():
    score = evaluate(LUMPY, baselines.make("sp", LUMPY))
    assert agree(score.cost, score.error, 361.27) and score.warnings == ()


def test_a_given_warm_up_that_is_too_short_is_named():
    with pytest.warns(UserWarning, match=r"supply of C\d+ had not settled after a warm-up of 120"):
        score = evaluate(LUMPY, baselines.make("sp", LUMPY), warmup=120, periods=240)
    assert score.cost > 390 and "not settled" in str(score) and "warnings" in repr(score)


def test_a_run_grows_until_it_meets_rare_large_orders():
    score = evaluate(RARE_ORDERS, baselines.make("ibs", RARE_ORDERS), precision=0.1)
    assert agree(score.cost, score.error, 7.669) and score.warnings == ()


def test_a_long_tail_of_orders_that_are_lost_needs_no_endless_run():
    policy = baselines.make("base-stock", "zipkin-geometric-4-11", levels=[40])
    score = evaluate("zipkin-geometric-4-11", policy)
    assert score.run_warnings == () and score.periods < 10_000


def test_rare_large_orders_beyond_a_given_run_are_named():
    score = evaluate(RARE_ORDERS, baselines.make("ibs", RARE_ORDERS), copies=256, periods=100)
    assert score.cost < 6 and "rare orders could add up to 2 " in score.warnings[0]
    assert "below the proven bound 7.669" in score.warnings[-1]


@pytest.mark.parametrize("review", ["periodic", "continuous"])
def test_one_slow_item_that_is_never_ordered_is_unstable(review):
    system = WITH_A_SLOW_MOVER
    if review == "continuous":  # with fewer customers of the others to simulate
        system = system.replace(demand=Poisson([0.02, 0.03, 0.003]))
    score = evaluate(system, forgetful(system), review=review, copies=256)
    assert score.unstable and "the backlog of P3 keeps growing" in score.warnings[0]


def test_a_slow_item_on_its_way_to_a_negative_level_is_not_unstable():
    policy = baselines.make("base-stock", WITH_A_SLOW_MOVER, levels=[45, 6, 6, -3])
    score = evaluate(WITH_A_SLOW_MOVER, policy, copies=256, precision=0.01)
    assert agree(score.cost, score.error, 24.285 + 3.006, 0.024) and score.warnings == ()


def test_one_cheap_part_that_piles_up_is_unstable():
    system = load("w").replace(holding_costs=[1, 1e-6, 3])
    policy = baselines.make("iss", system)
    score = evaluate(system, lambda s: Decision(policy(s).order + [0, 3, 0], s.backlog), copies=64)
    assert score.unstable and "the supply of C2" in score.warnings[0]


@pytest.mark.parametrize("name", scenarios.NAMES)
def test_a_sound_score_has_no_warning(name):
    warnings = evaluate(name, baselines.make("iss", name), seed=3).warnings
    has_no_c_star = name in ("w-season", "w-lost-sales", "w-everything") or "regimes" in name
    assert [text[:21] for text in warnings] == ["there is no gap to C*"] * has_no_c_star


def test_ordering_in_cycles_is_no_drift():
    system = System([[1]], [1], [1], [9], Discrete([[3]], [1]))
    weekly = lambda s: Decision(21 * (s.time % 7 == 0)[:, None], s.backlog)  # noqa: E731
    score = evaluate(system, weekly, periods=140)
    assert (score.cost, score.warmup, score.warnings) == (pytest.approx(9), 50, ())


def test_a_precision_out_of_reach_stays_with_the_score(monkeypatch):
    monkeypatch.setattr("ato_gym.runtime.effort.SCORING", 1e8)
    with pytest.warns(UserWarning, match="out of reach"):
        score = evaluate("w", baselines.make("ibs", "w"), precision=1e-5)
    assert len(score.warnings) == 1 and "out of reach" in score.warnings[0]
    with pytest.raises(ValueError, match="precision is 1e-300"):
        evaluate("w", baselines.make("ibs", "w"), precision=1e-300)


def test_a_policy_that_knows_its_customers_is_told_on():
    system, run = load("newsvendor"), {"copies": 64, "periods": 100}
    demand = rollout(system, baselines.make("ibs", system), 200, copies=64).demand

    def clairvoyant(state):
        coming = demand[state.time[0] + 1 : state.time[0] + 4].sum(axis=0)
        return Decision(np.maximum(coming - state.position, 0), state.backlog)

    score = evaluate(system, clairvoyant, **run)
    assert score.cost == 0 and "below the proven bound 6.45065" in score.warnings[-1]


class Peeking(gym.Wrapper):
    """Notes what a copy says the next demand is, and what it then is."""

    foreseen, seen = [], []

    def __init__(self, env, clone):
        super().__init__(env)
        self.clone = clone

    def step(self, action):
        self.foreseen.append(self._customer(self.clone(self.env).step(action)))
        outcome = self.env.step(action)
        self.seen.append(self._customer(outcome))
        return outcome

    def _customer(self, outcome):
        info = outcome[4]
        return (info["elapsed"],) if "elapsed" in info else tuple(info["demand"])


@pytest.mark.parametrize("clone", [copy.deepcopy, lambda env: pickle.loads(pickle.dumps(env))])
@pytest.mark.parametrize(
    ("review", "demand"),
    [
        ("periodic", None),
        ("periodic", np.random.default_rng(0).poisson(2, (30, 2))),
        ("continuous", None),
    ],
)
def test_a_copy_of_a_scored_environment_does_not_know_the_customers(clone, review, demand):
    agent = baselines.as_agent(baselines.make("iss", "w"), "w", review)
    run = {"review": review, "copies": 2, "periods": 30, "warmup": 0, "demand": demand}
    Peeking.foreseen.clear(), Peeking.seen.clear()
    score = evaluate("w", Wrapped(agent, lambda env: Peeking(env, clone)), **run)
    assert score.cost == evaluate("w", agent, **run).cost
    hits = np.mean([a == b for a, b in zip(Peeking.foreseen, Peeking.seen, strict=True)])
    # Under continuous review most epochs are deliveries, which anyone can foresee.
    assert hits < (0.2 if review == "periodic" else 0.7)


def test_a_replayed_history_has_no_gap():
    score = evaluate("w", baselines.make("ibs", "w"), demand=[[2, 3]] * 50)
    figures = ("gap", "gap_to_tightest", "mismatch", "allocation")
    assert np.isnan([[getattr(score, name), score.error_of(name)] for name in figures]).all()
    assert "not for a history" in score.warnings[0] and "gap to" not in str(score)


def test_costs_too_far_apart_for_a_bound_still_get_a_score():
    system = System([[1]], [1], [1e9], [1], Poisson([2]))
    score = evaluate(system, baselines.make("base-stock", system, levels=[0]))
    assert agree(score.cost, score.error, 2) and np.isnan(score.gap)
    assert "ratio of 1e+08" in score.warnings[0] and "cost per period" in str(score)
