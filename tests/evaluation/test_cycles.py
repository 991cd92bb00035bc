"""Scores under lots that last long, and under starts that would strand stock.

The true costs come from closed forms. Under a lot of Q the position is uniform over Q values, and
under (s, S) its law follows from the renewal equation.
"""

import warnings

import numpy as np
import pytest
from scipy import stats

from ato_gym import (
    CompoundPoisson,
    Decision,
    Poisson,
    System,
    Wrapped,
    baselines,
    benchmark,
    compare,
    evaluate,
    load,
)
from tests.closed_forms import newsvendor_costs, s_s_cost

pytestmark = pytest.mark.filterwarnings("error")


def item(rate, **terms):
    return System([[1]], [4], [1], [9], Poisson([rate]), **terms)


def base_stocks(system, *levels):
    return baselines.make("base-stock", system, levels=levels)


def in_lots(level, lot):
    def policy(state):
        return Decision(np.ceil(np.maximum(level - state.position, 0) / lot) * lot, state.backlog)

    return policy


def agrees(score, truth):
    return abs(score.cost - truth) <= 2 * score.error and score.error < 0.01 * truth


@pytest.mark.parametrize(("rate", "pack", "truth"), [(20, 2000, 1011.51), (100, 3000, 1525.53)])
def test_a_pack_that_lasts_long(rate, pack, truth):
    system = item(rate, pack_sizes=pack)
    assert agrees(evaluate(system, baselines.make("iss", system)), truth)


def test_a_pack_that_is_just_three_periods_of_steady_demand():
    system = item(10_000, pack_sizes=30_000)
    truth = newsvendor_costs(40_000, 40_000 + np.arange(30_000), 1, 9).mean()
    assert agrees(evaluate(system, base_stocks(system, 40_000), precision=0.009), truth)


def test_given_sizes_are_staggered_too():
    system = item(20, minimum_orders=2000)
    score = evaluate(system, base_stocks(system, 60), copies=512, periods=330, warmup=10)
    assert (score.periods, score.warmup) == (330, 10)
    assert agrees(score, newsvendor_costs(80, 60 + np.arange(2000), 1, 9).mean())


def test_best_under_order_costs_is_the_optimal_s_s_policy():
    system = System([[1]], [2], [1], [9], Poisson([100]), order_costs=10_000)
    policy = baselines.make("best", system)
    (s,), (top,) = policy.ordering.reorder_points, policy.levels
    truth = s_s_cost(100, 2, 1, 9, 10_000, s, top)
    assert agrees(evaluate(system, policy), truth) and truth < 1.002 * 1341.7


@pytest.mark.parametrize(("rate", "lot"), [(20, 100), (20, 2000), (0.5, 40)])
def test_the_lots_of_a_policy_are_found_in_the_run(rate, lot):
    truth = newsvendor_costs(4 * rate, np.arange(lot), 1, 9).mean()
    assert agrees(evaluate(item(rate), in_lots(0, lot)), truth)


def test_the_lots_of_a_policy_under_continuous_review():
    score = evaluate(item(2), in_lots(8, 100), review="continuous", precision=0.009)
    assert agrees(score, newsvendor_costs(8, 8 + np.arange(100), 1, 9).mean())


@pytest.mark.parametrize("every", [3, 60])
def test_a_policy_that_orders_by_the_clock(every):
    level = 20 * (4 + every)

    def policy(state):
        is_day = state.time[:, None] % every == 0
        return Decision(np.maximum(level - state.position, 0) * is_day, state.backlog)

    truth = np.mean([newsvendor_costs(20 * (4 + age), [level], 1, 9) for age in range(every)])
    assert agrees(evaluate(item(20), policy), truth)


def test_two_packs_that_beat():
    """Both positions follow from the demand so far, modulo the packs' least common multiple."""
    system = System([[1], [1]], [2, 2], [1, 1], [3], Poisson([20]), pack_sizes=[200, 210])
    so_far = np.arange(4200)
    first, second = (-10 + (10 - so_far) % pack for pack in (200, 210))
    truth = (newsvendor_costs(40, np.minimum(first, second), 2, 3) + abs(first - second)).mean()
    assert agrees(evaluate(system, base_stocks(system, -10, -10)), truth)


