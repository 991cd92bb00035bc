"""One kit's prices by the merit order, against the linear program that they solve."""

import numpy as np
import pytest
from scipy.optimize import linprog

from ato_gym.bounds.duality.merit_order import (
    OUTCOME,
    RISE,
    THRESHOLD,
    spend,
    steps_above,
    usage_in,
)

# The kit goes into these of seven products, in these quantities.
PRODUCTS, QUANTITIES = np.array([0, 1, 3, 4, 5, 6]), np.array([1.0, 2, 1, 3, 1, 2])


def sample(seed, outcomes=40):
    """Demand, what is left of the budgets, and κ. Some budgets are spent, and some rooms tie."""
    rng = np.random.default_rng(seed)
    demand = rng.poisson(2, (outcomes, 7)).astype(float)
    return demand, rng.integers(0, 7, demand.shape).astype(float), rng.uniform(0, 1, 7)


def steps_of(demand, unspent, spare, floor=-np.inf):
    usage = usage_in(demand, PRODUCTS, QUANTITIES)
    return steps_above(floor, usage, demand, unspent, PRODUCTS, QUANTITIES, spare)


def best_price(level, demand, unspent, spare):
    """The π of max π·(X − y) − Σ e_i·(D_i + κ_i), with a_i·π − e_i ≤ unspent_i and π, e ≥ 0."""
    shortage = demand[PRODUCTS] @ QUANTITIES - level
    costs = np.append(-shortage, (demand + spare)[PRODUCTS])
    solved = linprog(costs, np.column_stack([QUANTITIES, -np.eye(6)]), unspent[PRODUCTS])
    assert solved.success
    return solved.x[0]


@pytest.mark.parametrize("level", [0.5, 7.5, 15.5, 24.5])
def test_the_steps_above_a_level_add_up_to_the_price_that_highs_finds(level):
    demand, unspent, spare = sample(0)
    expected = [best_price(level, *each, spare) for each in zip(demand, unspent, strict=True)]
    steps = steps_of(demand, unspent, spare)
    taken = steps[steps[:, THRESHOLD] > level]
    prices = np.bincount(taken[:, OUTCOME].astype(int), taken[:, RISE], len(demand))
    assert prices == pytest.approx(expected, abs=1e-9) and any(expected)


def test_the_staircase_of_one_outcome_worked_by_hand():
    # The usage is 3 + 2·1 + 4 = 9. Product 2 has no room and absorbs 4.5 units for nothing. Product
    # 1 has the room 4 / 2 and absorbs 2·1.5 more. Then the price rises to product 0's room of 5.
    demand, unspent = np.array([[3.0, 1, 4]]), np.array([[5.0, 4, 0]])
    kit = np.arange(3), np.array([1.0, 2, 1])
    steps = steps_above(-np.inf, usage_in(demand, *kit), demand, unspent, *kit, np.full(3, 0.5))
    assert steps[:, [THRESHOLD, RISE]].tolist() == [[4.5, 2], [1.5, 3]]


@pytest.mark.parametrize("floor", [0.0, 12.0, 20.0])
def test_a_floor_leaves_out_only_the_steps_at_or_below_it(floor):
    demand, unspent, _ = sample(1)
    spare = np.ones(7)  # whole thresholds, so that some lie right at the floor
    steps = steps_of(demand, unspent, spare)
    expected = steps[steps[:, THRESHOLD] > floor]
    assert steps_of(demand, unspent, spare, floor).tolist() == expected.tolist()


def test_with_all_steps_of_a_large_sample_each_price_reaches_its_highest_room():
    demand, unspent, spare = sample(2, outcomes=3000)
    steps = steps_of(demand, unspent, spare)
    prices = np.bincount(steps[:, OUTCOME].astype(int), steps[:, RISE], len(demand))
    assert prices == pytest.approx((unspent[:, PRODUCTS] / QUANTITIES).max(axis=1))


def test_with_endless_spare_units_no_price_exceeds_any_room():
    demand, unspent, _ = sample(3)
    steps = steps_of(demand, unspent, np.full(7, np.inf))
    prices = np.bincount(steps[:, OUTCOME].astype(int), steps[:, RISE], len(demand))
    assert prices == pytest.approx((unspent[:, PRODUCTS] / QUANTITIES).min(axis=1))


def test_what_the_budgets_cannot_bear_becomes_excess():
    demand, unspent, _ = sample(4)
    prices, row = np.random.default_rng(4).integers(0, 4, len(demand)) / 2, np.zeros(7)
    row[PRODUCTS] = QUANTITIES
    left, excess = unspent - np.outer(prices, row), np.ones(7)
    penalty = spend(prices, demand, unspent, PRODUCTS, QUANTITIES, excess)
    assert unspent == pytest.approx(np.maximum(left, 0))
    assert excess == pytest.approx(1 + np.maximum(-left, 0).sum(axis=0))
    assert penalty == pytest.approx((np.maximum(-left, 0) * demand).sum())
