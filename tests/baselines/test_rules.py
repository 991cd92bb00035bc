import numpy as np
import pytest
from hypothesis import given
from scipy import stats

from ato_gym import (
    Poisson,
    State,
    System,
    backlog_targets,
    baselines,
    bounds,
    compare,
    evaluate,
    load,
    rollout,
)
from tests.reference import BUILT_IN, agree
from tests.strategies import seeds, systems


@pytest.mark.parametrize("name", [name for name, own in BUILT_IN.items() if own["simulated"]])
def test_simulated_costs_agree_with_the_reference(name):
    for rule, expected in BUILT_IN[name]["simulated"].items():
        score = evaluate(name, baselines.make(rule, name))
        assert agree(score.cost, score.error, *expected) and score.error <= 0.003 * score.cost


@pytest.mark.parametrize(
    ("name", "limit"), [("w-symmetric", 0.003), ("assembly", 0.003), ("w", 0.01)]
)
def test_sp_comes_close_to_its_bound(name, limit):
    score = evaluate(name, baselines.make("sp", name), precision=0.0015)
    assert score.cost - score.error <= BUILT_IN[name]["multistage"] * (1 + limit)


@pytest.mark.parametrize(
    ("name", "leads", "costs"), [("n", [2, 5], [10, 8]), ("w", [2, 6, 6], [8, 8])]
)
def test_sp_is_optimal_with_equal_unit_costs_and_a_quick_shared_part(name, leads, costs):
    system = load(name).replace(lead_times=leads, backlog_costs=costs)
    score = evaluate(
        system, baselines.make("sp", system), review="continuous", copies=512, precision=0.005
    )
    assert agree(score.cost, score.error, bounds.multistage(system).value)


def test_best_ibs_searches_past_the_minimiser():
    levels = {
        "found": baselines.make("best-ibs", "m").levels,
        "minimiser": [9, 18],
        "known": [9, 19],
    }
    scores = compare(
        "m", {k: baselines.make("base-stock", "m", levels=v) for k, v in levels.items()}
    )
    assert scores["found"].cost <= scores["known"].cost < 0.98 * scores["minimiser"].cost


def test_iss_levels_are_newsvendor_quantiles():
    # On w, c is (16, 7), and the common part delays the products in the shares 2 to 3.
    shares = 1 - np.array([1, 3, 3]) / [0.4 * 16 + 0.6 * 7, 16, 7]
    assert (baselines.make("iss", "w").levels == stats.poisson.ppf(shares, [40, 4, 6])).all()


@given(systems(most=5), seeds)
def test_lp_allocation_keeps_the_papers_principle(system, seed):
    rng, (n, m) = np.random.default_rng(seed), system.bom.shape
    state = State(system, on_hand=rng.integers(0, 12, (50, n)), backlog=rng.integers(0, 8, (50, m)))
    served = baselines.make("base-stock", system, levels=[0] * n)(state).serve
    targets, left = backlog_targets(system, state.balance), state.on_hand - served @ system.bom.T
    lacks = (left[:, :, None] < system.bom).any(axis=1)
    assert (left >= 0).all() and not served[state.backlog <= targets + 1e-6].any()
    assert ((state.backlog - served <= targets + 1e-6) | lacks).all()


def test_lp_holds_back_what_priority_would_use():
    # c is (23, 6, 4) and Q is (1, 1), so B* is (0, 1, 1): the one C1 is kept for the bundle.
    state = State(load("m"), on_hand=[1, 0], backlog=[1, 1, 0])
    served = [baselines.make("ibs", "m", rule)(state).serve.tolist() for rule in ("lp", "priority")]
    assert served == [[[0, 0, 0]], [[0, 1, 0]]]


@pytest.mark.parametrize(("rule", "served"), [("fifo", [0, 1]), ("fcfs", [0, 0])])
def test_a_blocked_older_order_keeps_its_parts_only_under_fcfs(rule, served):
    w = load("w")
    policy = baselines.make("iss", w, rule)
    policy(State(w, backlog=[1, 0]))
    assert policy(State(w, on_hand=[1, 0, 1], backlog=[1, 1])).serve.tolist() == [served]


@pytest.mark.parametrize("rule", ["fifo", "fcfs"])
def test_the_older_order_goes_first_and_simultaneous_units_are_shuffled(rule):
    w = load("w")
    policy = baselines.make("iss", w, rule)
    policy(State(w, backlog=[0, 1]))
    assert policy(State(w, on_hand=[1, 1, 1], backlog=[1, 1])).serve.tolist() == [[0, 1]]
    served = policy(State(w, on_hand=[1, 1, 1], backlog=[[1, 3]] * 4000)).serve
    assert served.mean(axis=0) == pytest.approx([0.25, 0.75], abs=0.025)


def test_users_rules_combine_with_ours():
    own = baselines.make(lambda s: np.maximum([40, 5, 5] - s.position, 0), "w", lambda s: s.backlog)
    assert (rollout("w", own).cost == rollout("w", baselines.make("ibs+priority", "w")).cost).all()


def test_as_agent_plays_the_same_policy_through_the_default_spaces():
    policy = baselines.make("sp", "w")
    scores = compare(
        "w", {"units": policy, "agent": baselines.as_agent(policy, "w")}, copies=64, periods=200
    )
    assert scores["agent"].cost == pytest.approx(scores["units"].cost, rel=1e-3)


def test_a_rule_that_does_not_fit_names_one_that_does():
    with pytest.raises(ValueError, match="one product.*use sp"):
        baselines.make("rosling", "w")
    with pytest.raises(ValueError, match="single units.*lp or priority"):
        baselines.make("iss+fifo", System([[1]], [1], [1], [1], Poisson([1e6])))
    with pytest.raises(ValueError, match="did you mean 'best-ibs'"):
        baselines.make("bestibs", "w")
    with pytest.raises(ValueError, match="needs levels"):
        baselines.make("base-stock", "w")
