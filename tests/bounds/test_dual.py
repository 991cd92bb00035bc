"""The dual bound, against known optima and known policies."""

import numpy as np
import pytest
from hypothesis import given, settings

from ato_gym import Poisson, System, baselines, bounds, evaluate, load
from ato_gym.benchmark import suite
from ato_gym.bounds import multi_stage, ranking
from ato_gym.bounds.duality.prices import PricingRule, price
from ato_gym.bounds.duality.windows import Windows
from ato_gym.bounds.program import Program
from ato_gym.intervals import half_width
from ato_gym.runtime import effort
from tests import twins
from tests.reference import PUBLISHED, agree
from tests.strategies import odd_systems, systems

NO_ROOM = System(load("w").bom, [2, 1, 1], [1, 1, 1], [0.01, 0.01], Poisson([1, 1]))


def without_excess(system, samples=8, outcomes=4096):
    """The bound Σ Cov(π, X) alone, and its half-width."""
    program, rng = Program.of(system, system.components_in_use), np.random.default_rng(0)
    values = [
        price(
            program,
            Windows(program, outcomes, program.baskets.sample, rng),
            PricingRule.without_excess(program),
        ).value
        for _ in range(samples)
    ]
    return np.mean(values), half_width(values)


@pytest.fixture
def small_samples(monkeypatch):
    monkeypatch.setattr(effort, "_DUAL_OUTCOMES", (2048, 2048))


@pytest.mark.parametrize(("system", "optimum"), [(row[0], row[2]) for row in PUBLISHED])
def test_it_is_the_published_optimum_of_a_serial_system(system, optimum):
    bound = bounds.dual(system, iterations=400)
    assert agree(bound.value, bound.error, optimum) and 0 < bound.error < 0.005 * optimum


def test_it_is_the_newsvendors_cost():
    bound = bounds.dual(System([[1]], [1], [1], [4], Poisson([6])))
    assert agree(bound.value, bound.error, 3.570107)


def test_where_room_runs_out_it_stays_below_buying_on_arrival():
    # Each product waits two periods, at 0.01. Unchecked prices would claim 0.74. The first figure
    # does not pass the cap that `dual` puts on its result.
    value, error = without_excess(NO_ROOM)
    assert value - error <= 0.04
    program = Program.of(NO_ROOM, np.arange(3))
    windows = Windows(program, 20_000, program.baskets.sample, np.random.default_rng(1))
    assert price(program, windows, PricingRule(program.costs, np.full(2, 0.1))).value <= 0.04
    assert 0 < bounds.dual(NO_ROOM).value <= 0.04


@settings(max_examples=30)
@given(odd_systems())
def test_it_never_exceeds_dedicated_stocks(system):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(effort, "_DUAL_OUTCOMES", (2048, 2048))
        bound = bounds.dual(system, seed=1)
    assert bound.value - 2 * bound.error <= twins.dedicated_cost(system) * (1 + 1e-9)


@settings(max_examples=15)
@given(systems(most=3, longest=3))
def test_it_never_exceeds_a_simulated_policy(system):
    bound = bounds.dual(system, iterations=1)
    score = evaluate(system, baselines.make("sp+lookahead", system), copies=256, periods=200)
    assert bound.value <= score.cost + 2 * np.hypot(bound.error, score.error) + 1e-9


@settings(max_examples=20)
@given(systems(most=3, longest=3))
def test_prices_without_excess_never_exceed_the_multistage_bound(system):
    (value, error), multistage = without_excess(system), bounds.multistage(system, iterations=60)
    assert value <= multistage.value + 2 * np.hypot(error, multistage.error) + 1e-6


def test_its_interval_covers_its_long_run_value(small_samples):
    found = [bounds.dual("w", seed=seed) for seed in range(100, 200)]
    long_run = np.mean([bound.value for bound in found])
    # Fewer than 88 of 100 has a chance of 0.2% at a true 95%.
    assert sum(abs(bound.value - long_run) <= bound.error for bound in found) >= 88


def test_more_iterations_narrow_it_and_threads_change_nothing(monkeypatch):
    def fresh(threads):
        monkeypatch.setenv("ATO_GYM_THREADS", threads)
        names = [f"{threads}-{k}" for k in range(3)]  # so that nothing is remembered
        return bounds.dual(load("w").replace(components=names))

    one, two = fresh("1"), fresh("2")
    assert (one.value, one.error) == (two.value, two.error)
    assert bounds.dual("w", iterations=1000).error < 0.6 * one.error


def test_excess_lifts_it_above_perfect_allocation():
    bound = bounds.tightest("m")
    assert bound.method == "dual, sampled"
    assert bound.value - bound.error > bounds.multistage("m").value


@pytest.mark.parametrize(("name", "least"), [("size-20", 362), ("size-45", 960)])
def test_the_large_members_of_the_suite(name, least):
    member = suite()[name]
    assert bounds.dual(member.system).value >= least and member.bound.value >= least


def test_on_a_large_system_tightest_needs_no_other_method(monkeypatch):
    def refuse(system, sampling):
        raise AssertionError("a method with no prospect was computed")

    for other in ("multistage", "split"):
        monkeypatch.setitem(ranking.METHODS, other, ranking.METHODS[other]._replace(compute=refuse))
    assert bounds.tightest(suite()["size-45"].system).method == "dual, sampled"


def test_tightest_keeps_sddp_where_the_dual_bound_is_loose():
    rng, n, m = np.random.default_rng(0), 9, 3
    bom = rng.choice([0, 1, 2], (n, m), p=[0.5, 0.4, 0.1])
    bom[np.arange(n), rng.integers(m, size=n)] = 1
    figures = rng.integers(1, 8, n), rng.integers(1, 4, n), rng.integers(2, 25, m)
    system = System(bom, *figures, Poisson(rng.uniform(1, 5, m)))
    assert not multi_stage.is_exact(system)
    assert bounds.tightest(system).value > 1.1 * bounds.dual(system).value
