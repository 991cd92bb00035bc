import numpy as np
import pytest
from hypothesis import given

from ato_gym import Poisson, System, backlog_targets, load
from ato_gym.lp.backlog import BacklogLP
from tests import twins
from tests.strategies import seeds, systems


@given(systems(most=7), seeds)
def test_targets_are_the_lexicographically_least_optimum(system, seed):
    balances = np.random.default_rng(seed).integers(-6, 12, (4, len(system.bom))) * system.bom.any(
        axis=1
    )
    for balance, targets in zip(balances, backlog_targets(system, balances), strict=True):
        assert twins.unit_costs(system) @ targets == pytest.approx(
            twins.least_backlog_cost(system, balance), abs=1e-7
        )
        assert targets == pytest.approx(twins.lexicographic_targets(system, balance), abs=1e-5)


@given(systems(most=7), seeds)
def test_duals_are_feasible_and_close_the_gap(system, seed):
    bom, costs = system.bom[system.bom.any(axis=1)], twins.unit_costs(system)
    needs = np.random.default_rng(seed).normal(1, 3, (20, len(bom)))
    values, duals = BacklogLP(bom, costs).duals(needs)
    assert (duals >= 0).all() and (duals @ bom <= costs + 1e-8).all()
    assert (duals * needs).sum(axis=1) == pytest.approx(values)


def test_a_tie_goes_to_the_later_product_inside_and_outside_the_table():
    assert backlog_targets(load("w-equal"), [[3, 0, 0], [3000, 0, 0]]).tolist() == [
        [0, 3],
        [0, 3000],
    ]


def test_no_backlog_is_planned_for_a_product_that_never_sells():
    system = System([[1, 1]], [2], [1], [9, 1], Poisson([2, 0]))
    assert backlog_targets(system, [4]).tolist() == [4, 0]
