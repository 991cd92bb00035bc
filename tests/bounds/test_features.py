"""Bounds and baselines beyond the paper's model, against closed forms and published optima."""

import numpy as np
import pytest
from hypothesis import given, settings
from scipy import stats

from ato_gym import (
    Poisson,
    Seasonal,
    State,
    System,
    baselines,
    bounds,
    compare,
    evaluate,
    load,
    rollout,
)
from ato_gym.baselines.ordering.single_items import solved_rule
from ato_gym.benchmark import random_system, suite
from ato_gym.bounds.itemwise import iteration
from ato_gym.bounds.itemwise.item import Item
from ato_gym.bounds.itemwise.iteration import solve
from ato_gym.bounds.relaxations import waiting_system
from tests import twins
from tests.strategies import systems_with_features

pytestmark = pytest.mark.filterwarnings("ignore")
ITEM = System([[1]], [3], [1], [9], Poisson([5]))
USAGE = np.arange(150)


def least_cost(chances):
    return min(chances @ np.maximum(y - USAGE, 9 * (USAGE - y)) for y in USAGE)


def closed_forms():
    late = np.array([0.5, 0.2, 0.3])
    at_most = [np.prod(np.cumsum(late)[j:]) for j in range(3)]
    windows = [stats.poisson(5 * (3 + extra)).pmf(USAGE) for extra in range(4)]
    yield ITEM.replace(delays=[late]), least_cost(np.diff(at_most, prepend=0) @ windows[:3])
    yield ITEM.replace(order_every=4), least_cost(np.mean(windows, axis=0))
    factors = np.array([1, 1.05, 1.1, 1, 0.95, 0.9, 0.95])
    means = [5 * np.roll(factors, -phase)[:3].sum() for phase in range(7)]
    seasonal = ITEM.replace(demand=Seasonal(ITEM.demand, factors))
    yield seasonal, np.mean([twins.newsvendor_cost(mean, 1, 9) for mean in means])


@pytest.mark.parametrize(
    ("system", "optimum"), list(closed_forms()), ids=["delays", "days", "season"]
)
def test_one_item_agrees_with_its_closed_form(system, optimum):
    assert bounds.tightest(system).value == pytest.approx(optimum, rel=3e-3)
    assert solve(Item(system, 0, 9.0, informed=True), 1e9).value == pytest.approx(optimum, rel=1e-3)
    dual = bounds.dual(system, iterations=64)
    assert abs(dual.value - optimum) < 2 * dual.error + 1e-3 * optimum
    for score in compare(system, {k: baselines.make(k, system) for k in ("iss", "best")}).values():
        assert abs(score.cost - optimum) < 2 * score.error and not score.run_warnings


@pytest.mark.parametrize(
    ("mean", "s", "big_s"), [(10, 6, 40), (25, 19, 56), (50, 42, 108), (64, 55, 74)]
)
def test_zheng_and_federgruen(mean, s, big_s):
    member = suite("beyond")[f"zheng-federgruen-{mean}"]
    assert bounds.tightest(member.system).value == pytest.approx(member.published_optimum, abs=6e-4)
    policy = baselines.make("best", member.system)
    score = evaluate(member.system, policy)
    assert abs(score.cost - member.published_optimum) < 2 * score.error + 5e-4
    assert policy.levels == big_s and (mean > 10 or policy.ordering.reorder_points == s)


BEST_BASE_STOCKS = {
    4: (4.16, 4.64, 4.98, 5.20),
    9: (5.55, 6.32, 6.86, 7.27),
    19: (6.73, 7.84, 8.60, 9.23),
}


@pytest.mark.parametrize("lead", [2, 3, 4, 5])
@pytest.mark.parametrize("loss", BEST_BASE_STOCKS)
def test_zipkin(loss, lead):
    member = suite("beyond")[f"zipkin-{loss}-{lead}"]
    system, optimum = member.system, member.published_optimum
    scores = compare(system, {name: baselines.make(name, system) for name in ("best-ibs", "best")})
    base_stock, best = scores.values()
    assert abs(base_stock.cost - BEST_BASE_STOCKS[loss][lead - 2]) < 2 * base_stock.error + 0.005
    assert optimum - 0.005 - 2 * best.error < best.cost < 1.02 * optimum
    waiting = bounds.tightest(waiting_system(system)).value
    assert waiting == pytest.approx(twins.newsvendor_cost(5 * lead, 1, loss / lead))
    assert waiting < optimum == pytest.approx(bounds.tightest(system).value, abs=0.005)


