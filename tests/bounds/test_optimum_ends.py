"""What the two ends of `bounds.optimum` promise, and what it refuses."""

import pickle

import numpy as np
import pytest
from hypothesis import assume, given

from ato_gym import Poisson, State, System, baselines, bounds, evaluate, load
from ato_gym.baselines.optimal import optimal_within
from ato_gym.bounds import exact, ranking
from ato_gym.bounds.bound import USUAL_SAMPLING
from ato_gym.bounds.exact.bellman import Bellman
from ato_gym.bounds.exact.family import Cut
from ato_gym.bounds.exact.iteration import iterates
from ato_gym.bounds.exact.sizes import first_widths, size_of
from ato_gym.runtime import progress
from ato_gym.runtime.effort import QUICK_OPTIMUM
from tests.bounds.tiny import tiny_systems
from tests.strategies import seeds

any_tiny_system = tiny_systems(loses=False) | tiny_systems(loses=True)


def fresh(name):
    """The member with nothing remembered of it."""
    system = load(name)
    system.derived.clear()
    return system


@given(any_tiny_system)
def test_no_bound_lies_above_it_and_no_policy_below(system):
    found = exact.optimum_of(system, QUICK_OPTIMUM)
    bound = ranking.bound_of_any_size(system, USUAL_SAMPLING)
    assert bound.value - 2 * bound.error <= found.upper * (1 + 1e-9)
    for policy in (baselines.make("iss", system), optimal_within(system, QUICK_OPTIMUM)):
        score = evaluate(system, policy, precision=0.01)
        assert score.cost + 2 * score.error >= found.value * (1 - 1e-9)
    assert score.cost - 2 * score.error <= found.upper * (1 + 1e-9)


@given(any_tiny_system, seeds)
def test_relaxed_tables_are_a_bound_however_narrow(system, seed):
    assume(system.longest_delays.max() <= 1)
    rng = np.random.default_rng(seed)
    brackets = exact.brackets_of(system, QUICK_OPTIMUM)
    for family, bracket in zip(exact.families_of(system), brackets, strict=True):
        widths = np.ceil(bracket.widths * rng.uniform(0.2, 0.8, family.axes)).astype(int)
        widths = np.maximum(widths, system.bom.max())
        bellman = Bellman(family, Cut(widths, np.ones(family.axes, bool)))
        ends = zip(range(300), iterates(bellman, np.zeros(bellman.shape)), strict=False)
        assert max(each.lower for _, each in ends) <= bracket.upper * (1 + 1e-9)


LATE = System([[1], [1]], [2, 1], [1, 2], [9], Poisson([0.7]), delays=[None, [0.5, 0.2, 0.3]])


@pytest.mark.parametrize("system", ["n-mixed", "assembly-order-costs", "zipkin-9-3", LATE])
def test_the_optimal_policy_costs_as_much_in_the_simulator(system):
    policy = pickle.loads(pickle.dumps(baselines.make("optimal", system)))
    score = evaluate(system, policy, precision=0.002)
    assert score.cost == pytest.approx(bounds.optimum(system).upper, abs=2 * score.error)


def test_a_lower_end_that_is_not_proven_says_so_and_is_no_bound():
    found = bounds.optimum(LATE)
    assert not found.is_proven and "converged as the tables widened" in found.method
    assert bounds.tightest(LATE).value < 0.99 * found.value


def test_tightest_is_the_optimum_where_that_is_quick():
    found = bounds.tightest("zipkin-4-2")
    assert round(found.value, 2) == 4.04 and "proven lower end" in found.method
    assert bounds.tightest("small-n").value == pytest.approx(7.826, rel=1e-3)


