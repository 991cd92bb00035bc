"""Bounds, the optimum, baselines and scores under regimes, against plain value iteration."""

import numpy as np
import pytest
from hypothesis import assume, given, settings

from ato_gym import Poisson, Regimes, System, agents, baselines, bounds, compare, evaluate, load
from ato_gym.bounds import exact
from ato_gym.bounds.bound import Sampling
from ato_gym.bounds.itemwise import random_prices
from ato_gym.bounds.ranking import bound_of_any_size
from ato_gym.bounds.relaxations import seen_system
from tests import plain_regimes
from tests.bounds.tiny import tiny_system
from tests.strategies import seeds, with_regimes

pytestmark = pytest.mark.filterwarnings("ignore")
TWO, SLOW = [[0.95, 0.05], [0.1, 0.9]], [[0.995, 0.005], [0.005, 0.995]]
ROUND = [[0.8, 0.2, 0], [0, 0.7, 0.3], [0.4, 0, 0.6]]


def item(rates, transitions, lead, observed=True, **features):
    law = Regimes(Poisson([1]), rates, transitions, observed)
    return System([[1]], [lead], [1], [9], law, **features)


@pytest.mark.parametrize(
    ("rates", "transitions", "lead", "features", "terms"),
    [
        ([1, 7], TWO, 2, {}, {}),
        ([0, 2, 8], ROUND, 4, {}, {}),
        ([1, 9], TWO, 3, {"order_costs": 60}, {"order_cost": 60}),
        ([2, 6], TWO, 1, {"pack_sizes": 7}, {"orders": range(7, 200, 7)}),
        ([1, 4, 6], ROUND, 2, {"capacities": 6}, {"orders": range(1, 7)}),
    ],
)
def test_one_item_is_solved(rates, transitions, lead, features, terms):
    system = item(rates, transitions, lead, **features)
    truth = plain_regimes.optimal_cost(rates, transitions, lead, 1, 9, **terms)
    for bound in (bounds.tightest(system), bound_of_any_size(system)):
        assert 0.999 * truth < bound.value < truth + 1e-4
    score = evaluate(system, baselines.make("best", system), precision=0.002)
    assert score.cost == pytest.approx(truth, rel=0.005)


def test_long_lots_are_solved_by_policy_iteration():
    system = item([0.05, 0.4], TWO, 1, order_costs=600)
    truth = plain_regimes.optimal_cost([0.05, 0.4], TWO, 1, 1, 9, 600)
    assert 0.999 * truth < bound_of_any_size(system).value < truth + 1e-4


def test_a_chain_of_one_regime_is_the_plain_law():
    plain = load("n")
    one = plain.replace(demand=Regimes(Poisson(plain.demand.mean / 2), [2], [[1]]))
    for bound in (bounds.c_star, bounds.tightest):
        assert bound(one).value == bound(plain).value
    ours, theirs = (evaluate(each, baselines.make("iss", each)) for each in (one, plain))
    assert (ours.cost, ours.gap) == (theirs.cost, theirs.gap)


def test_a_regime_that_is_left_for_good_has_no_cost():
    system = item([30, 3], [[0.99, 0.01], [0, 1]], 2)
    steady = bounds.tightest(system.replace(demand=Poisson([3]))).value
    assert bound_of_any_size(system).value == pytest.approx(steady, rel=1e-5)
    assert evaluate(system, baselines.make("iss", system)).cost == pytest.approx(steady, rel=0.01)


@settings(max_examples=10)
@given(seeds)
def test_no_bound_exceeds_the_optimum_and_its_policy_attains_it(seed):
    system = with_regimes(tiny_system(seed, loses=seed % 3 == 0), seed, observed=True)
    assume(not exact.obstacle(system, 4e8))
    optimum = bounds.optimum(system)
    found = [bound_of_any_size(system), bounds.tightest(with_regimes(system, seed, observed=False))]
    if not system.loses.any():
        found.append(random_prices.bound(seen_system(system), Sampling()))
    assert all(bound.value - 2 * bound.error <= optimum.upper * (1 + 1e-9) for bound in found)
    score = evaluate(system, baselines.make("optimal", system), precision=0.02)
    assert optimum.value - 2 * score.error <= score.cost <= optimum.upper + 2 * score.error