def test_the_packs_of_two_products_do_not_keep_their_start():
    """Each product's part lasts 100 periods, and they share a part that lasts 50. How the three
    lie to each other follows from two totals of demand, which are uniform modulo the pack."""
    bom, pack = np.array([[1, 1], [1, 0], [0, 1]]), 2000
    system = System(bom, [1, 1, 1], [1, 1, 1], [2, 2], Poisson([20, 20]), pack_sizes=pack)
    score = evaluate(system, base_stocks(system, -600, -600, -600))
    totals = np.random.default_rng(0).integers(pack, size=(2, 400_000))
    demand = np.random.default_rng(1).poisson(20, totals.shape)
    short = bom @ demand + 600 - (20 * bom.sum(axis=1)[:, None] + 600 - bom @ totals) % pack
    waiting = np.maximum(short[0], np.maximum(short[1:], 0).sum(axis=0))
    perfect = 4 * waiting - short.sum(axis=0)
    error = np.hypot(score.error_of("perfect_cost"), 1.96 * perfect.std() / np.sqrt(perfect.size))
    assert abs(score.perfect_cost - perfect.mean()) <= 2 * error


@pytest.mark.parametrize(
    "demand", [Poisson([5, 0]), CompoundPoisson(5, [[1, 1]], [1])], ids=["one", "together"]
)
def test_equal_packs_that_are_used_together_stay_in_step(demand):
    bom = [[1, 0], [1, 1]] if isinstance(demand, Poisson) else np.eye(2)
    system = System(bom, [2, 2], [1, 1], [9, 9], demand, pack_sizes=300)
    shortage = 9 * system.sells.sum()
    truth = newsvendor_costs(10, np.arange(300), 2, shortage).mean()
    assert agrees(evaluate(system, base_stocks(system, 0, 0)), truth)


def test_a_start_leaves_no_odd_units_beside_whole_packs():
    pairs = System([[2]], [3], [1], [9], Poisson([0.4]), pack_sizes=4)
    truth = newsvendor_costs(1.2, [2, 3], 2, 9).mean()
    assert agrees(evaluate(pairs, base_stocks(pairs, 4)), truth)

    twins = System([[1], [1]], [8, 2], [1, 1], [9], Poisson([5]), pack_sizes=100)

    def in_time_for_the_slow_part(state):
        slow = np.maximum(40 - state.position[:, 0], 0)
        return Decision(np.column_stack([slow, state.pipeline[:, 0, 1]]), state.backlog)

    truth = newsvendor_costs(40, 40 + np.arange(100), 2, 9).mean()
    assert agrees(evaluate(twins, in_time_for_the_slow_part), truth)


def test_a_start_leaves_no_odd_units_where_packs_tie_three_parts():
    """x₁ − x₂ − x₃ modulo 3 is −1 in an environment's start, and costs 2.9% more than 0 does."""
    system, classes = load("small-w-packs"), set()
    policy = base_stocks(system, 4, 2, 1)

    def watched(state):
        classes.update((state.position @ [1, -1, -1] % 3).tolist())
        return policy(state)

    evaluate(system, watched, copies=64, periods=200)
    assert classes == {0}


def test_never_ordering_costs_the_lost_sales_alone():
    system = load("w").replace(lost_sale_costs=[8, 6], order_costs=200)
    score = evaluate(system, lambda state: Decision(0 * state.position, state.backlog))
    assert agrees(score, 2 * 8 + 3 * 6) and score.holding_cost == 0


def test_a_wrapped_model_meets_the_same_lead_in():
    class Model:
        def predict(self, observations, **_):
            position = observations["on_hand"] + observations["pipeline"].sum(axis=2)
            order = np.maximum(60 + observations["backlog"] - position, 0)
            return {"order": order, "serve": observations["backlog"]}, None

    def single_only(env):
        return env if env.observation_space["on_hand"].shape == (1,) else None

    system = item(20, pack_sizes=400)
    policies = {"rule": base_stocks(system, 60), "model": Wrapped(Model(), single_only)}
    scores = compare(system, policies, copies=8, periods=120, warmup=10)
    assert scores["rule"].run.stagger and (scores["rule"].costs == scores["model"].costs).all()


