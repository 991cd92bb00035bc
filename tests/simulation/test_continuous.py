import gymnasium as gym
import numpy as np
import pytest
from hypothesis import given

from ato_gym import Decision, Discrete, Poisson, State, System, baselines, evaluate, load, rollout
from tests import twins
from tests.reference import PUBLISHED, agree
from tests.strategies import ARRIVALS, seeds, systems


def test_a_trace_worked_by_hand():
    system = System([[1], [1]], [0.5, 1.5], [1, 2], [10], Poisson([1]))
    env = gym.make("ATO-Continuous-v0", system=system, units=True)
    customers = [0.25, 1.5, 4.0], [[1], [2], [1]]
    env.reset(options={"state": State(system, on_hand=[1, 0]), "demand": customers})
    # order, elapsed, cost; then on hand, backlog and may_order at the next epoch
    trace = [
        ([0, 2], 0.25, 0.25, [1, 0], 1, 1),  # a customer
        ([1, 0], 0.50, 5.50, [2, 0], 1, 0),  # a delivery alone
        ([9, 9], 0.25, 3.00, [2, 0], 1, 1),  # that order is ignored; the long one is 0.5 away
        ([0, 0], 0.50, 6.00, [2, 2], 3, 1),  # a delivery and a customer at the same instant
        ([0, 0], 2.50, 25.0, [0, 0], 2, 1),  # two of three are served
    ]
    for order, elapsed, cost, on_hand, backlog, may_order in trace:
        seen, reward, _, _, info = env.step({"order": order, "serve": [9]})
        assert (info["elapsed"], -reward) == (elapsed, cost)
        assert (seen["on_hand"].tolist(), seen["backlog"][0], seen["may_order"]) == (
            on_hand,
            backlog,
            may_order,
        )


@given(systems(laws=ARRIVALS), seeds)
def test_each_order_arrives_one_lead_time_later_and_costs_accrue_exactly(system, seed):
    system, rng = system.replace(lead_times=system.lead_times / 3), np.random.default_rng(seed)
    env = gym.make("ATO-Continuous-v0", system=system, units=True)
    env.reset(seed=seed, options={"state": State(system)})
    on_hand, backlog = np.zeros(len(system.bom), int), np.zeros(len(system.products), int)
    now, due = 0.0, []
    for _ in range(300):
        order, request = rng.integers(0, 2, len(on_hand)), rng.integers(0, 3, len(backlog))
        if env.unwrapped.state.may_order[0]:
            due += [(now + system.lead_times[j], j) for j in np.flatnonzero(order)]
        seen, reward, _, _, info = env.step({"order": order, "serve": request})
        twins.serve(system, on_hand, backlog, request)
        rate = system.holding_costs @ on_hand + system.backlog_costs @ backlog
        assert -reward == pytest.approx(rate * info["elapsed"])
        now += info["elapsed"]
        for time, j in due:
            assert time > now - 1e-11
            on_hand[j] += time < now + 1e-11
        due = [own for own in due if own[0] > now + 1e-11]
        backlog += info["demand"]
        assert (seen["on_hand"] == on_hand).all() and (seen["backlog"] == backlog).all()
        soon = np.bincount(
            [j for time, j in due if time <= now + 1 / 3 + 1e-11], minlength=len(on_hand)
        )
        assert (env.unwrapped.state.arriving_within(1 / 3)[0] == soon).all()


def test_ordering_at_every_chance_does_not_breed_epochs():
    path = rollout("assembly", lambda s: Decision(np.ones(3), s.backlog), 300, review="continuous")
    # A customer opens at most 3 reviews, and each of these 4 epochs causes 3 deliveries.
    assert len(path.time) / path.demand.any(axis=2).sum() <= 16


@pytest.mark.parametrize(("system", "levels", "optimum", "best_ibs"), PUBLISHED)
def test_published_optima(system, levels, optimum, best_ibs):
    assert baselines.make("rosling", system).levels.tolist() == levels
    longest = system.lead_times.max()
    for name, expected in (("rosling", optimum), ("best-ibs", best_ibs)):
        score = evaluate(
            system,
            baselines.make(name, system),
            review="continuous",
            copies=512,
            periods=25 * longest,
        )
        assert agree(score.cost, score.error, expected)


@pytest.mark.parametrize(
    ("name", "figure", "expected"),
    [("assembly", "cost", 32.926), ("w-equal", "cost", 27.89144), ("w", "perfect_cost", 27.424)],
)
def test_ibs(name, figure, expected):
    score = evaluate(
        name, baselines.make("ibs", name), review="continuous", copies=512, precision=0.008
    )
    assert agree(getattr(score, figure), score.error_of(figure), expected)


@pytest.mark.parametrize("name", ["iss+fifo", "iss+fcfs", "iss+priority", "sp"])
def test_every_rule_runs_on_this_clock_above_the_bound(name):
    score = evaluate("w", baselines.make(name, "w"), review="continuous", copies=64, periods=60)
    assert 22.38 - 2 * score.error < score.cost < 30


def test_each_clock_refuses_what_it_cannot_run_and_names_the_other():
    w = load("w")
    for demand in (Discrete([[1, 1]], [1]), Poisson([2000, 3000])):
        with pytest.raises(ValueError, match="periodic review"):
            gym.make("ATO-Continuous-v0", system=w.replace(demand=demand))
    with pytest.raises(ValueError, match="ATO-Continuous-v0"):
        gym.make("ATO-v0", system=w.replace(lead_times=[8, 2.5, 2]))