def plain_optimum(system):
    """Of one item with a lead time of 1, by value iteration over every request in every period."""
    positions, demands, twin = np.arange(-120, 80), np.arange(45), twins.Beyond(State(system))
    periods = []
    for twin.time in range(system.cycle):
        orders = np.unique([twin.accept(0, request) for request in range(70)])
        mean = system.demand.means[(twin.time + 1) % system.demand.cycle, 0]
        periods.append((orders, stats.poisson(mean).pmf(demands)))
    after, values = positions[:, None] - demands, np.zeros(len(positions))
    for _ in range(1500 // system.cycle):
        before = values
        for orders, chances in periods[::-1]:
            following = values[np.maximum(after - positions[0], 0)]
            staying = (np.maximum(after, -9 * after) + following) @ chances
            reached = np.append(staying, np.full(90, np.inf))[
                np.arange(len(values))[:, None] + orders
            ]
            values = (reached + system.order_costs[0] * (orders > 0)).min(axis=1)
    return (values - before)[120] / system.cycle


@pytest.mark.parametrize(
    "changes",
    [
        {"pack_sizes": 7},
        {"minimum_orders": 11},
        {"capacities": 6},
        {"minimum_orders": 7, "pack_sizes": 3, "capacities": 16, "order_costs": 12},
        {"order_every": 2, "capacities": 13, "demand": Seasonal(Poisson([5]), [0, 2.2, 0.8])},
    ],
)
def test_the_bound_of_one_item_is_its_optimum_under_order_rules(changes, monkeypatch):
    system = ITEM.replace(lead_times=[1], **changes)
    optimum = plain_optimum(system)
    assert bounds.tightest(system).value == pytest.approx(optimum, rel=1e-3)
    # A range that is far too narrow must lose, and never gain.
    monkeypatch.setattr(
        iteration, "_range", lambda item, levels: range(levels.min() - 2, levels.max() + 3)
    )
    assert solve(Item(system, 0, 9.0), 1e8).value <= optimum * (1 + 1e-9)


def test_a_policy_that_learns_from_long_delays_does_not_beat_the_bound():
    """Delays are 0 or 12, so an order that is overdue says much about the next periods."""
    system = System([[1]], [1], [1], [1], Poisson([20]), delays=[[0.97, *[0] * 11, 0.03]])
    assert Item(system, 0, 1.0, informed=True).weights.sum() < 0.3
    score = evaluate(system, baselines.make("iss", system), precision=0.01)
    assert twins.newsvendor_cost(20, 1, 1) - 1e-6 <= bounds.tightest(system).value < score.cost


@settings(max_examples=12)
@given(systems_with_features())
def test_no_bound_exceeds_the_cost_of_a_policy(system):
    bound = bounds.tightest(system, iterations=8)
    policies = {"iss": baselines.make("iss", system)}
    for with_lots in (False, True):
        policies[with_lots] = baselines.make(solved_rule(system, with_lots), system)
    for score in compare(system, policies, precision=0.02).values():
        assert 0 <= bound.value < score.cost + 2 * (score.error + bound.error)


@pytest.mark.parametrize("name", ["w-order-days", "w-order-costs", "w-delays"])
def test_the_bound_rises_above_the_plain_one(name):
    assert bounds.tightest(name, iterations=64).value > 1.07 * bounds.tightest("w").value


def test_losing_every_sale_is_not_undercut_by_order_costs():
    system = System([[1]], [2], [1], [0], Poisson([5]), lost_sale_costs=4, order_costs=1000)
    assert bounds.tightest(system).value <= 20


@pytest.mark.parametrize("name", ["w-season", "w-lost-sales"])
@pytest.mark.parametrize("bound", [bounds.c_star, bounds.multistage, bounds.split])
def test_a_bound_that_does_not_hold_is_refused(bound, name):
    with pytest.raises(ValueError, match=r"does not hold under .*use bounds\.tightest"):
        bound(name)


@pytest.mark.parametrize(
    ("policy", "name", "instead"),
    [
        ("sp", "w-delays", "coordinated"),
        ("iss+fifo", "w-lost-sales", "lp"),
        ("s-S", "w", "best-ibs"),
        ("capped", "w-packs", "best-ibs"),
    ],
)
def test_a_rule_that_does_not_fit_names_one_that_does(policy, name, instead):
    with pytest.raises(ValueError, match=f"use .*{instead}"):
        baselines.make(policy, name)


def test_the_papers_levels_ignore_the_features():
    for name in ("w-order-days", "w-delays", "w-season", "w-order-costs"):
        assert (baselines.make("ibs", name).levels == baselines.make("ibs", "w").levels).all()


def test_lost_units_are_not_replaced():
    run = rollout(
        "w-lost-sales", baselines.make("base-stock", "w-lost-sales", levels=[30, 4, 5]), 80
    )
    assert run.lost[30:].any() and (run.ordered[30:] == run.served[30:] @ load("w").bom.T).all()


def test_random_systems_draw_the_features_on_top_of_their_plain_ones():
    mixes = [random_system(seed, features=True) for seed in range(30)]
    assert len({name for system in mixes for name in system.features}) == 8
    named = random_system(3, features=["delays", "capacities"])
    assert named.features == ("capacities", "delays")
    assert named.replace(delays=None, capacities=None) == random_system(3)


def test_a_delay_that_suits_the_season_is_not_left_out_beside_order_days():
    """Orders come three periods late, just when the customers do. A punctual one would wait."""
    demand = Seasonal(Poisson([5]), [4, 0, 0, 0])
    system = System([[1]], [1], [1], [9], demand, order_every=4, delays=[0, 0, 0, 1])
    score = evaluate(system, baselines.make("iss", system))
    assert bounds.dual(system, iterations=8).value < score.cost
    assert bounds.tightest(system, iterations=8).value == pytest.approx(
        score.cost, abs=2 * score.error
    )
