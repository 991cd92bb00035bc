"""The allocation `reserve`, and its tuning."""

import gymnasium as gym
import numpy as np
import pytest
from hypothesis import given

from ato_gym import Poisson, State, System, agents, baselines, compare, load
from ato_gym.baselines.allocation.reserve import Reserve
from ato_gym.baselines.rule import Setting
from tests.strategies import seeds, systems

ONE_PART = System([[1, 1]], [4], [1], [40, 1], Poisson([1, 2]))
N = System([[1, 1], [1, 0]], [3, 2], [1, 3], [12, 3], Poisson([1, 1]))


def rule_with(system, reserves, review="periodic"):
    return Reserve.of(Setting(system, review), np.array(reserves))


@pytest.mark.parametrize(
    ("on_hand", "arriving", "served"),
    [
        (9, [0, 0, 0], [1, 4]),
        (6, [0, 0, 0], [1, 2]),
        (6, [1, 0, 0], [1, 3]),
        (6, [0, 9, 0], [1, 2]),
        (3, [0, 0, 0], [1, 0]),
        (3, [9, 0, 0], [1, 2]),
    ],
)
def test_the_cheap_product_leaves_the_reserve_less_what_arrives_next(on_hand, arriving, served):
    state = State(ONE_PART, on_hand=[on_hand], backlog=[1, 4], pipeline=[[*arriving, 0]])
    assert rule_with(ONE_PART, [[0, 3]])(state).tolist() == [served]


def test_under_continuous_review_nothing_arrives_before_the_next_customer():
    state = State(ONE_PART, on_hand=[6], backlog=[1, 4], pipeline=[[9, 0, 0, 0]])
    assert rule_with(ONE_PART, [[0, 3]], "continuous")(state).tolist() == [[1, 2]]


def test_parts_are_also_kept_for_dearer_customers_who_wait_but_not_for_those_who_leave():
    leaving = N.replace(backlog_costs=[0, 3], lost_sale_costs=[40, None])
    for system, served in ((N, [0, 2]), (leaving, [0, 4])):
        state = State(system, on_hand=[5, 0], backlog=[2, 9])
        assert rule_with(system, [[0, 1], [0, 0]])(state).tolist() == [served]


@given(systems(), seeds)
def test_it_serves_as_a_plain_loop_over_single_units_does(system, seed):
    rng, (n, m) = np.random.default_rng(seed), system.bom.shape
    reserves, slots = rng.integers(0, 4, (n, m)), int(np.ceil(system.lead_times.max()))
    stock, waiting = rng.integers(0, 15, n), rng.integers(0, 5, m)
    pipeline = rng.integers(0, 3, (n, slots))
    state = State(system, on_hand=stock, backlog=waiting, pipeline=pipeline)
    served, owed = np.zeros(m, int), np.zeros(n, int)
    for i in np.argsort(-system.unit_costs.round(9), kind="stable"):
        parts = system.bom[:, i]
        kept = (reserves[:, i] + owed - pipeline[:, 0]).clip(0) * (reserves[:, i] > 0)
        while served[i] < waiting[i] and (stock - parts >= kept)[parts > 0].all():
            stock, served[i] = stock - parts, served[i] + 1
        owed += parts * (waiting[i] - served[i])
    assert rule_with(system, reserves)(state).tolist() == [served.tolist()]


def test_untuned_reserves_are_littlewoods_and_serve_in_the_wrappers():
    # The quantile 1 − 2/41 of a normal with mean and variance 1 is 2.66.
    policy = baselines.make(lambda state: 0 * state.position, ONE_PART, "reserve")
    assert policy.allocation.reserves.tolist() == [[0, 3]]
    quick = Reserve(Setting(ONE_PART.replace(lead_times=[1]), "periodic"))
    assert not quick.reserves.any()
    env = agents.OrderingOnly(gym.make("ATO-v0", system=ONE_PART), "reserve")
    env.reset(seed=0, options={"state": State(ONE_PART, on_hand=[5], backlog=[0, 4])})
    assert env.step(np.zeros(1, np.float32))[4]["served"].tolist() == [0, 2]


def test_levels_and_reserves_are_tuned_together():
    """The pair is that of an independent search over a grid. Without reserves the level is 14."""
    policy = baselines.make("best-ibs", ONE_PART, allocation="reserve")
    assert (policy.levels.tolist(), policy.allocation.reserves.tolist()) == ([13], [[0, 3]])
    assert policy.ordering.are_base_stocks


def test_levels_that_are_given_or_come_from_a_formula_stay():
    given = baselines.make("base-stock", ONE_PART, "reserve", levels=[10])
    assert given.levels.tolist() == [10] and given.allocation.reserves[0, 1] > 0
    assert baselines.make("iss+reserve", ONE_PART).levels == baselines.make("iss", ONE_PART).levels


def test_where_all_customers_wait_caps_go_only_with_reserves():
    assert baselines.make("capped+reserve", ONE_PART).ordering.caps[0] < 10
    for system, allocation in ((ONE_PART, "lp"), ("newsvendor", "reserve")):
        with pytest.raises(ValueError, match="all customers wait here"):
            baselines.make("capped", system, allocation)


def test_products_of_equal_cost_get_no_reserves():
    system = ONE_PART.replace(backlog_costs=[5, 5])
    assert not baselines.make("iss+reserve", system).allocation.reserves.any()


@pytest.mark.parametrize(
    ("ordering", "system", "review"),
    [
        ("best-ibs", ONE_PART, "continuous"),
        ("sp", N.replace(backlog_costs=[60, 1]), "periodic"),
        ("s-S", ONE_PART.replace(order_costs=10), "periodic"),
        ("capped", ONE_PART.replace(backlog_costs=[0, 0], lost_sale_costs=[80, 4]), "periodic"),
    ],
)
def test_reserves_beat_priority_where_costs_differ_widely(ordering, system, review):
    policies = {
        allocation: baselines.make(ordering, system, allocation, review=review, effort=0.2)
        for allocation in ("reserve", "priority")
    }
    ours, theirs = compare(system, policies, review=review, copies=256, periods=200).values()
    assert sum(ours.minus(theirs)) < -0.02 * theirs.cost


def test_a_state_of_another_shape_is_refused():
    with pytest.raises(ValueError, match="was made for 1 components"):
        rule_with(ONE_PART, [[0, 3]])(State(load("w")))
