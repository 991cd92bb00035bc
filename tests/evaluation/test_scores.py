import gymnasium as gym
import numpy as np
import pytest
from scipy import stats

from ato_gym import Decision, Encoding, Poisson, System, baselines, compare, evaluate, load, rollout
from tests import twins
from tests.reference import agree

SMALL = {"copies": 16, "periods": 60}


def test_a_replayed_history_worked_by_hand():
    # One unit is on hand at first, and each order tops the position up to 2.
    system = System([[1]], [1], [1], [10], Poisson([1]))
    policy = baselines.make("base-stock", system, levels=[2])
    score = evaluate(system, policy, demand=[[1], [3], [0], [2]])
    assert (score.holding_cost, score.backlog_cost) == (2 / 4, 10 / 4)
    assert (score.fill_rates[0], score.waits[0]) == pytest.approx((5 / 6, 1 / 6))
    assert np.isnan(score.error)


def test_the_gap_splits_into_two_parts_and_prints():
    score = evaluate("w", baselines.make("ibs", "w"))
    assert score.gap == pytest.approx(score.cost / 17.19128 - 1)
    assert score.gap_to_tightest == pytest.approx(score.cost / 22.38034 - 1, rel=1e-5)
    assert agree(score.mismatch, score.error_of("mismatch"), 0.5952)
    # The reference has 27.726 ± 0.046 for this policy, and 27.42378 under perfect allocation.
    lost = np.array([27.726 - 27.42378, 0.046]) / 17.19128
    assert agree(score.allocation, score.error_of("allocation"), *lost)
    assert score.costs.shape == (score.copies,) and "gap to C*" in str(score)


def test_the_perfect_cost_is_the_backlog_lp_at_every_balance():
    system, policy = load("m"), baselines.make("iss+fcfs", "m")
    balances = rollout(system, policy, 60, copies=2).balance.reshape(-1, 2)
    perfect = [twins.least_backlog_cost(system, q) - system.holding_costs @ q for q in balances]
    score = evaluate(system, policy, copies=2, periods=60, warmup=0)
    assert score.perfect_cost == pytest.approx(np.mean(perfect)) and score.perfect_cost < score.cost
    assert score.allocation == pytest.approx((score.cost - np.mean(perfect)) / 9.51152, rel=1e-5)


def test_intervals_cover_the_truth_95_times_in_100():
    # The newsvendor's exact costs, for Poisson(12) demand and the levels 17 and 15.
    demand = np.arange(80)
    chances = stats.poisson.pmf(demand, 12)
    exact = [chances @ np.maximum(y - demand, 9 * (demand - y)) for y in (17, 15)]
    policies = {y: baselines.make("base-stock", "newsvendor", levels=[y]) for y in (17, 15)}
    covered = []
    for seed in range(300):
        best, low = compare(
            "newsvendor", policies, seed=seed, copies=128, periods=40, warmup=8
        ).values()
        paired = low.minus(best)
        covered.append(
            [
                abs(best.cost - exact[0]) <= best.error,
                abs(paired.value - exact[1] + exact[0]) <= paired.error,
            ]
        )
    assert all(0.91 <= share <= 0.99 for share in np.mean(covered, axis=0))


@pytest.mark.parametrize("review", ["periodic", "continuous"])
def test_one_seed_gives_every_policy_the_same_customers(review):
    paths = [
        rollout("bulk", baselines.make(name, "bulk", review=review), 30, review=review, seed=4)
        for name in ("iss", "random")
    ]
    first, second = (path.demand[path.demand.any(axis=2)] for path in paths)
    assert len(first) > 15 and (first == second).all()


def test_scoring_never_meets_the_customers_of_a_reset():
    env = gym.make("ATO-v0")
    env.reset(seed=0)
    trained_on = [env.step(np.zeros(5))[4]["demand"] for _ in range(20)]
    scored_on = rollout("w", baselines.make("ibs", "w"), 21, copies=64).demand[1:]
    assert not (scored_on == np.array(trained_on)[:, None]).all(axis=(0, 2)).any()


@pytest.mark.parametrize("order", [[0, 0, 0], [5, 2, 3], [6, 3, 4]])
def test_a_growing_cost_is_flagged(order):
    with pytest.warns(RuntimeWarning, match="unstable"):
        score = evaluate("w", lambda s: Decision(order, s.backlog), copies=256)
    assert score.unstable and "UNSTABLE" in str(score)


def test_a_run_grows_until_it_meets_rare_and_dear_stock_outs():
    system = System([[1]], [1], [1], [1e5], Poisson([2]))
    demand, level = np.arange(60), 10
    exact = stats.poisson.pmf(demand, 2) @ np.maximum(level - demand, 1e5 * (demand - level))
    score = evaluate(system, baselines.make("base-stock", system, levels=[level]), precision=0.5)
    assert score.copies * score.periods >= 1e7 and agree(score.cost, score.error, exact)


def test_a_policy_cannot_harm_the_simulation():
    polite = baselines.make("iss+priority", "w")

    def vandal(state):
        decision = polite(state)
        for name in ("on_hand", "backlog", "pipeline", "position", "balance", "demand", "time"):
            getattr(state, name)[:] = 99
        return Decision(decision.order + 0.3, decision.serve)

    assert evaluate("w", vandal, **SMALL).cost == evaluate("w", polite, **SMALL).cost


@pytest.mark.parametrize(
    ("order", "cause"),
    [
        (np.full((16, 3), -1), "negative"),
        (np.full((16, 3), np.nan), "NaN"),
        (np.ones((16, 2)), "shape"),
    ],
)
def test_bad_quantities_are_errors(order, cause):
    with pytest.raises(ValueError, match=f"order.*{cause}"):
        evaluate("w", lambda s: Decision(order, s.backlog), **SMALL)


def test_scores_of_different_runs_cannot_be_paired():
    first, second = (
        evaluate("w", baselines.make("ibs", "w"), seed=seed, **SMALL) for seed in (0, 1)
    )
    with pytest.raises(ValueError, match="different runs"):
        first.minus(second)


def test_an_agent_keeps_its_encoding_on_shifted_demand():
    shifted, policy = load("w").replace(demand=Poisson([2.2, 3])), baselines.make("iss", "w")
    agent = evaluate(shifted, baselines.as_agent(policy, "w"), encoding=Encoding("w"), **SMALL)
    assert agent.cost == pytest.approx(evaluate(shifted, policy, **SMALL).cost, rel=1e-3)