def test_prices_see_no_regime_from_before_a_partners_window():
    """Order days make each part's window the longer one by turns."""
    law = Regimes(Poisson([0.6]), [0, 3], [[0.7, 0.3], [0.6, 0.4]])
    system = System([[1], [1]], [1, 2], [1, 1], [9], law, order_every=[3, 1])
    bound, optimum = bounds.dual(system), bounds.optimum(system)
    assert 0.85 * optimum.value < bound.value < optimum.upper + bound.error


def test_a_hidden_regime_has_the_bound_of_a_seen_one_and_no_optimum():
    hidden, seen = item([1, 7], TWO, 2, observed=False), item([1, 7], TWO, 2)
    assert bounds.tightest(hidden).value == bounds.tightest(seen).value
    score = evaluate(hidden, baselines.make("iss", hidden))
    assert score.reference_cost is None and score.gap_to_tightest > 0
    with pytest.raises(ValueError, match="not solved for under hidden regimes"):
        bounds.optimum(hidden)
    with pytest.raises(ValueError, match="does not hold under regimes"):
        bounds.c_star(seen)


def test_rounding_the_chances_costs_little_against_the_exact_quantile():
    system = item([2, 5], TWO, 3, observed=False)
    cdfs = plain_regimes.window_laws([2, 5], np.array(TWO), 3).cumsum(axis=1)

    def exact_rule(state):
        levels = (state.chances @ cdfs < 0.9).sum(axis=1, keepdims=True)
        return np.maximum(levels - state.position, 0)

    policies = {
        name: baselines.make(rule, system) for name, rule in [("exact", exact_rule), ("iss", "iss")]
    }
    scores = compare(system, policies, precision=0.005)
    assert sum(scores["iss"].minus(scores["exact"])) < 0.004 * scores["exact"].cost


def test_intervals_cover_the_cost_when_a_regime_lasts_200_periods():
    system, truth = (
        item([1, 5], SLOW, 2),
        plain_regimes.base_stock_cost([1, 5], np.array(SLOW), 2, 1, 9, 9),
    )
    policy = baselines.make("base-stock+priority", system, levels=[9])
    run = {"copies": 64, "periods": 200, "warmup": 40}
    scores = [evaluate(system, policy, seed=seed, **run) for seed in range(300)]
    assert 0.91 <= np.mean([abs(score.cost - truth) <= score.error for score in scores]) <= 0.99


def test_the_warm_up_waits_for_stock_that_one_regime_leaves_to_the_next():
    system = item([0, 5], SLOW, 2)
    score = evaluate(system, baselines.make("best-ibs", system), precision=0.01)
    assert score.cost == pytest.approx(bounds.optimum(system).upper, abs=1.5 * score.error)
    hasty = evaluate(system, baselines.make("iss", system), warmup=20, periods=50)
    assert not hasty.unstable
    assert any("a regime is remembered for about 100" in doubt for doubt in hasty.run_warnings)


def test_a_rare_regime_that_a_run_hardly_meets_is_warned_of():
    system = item([1, 200], [[1 - 1e-5, 1e-5], [0.1, 0.9]], 2)
    score = evaluate(system, baselines.make("ibs", system), copies=64, periods=500)
    assert any("meets the regime 1 only" in doubt for doubt in score.run_warnings)


@pytest.mark.parametrize("name", ["w-regimes", "w-hidden-regimes"])
def test_each_rule_beats_the_one_before_and_the_agent_beats_best(name):
    policies = {rule: baselines.make(rule, name) for rule in ("ibs", "iss", "best-ibs", "best")}
    scores = compare(name, policies | {"agent": agents.pretrained(name)}, copies=512, periods=600)
    ranked = list(scores.values())
    assert all(
        sum(better.minus(worse)) < 0 for worse, better in zip(ranked, ranked[1:], strict=False)
    )
    assert scores["agent"].gap_to_tightest > 0