def test_families_are_solved_apart_and_idle_items_left_out():
    two = System(
        np.eye(4, 3, dtype=int), [2, 1, 3, 9], [1] * 4, [0, 9, 5], Poisson([5, 10, 0]),
        lost_sale_costs=[4, None, None], order_costs=[0, 64, 0, 0],
    )  # fmt: skip
    assert bounds.optimum(two).value == pytest.approx(4.04 + 35.022, abs=0.006)
    score = evaluate(two, baselines.make("optimal", two), precision=0.005)
    assert score.cost == pytest.approx(4.04 + 35.022, abs=2 * score.error)


def test_the_result_does_not_depend_on_the_threads(monkeypatch):
    results = []
    for threads in "13":
        monkeypatch.setenv("ATO_GYM_THREADS", threads)
        results += [bounds.optimum(fresh(name)) for name in ("n-minimums", "zipkin-geometric-9-4")]
    assert [(r.value, r.upper) for r in results[:2]] == [(r.value, r.upper) for r in results[2:]]


def test_it_reports_progress():
    reports = []
    with progress.listening(lambda *report: reports.append(report)):
        bounds.optimum(fresh("n-lost"))
    assert all("the optimum, on" in task and 0 <= share <= 1 for task, share in reports)
    assert max(share for _, share in reports) > 0.8


@pytest.mark.parametrize("name", ["small-m", "n-packs", "n-minimums", "zipkin-4-4"])
def test_the_size_is_known_beforehand(name):
    (family,) = exact.families_of(load(name))
    widths = first_widths(family)
    stocks = Bellman(family, Cut(widths, np.zeros(family.axes, bool))).stocks
    states = len(stocks) * np.prod(widths[len(family.components) :] + 1)
    assert 0.5 < size_of(family, widths).states / states < 2


@pytest.mark.parametrize("make", [bounds.optimum, lambda system: baselines.make("optimal", system)])
def test_a_large_system_is_refused_with_its_size_and_a_remedy(make, monkeypatch):
    monkeypatch.delattr(Bellman, "__init__")  # no table may be built
    with pytest.raises(ValueError, match=r"about \S+ states.*4 GB.*To shrink it, shorten the lead"):
        make("w")
    with pytest.raises(ValueError, match=r"about \d\.\de\+\d+ states"):
        make("size-45")


def test_continuous_review_is_refused():
    with pytest.raises(ValueError, match="whole periods"):
        bounds.optimum(load("small-n").replace(lead_times=[2.5, 1]))
    with pytest.raises(ValueError, match="optimal is for periodic review"):
        baselines.make("optimal", "small-n", review="continuous")


@pytest.mark.parametrize("stock", [20, 500, 10**7])
def test_far_beyond_its_tables_optimal_serves_all_and_buys_nothing(stock):
    system = System([[1, 1], [0, 1]], [2, 1], [1, 0.5], [3, 8], Poisson([0.4, 0.3]))
    backlog = [stock // 4, stock // 3]
    decision = baselines.make("optimal", system)(
        State(system, on_hand=[stock] * 2, backlog=backlog)
    )
    assert decision.serve.tolist() == [backlog] and not decision.order.any()


def test_optimal_orders_for_the_backlog_that_lies_beyond_its_tables():
    system = System([[1]], [1], [1], [9], Poisson([1]))  # the newsvendor's level is 2
    orders = baselines.make("optimal", system)(State(system, backlog=[[300], [1300]])).order
    assert orders[1] - orders[0] == 1000 and orders[0] <= 300 + 2


def test_the_ends_meet_where_stranded_stock_takes_a_dear_lot_to_use_up():
    features = {"lost_sale_costs": [2], "minimum_orders": [30, None]}
    optimum = bounds.optimum(System([[1], [1]], [1, 1], [1, 1], [0], Poisson([0.5]), **features))
    assert optimum.is_tight and optimum.upper == pytest.approx(2 * 0.5, rel=1e-3)  # never buy


def test_tables_stop_widening_when_only_the_neglected_demand_parts_the_ends():
    system = System([[1]], [1], [1], [9], Poisson([0.75]), capacities=[1])
    (bracket,) = exact.brackets_of(system)
    assert bracket.is_final and bracket.widths.max() < 150