def test_a_benchmark_staggers_each_policy_as_it_needs():
    policies = {"lots": lambda system: in_lots(80, 1000), "iss": "iss"}
    lots, _ = benchmark.run([item(20)], policies, workers=1).rows
    truth = newsvendor_costs(80, 80 + np.arange(1000), 1, 9).mean()
    assert abs(lots["cost"] - truth) <= 2 * lots["cost_error"] < 0.02 * truth


def test_a_lot_that_no_run_can_outlast_is_said():
    system = item(1, pack_sizes=10**7)
    with pytest.warns(UserWarning, match="cycle of C1, of about 10,000,000 periods"):
        evaluate(system, base_stocks(system, 5), copies=32, periods=80, warmup=50)


def test_no_warm_up_means_the_cost_from_the_start():
    system = item(20, pack_sizes=2000)
    with pytest.warns(UserWarning, match="in step with each other.*give a warmup"):
        score = evaluate(system, base_stocks(system, 80), copies=2048, periods=8, warmup=0)
    assert score.run.stagger == 0


def test_intervals_cover_the_cost_under_a_lot():
    """`benchmarks.coverage` does this for longer lots, on runs of the usual size."""
    system = item(20, pack_sizes=170)
    policy = baselines.make("base-stock+priority", system, levels=[63])
    truth = newsvendor_costs(80, 63 + np.arange(170), 1, 9).mean()
    scores = (evaluate(system, policy, seed=k, copies=64, periods=20, warmup=4) for k in range(400))
    with warnings.catch_warnings(action="ignore"):
        assert 0.91 <= np.mean([abs(s.cost - truth) <= s.error for s in scores]) <= 0.99


def topped_up(every, first):
    """A base stock of 25, which is raised by 60 on one day in `every`."""

    def policy(state):
        level = 25 + 60 * (state.time % every == first)
        return Decision(np.maximum(level[:, None] - state.position, 0), state.backlog)

    return policy


def topped_up_cost(every):
    """k periods after a top-up, the position is 85 less their demand, or else 25."""
    used = np.arange(61)
    chances = stats.poisson.pmf(used, 5 * np.arange(every)[:, None])
    costs = newsvendor_costs(20, 85 - used, 1, 9)
    return costs[-1] + (chances @ (costs - costs[-1])).mean()


@pytest.mark.parametrize(("every", "first"), [(52, 51), (365, 300)])
def test_a_policy_that_follows_the_calendar(every, first):
    assert agrees(evaluate(item(5), topped_up(every, first)), topped_up_cost(every))


@pytest.mark.parametrize("given", [{"copies": 256}, {"warmup": 100}])
def test_a_calendar_is_found_unless_the_periods_are_given(given):
    assert agrees(evaluate(item(5), topped_up(365, 300), **given), topped_up_cost(365))


def test_a_calendar_is_found_in_a_new_rule_of_our_own():
    members = {"__call__": lambda self, state: topped_up(365, 300)(state).order}
    rule = type("Yearly", (), members | {"__module__": "ato_gym.baselines.ordering.yearly"})()
    assert agrees(evaluate(item(5), baselines.make(rule, item(5))), topped_up_cost(365))


def test_a_benchmark_reaches_its_precision_for_a_policy_with_cycles_of_its_own():
    policies = {"yearly": lambda _: topped_up(365, 300), "lots": lambda _: in_lots(10, 400)}
    truths = topped_up_cost(365), newsvendor_costs(20, 10 + np.arange(400), 1, 9).mean()
    rows = benchmark.run([item(5)], policies, workers=1).rows
    for row, truth in zip(rows, truths, strict=True):
        assert abs(row["cost"] - truth) <= 2 * row["cost_error"] <= 2 * 0.003 * row["cost"]
        assert not row["warnings"]
