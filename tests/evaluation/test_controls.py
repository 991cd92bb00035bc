"""Control variates leave the mean alone, and take most of the noise out."""

import numpy as np
import pytest
from hypothesis import given, settings
from scipy import stats

from ato_gym import Decision, Poisson, System, baselines, evaluate
from ato_gym.evaluation.controls import apply_control_variates
from ato_gym.evaluation.run import Run
from ato_gym.evaluation.tally import simulate
from ato_gym.intervals import half_width
from ato_gym.simulation.playing import start
from tests.strategies import seeds, systems

pytestmark = pytest.mark.filterwarnings("ignore")


class Erratic:
    """Levels that follow the last demand, the clock and chance, and reach below every table."""

    def __init__(self, system):
        self.system = system

    def reset(self, copies, rng):
        self.rng = rng

    def __call__(self, state):
        usage = state.demand @ self.system.bom.T
        swing = self.rng.integers(-12, 6, usage.shape) + state.time[:, None].astype(int) % 3
        levels = self.system.lead_time_usage.astype(int) + 2 * usage + swing
        return Decision(np.maximum(levels - state.position, 0), state.backlog)


def assert_mean_zero(system, review):
    """In a run so short that a window misplaced by one period would show."""
    run = Run(review, 4000, 3, int(np.ceil(system.lead_times.max())), 0)
    controls = simulate(*start(system, Erratic(system), review, run.copies, 0), run, True).controls
    assert len(controls) == 4
    for control in controls:
        assert abs(control.mean()) <= 2.2 * half_width(control) + 1e-9


@settings(max_examples=15)
@given(systems())
def test_controls_have_the_mean_zero_under_any_policy(system):
    assert_mean_zero(system, "periodic")


def test_so_they_have_under_continuous_review_and_with_quantities():
    assert_mean_zero(System([[3], [2]], [0.5, 1.75], [1, 2], [9], Poisson([4])), "continuous")


@pytest.mark.parametrize("review", ["periodic", "continuous"])
def test_one_component_is_scored_to_a_hundredth_of_a_per_cent(review):
    system, usage = System([[1]], [3], [1], [4], Poisson([2])), np.arange(80)
    exact = stats.poisson(6).pmf(usage) @ np.maximum(8 - usage, 4 * (usage - 8))
    score = evaluate(system, baselines.make("base-stock", system, levels=[8]), review=review)
    assert abs(score.cost - exact) <= 2 * score.error <= 4e-4 * exact
    assert score.holding_cost + score.backlog_cost == pytest.approx(score.cost)
    assert score.costs.mean() == pytest.approx(score.cost)


def test_they_cut_the_interval_of_a_system_with_shared_parts():
    score = evaluate("w", baselines.make("ibs", "w"))
    assert score.error < half_width(score.plain_costs) / 4
    assert abs(score.cost - score.plain_costs.mean()) < 2 * half_width(score.plain_costs)


@pytest.mark.parametrize("sizes", [{"warmup": 1}, {"copies": 8}, {"demand": [[1, 2]] * 9}])
def test_a_run_that_cannot_bear_them_gives_plain_means(sizes):
    score = evaluate("w", baselines.make("ibs", "w"), **({"periods": 9} | sizes))
    assert (score.costs == score.plain_costs).all()


def test_a_skewed_fit_on_few_copies_is_unbiased():
    """Coefficients that were fitted on the same copies would give a mean near 1.8 here."""
    rng = np.random.default_rng(0)
    means = []
    for luck in rng.exponential(size=(3000, 1, 32)):
        means.append(apply_control_variates(luck**2, luck - 1, 1).mean())
    assert abs(np.mean(means) - 2) < 2 * half_width(means)


def test_a_control_that_the_run_has_not_met_is_left_out():
    noise = np.random.default_rng(0).normal(size=(1, 100))
    assert apply_control_variates(10 + noise, noise, 1).std() < 0.02
    assert (apply_control_variates(10 + noise, noise - 3, 1) == 10 + noise).all()


@settings(max_examples=15)
@given(systems(), seeds)
def test_the_short_cut_of_our_own_rules_plays_as_calling_them_does(system, seed):
    for allocation in ("lp", "priority"):
        policy = baselines.make("iss", system, allocation)
        direct, called = (
            evaluate(system, each, copies=4, periods=30, warmup=0, seed=seed)
            for each in (policy, lambda state, policy=policy: policy(state))
        )
        assert (direct.costs == called.costs).all()


def test_a_subclass_or_a_wrapper_of_our_policy_is_really_called():
    ibs = baselines.make("ibs", "w")

    class Idle(baselines.Baseline):
        def __call__(self, state):
            return Decision(super().__call__(state).order, 0 * state.backlog)

    class Proxy:
        def __getattr__(self, name):
            return getattr(ibs, name)

        def __call__(self, state):
            return Decision(ibs(state).order, 0 * state.backlog)

    for policy in (Idle(ibs.ordering, ibs.allocation), Proxy()):
        assert evaluate("w", policy, copies=2, periods=5, warmup=0).overall_fill_rate == 0
