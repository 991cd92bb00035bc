"""Bounds on systems that are far from the textbook's, against policies whose cost is known."""

import numpy as np
import pytest
from hypothesis import given, settings
from scipy import stats

from ato_gym import CompoundPoisson, Poisson, System, bounds, load
from ato_gym.bounds import splitting
from ato_gym.bounds.multi_stage import induction
from ato_gym.bounds.program import Program
from ato_gym.bounds.splitting import shares
from tests import twins
from tests.strategies import odd_systems

BOUNDS = [bounds.c_star, bounds.multistage, bounds.split, bounds.tightest]


@settings(max_examples=30)
@given(odd_systems())
def test_no_bound_exceeds_dedicated_stocks(system):
    known = twins.dedicated_cost(system)
    for bound in (
        bounds.c_star(system),
        bounds.multistage(system, iterations=20),
        bounds.split(system, iterations=20),
    ):
        assert bound.value - bound.error <= known * (1 + 1e-9)


def test_a_valley_beyond_the_first_range_is_found():
    # Making to order costs L·b·μ = 1.4. The lattice has a local minimum of 2.605 nearer to 0.
    system = System([[1, 7], [1, 2]], [2, 2], [10, 10], [1, 0.1], Poisson([0.5, 2]))
    for bound in BOUNDS:
        assert 1.3 < bound(system).value <= 1.4
    assert bounds.tightest(system).error == 0


@pytest.mark.parametrize("reach", [-3.0, 0.0])
def test_the_first_range_of_the_induction_does_not_matter(reach, monkeypatch):
    monkeypatch.setattr(induction, "_FIRST_REACH", reach)
    solved = induction.Induction(Program.of(load("w"), np.arange(3)))
    assert solved.value == pytest.approx(22.38034, rel=1e-6)


@pytest.mark.parametrize("holding", [1e4, 1e6, 9e7])
def test_a_very_dear_part_is_bought_on_arrival(holding):
    system = System(load("w").bom, [2, 2, 2], [holding, 1, 1], [1, 1], Poisson([3, 3]))
    for bound in (bounds.c_star(system), bounds.multistage(system)):
        assert bound.value <= 12 and bound.error == 0
        assert bound.value == pytest.approx(12, rel=1e-5)


@pytest.mark.parametrize("rate", [1e-9, 3, 1e5])
@pytest.mark.parametrize("backlog", [1e-8, 9, 1e8])
def test_a_newsvendor_at_any_ratio_of_costs(rate, backlog):
    system = System([[1]], [30], [1], [backlog], Poisson([rate]))
    expected = twins.newsvendor_cost(30 * rate, 1, backlog)
    for bound in BOUNDS:
        assert expected * (1 - 1e-5) - 1e-13 <= bound(system).value <= expected * (1 + 1e-8)


def test_rare_large_orders_count():
    # Small orders alone cost 5.869 at the level 14, and a large one adds 9 × 100,000 for 2 periods.
    demand = CompoundPoisson(5, [[1], [100_000]], [1 - 2e-7, 2e-7])
    assert bounds.c_star(System([[1]], [2], [1], [9], demand)).value == pytest.approx(7.669, 1e-4)


@pytest.mark.parametrize(
    "system",
    [
        System(load("w").bom, [2, 2, 2], [1e9, 1, 1], [1, 1], Poisson([3, 3])),
        System([[1]], [30], [1], [1e12], Poisson([1e5])),
    ],
)
@pytest.mark.parametrize("bound", BOUNDS)
def test_costs_past_the_stated_ratio_are_refused(system, bound):
    with pytest.raises(ValueError, match=r"P. is 1e\+\d+ and .* is 1; .* ratio of 1e\+08"):
        bound(system)


def test_the_far_tails_of_usage_keep_their_digits():
    law = Poisson([1e5]).baskets.usage(np.ones(1)).pmf(30, 1e-18, noise=1e-16)
    assert law.probabilities == pytest.approx(stats.poisson.pmf(law.values, 3e6), rel=1e-3, abs=0)


def test_a_failure_of_highs_leaves_a_weaker_bound(monkeypatch):
    solve = shares.linprog

    def out_of_iterations(*arguments, **named):
        return solve(*arguments, **named, options={"maxiter": 0, "presolve": False})

    system = load("w").replace(products=["not", "solved before"])
    monkeypatch.setattr(shares, "linprog", out_of_iterations)
    assert 10 < splitting.by_rows(system).value < splitting.by_rows(load("w")).value + 1e-9
