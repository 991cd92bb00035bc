"""`action_costs`, and a `rollout` from a given state."""

import gymnasium as gym
import numpy as np
import pytest
from hypothesis import given, settings
from scipy.stats import poisson

from ato_gym import (
    Decision,
    Discrete,
    Poisson,
    Seasonal,
    State,
    System,
    Wrapped,
    action_costs,
    agents,
    baselines,
    load,
    rollout,
)
from tests.strategies import seeds, systems_with_features

# Two units are wanted in every period. A unit costs 1 to hold and 5 to owe.
STEADY = System([[1]], [2], [1], [5], Discrete([[2]], [1.0]))
START = State(STEADY, on_hand=[3], backlog=[2], pipeline=[[1, 0]], time=7)


def idle(state):
    return Decision(0 * state.on_hand, state.backlog)


def reorder_two(state):
    return Decision(0 * state.on_hand + 2, state.backlog)


class Zeros:
    def __init__(self, size):
        self.size = size

    def predict(self, observation, **_):
        return np.zeros((len(observation), self.size)), None


def state_of(name, steps=5, id="ATO-v0", seed=0):
    env = gym.make(id, system=name)
    env.reset(seed=seed)
    for _ in range(steps):
        env.step(np.zeros(env.action_space.shape))
    return env.unwrapped.state


def test_costs_worked_by_hand():
    # By period: 1, 0, 2·5, 2·5 with no order; 1, 0, 3, 3 with five; 3 + 2·5, 0, 0, 0 unserved.
    decisions = [Decision([0], [2]), Decision([5], [2]), Decision([2], [0])]
    costs = action_costs(START, decisions, reorder_two, periods=4, copies=2)
    assert costs.tolist() == [[21, 21], [7, 7], [13, 13]]
    assert action_costs(START, decisions, idle, periods=1, copies=1).tolist() == [[1], [1], [13]]


def test_order_days_order_costs_and_lost_sales_count():
    system = STEADY.replace(order_every=2, order_costs=100, lost_sale_costs=7)
    for time, costs in ((4, [1 + 2 * 7, 1 + 2 * 7 + 100]), (5, [1 + 2 * 7] * 2)):
        state = State(system, on_hand=[1], backlog=[2], time=time)
        found = action_costs(state, Decision([[0], [3]], [0]), idle, periods=1, copies=1)
        assert found.ravel().tolist() == costs


def test_the_mean_is_the_newsvendors_in_the_coming_phase():
    system = System([[1]], [1], [1], [4], Seasonal(Poisson([4]), [0.5, 1, 1.5]))
    orders, demand = np.arange(3, 10)[:, None], np.arange(60)
    exact = (np.maximum(orders - demand, 4 * (demand - orders)) * poisson.pmf(demand, 6)).sum(1)
    costs = action_costs(State(system, time=4), Decision(orders, [0]), idle, periods=2, copies=9999)
    assert (abs(costs.mean(axis=1) - exact) < 4 * costs.std(axis=1) / 100).all()


def test_what_is_overdue_counts_as_one_period_late():
    # It comes at once with the chance P(d = 1 | d ≥ 1) = 1/4, and else 2 units wait at 5 each.
    system = STEADY.replace(delays=[[0.6, 0.1, 0.3]])
    state = State(system, pipeline=[[2, 0]], overdue=[2])
    costs = action_costs(state, Decision([0], [0]), idle, periods=2, copies=10_000)
    assert costs.mean() == pytest.approx(7.5, abs=0.2)


@settings(max_examples=10)
@given(systems_with_features(), seeds)
def test_a_column_is_one_future_whatever_else_is_played(system, seed):
    state, policy = state_of(system, seed=seed), baselines.make("ibs", system)
    ours = policy(state)
    other = Decision(ours.order + 3, 0 * ours.serve)
    costs = action_costs(state, [ours, other, ours], policy, periods=12, copies=6, seed=seed)
    alone = action_costs(state, [other], policy, periods=12, copies=4, seed=seed)
    assert (costs[0] == costs[2]).all() and (costs[1, :4] == alone[0]).all()


def test_the_customers_are_not_those_of_an_environment_or_a_score():
    system = System([[1]], [1], [1], [1], Poisson([1000]))
    runs = []
    for seed in range(3):
        seen = []

        def watching(state, seen=seen):
            seen.append(state.demand[:, 0])
            return idle(state)

        action_costs(State(system), Decision([0], [0]), watching, periods=9, copies=4, seed=seed)
        envs = gym.make_vec("ATO-v0", 4, system=system)
        met = [envs.reset(seed=seed)[1]]
        met += [envs.step(np.zeros((4, 2)))[4] for _ in range(7)]
        scored = rollout(system, idle, 8, copies=4, seed=seed).demand[..., 0]
        runs += [np.array(seen), np.array([info["demand"][:, 0] for info in met]), scored]
    stretches = [tuple(run[t : t + 4, k]) for run in runs for t in range(5) for k in range(4)]
    assert len(set(stretches)) == len(stretches) == 180


def test_the_forms_of_decisions_agree():
    state, policy = state_of("w"), baselines.make("ibs", "w")
    orders, serve = np.array([[0, 0, 0], [9, 4, 5]]), policy(state).serve
    forms = [
        [Decision(order, serve[0]) for order in orders],
        tuple(Decision(order[None], serve) for order in orders),
        (Decision(order.tolist(), serve) for order in orders * 1.0),
        Decision(orders, serve.repeat(2, axis=0)),
        Decision(orders, serve),
        Decision(orders.tolist(), serve[0]),
    ]
    first, *others = (action_costs(state, form, policy) for form in forms)
    assert first.shape == (2, 256) and all((first == other).all() for other in others)


def single_only(env):
    return gym.Wrapper(agents.OrderingOnly(agents.OrderUpTo(env, "ibs")))


@pytest.mark.filterwarnings("ignore:the agent does not record")
@pytest.mark.parametrize(
    "wrap", [lambda e: agents.OrderingOnly(agents.OrderUpTo(e, "ibs")), single_only]
)
def test_a_wrapped_model_is_played_as_the_policy_that_it_equals(wrap):
    system = load("w").replace(delays=[[0.3, 0.2, 0.2, 0.3]] * 3)
    state, model, policy = state_of(system), Wrapped(Zeros(3), wrap), baselines.make("ibs", system)
    decisions = Decision([[0, 0, 0], [9, 4, 5]], [9, 9])
    ours, same = (action_costs(state, decisions, each, copies=3) for each in (model, policy))
    assert (ours == same).all()
    ours, same = (rollout(system, each, 9, state=state, copies=3) for each in (model, policy))
    assert (ours.cost == same.cost).all()


def test_an_agent_with_predict_follows():
    # Its zeros order the mean usage and serve all.
    costs = action_costs(START, Decision([5], [2]), Zeros(2), periods=4, copies=1)
    assert costs.tolist() == [[7]]


def test_a_policy_with_memory_starts_afresh_in_the_second_period():
    class Once:
        def reset(self, copies, rng):
            self.due = np.full((copies, 1), 6)

        def __call__(self, state):
            order, self.due = self.due, 0 * self.due
            return Decision(order, state.backlog)

    policy = Once()
    for _ in range(2):  # 1, 0, 2·5, and then 6 − 4 are left
        assert action_costs(START, Decision([0], [2]), policy, periods=4, copies=1).item() == 13


@pytest.mark.parametrize(
    ("changed", "message"),
    [
        ({"state": START.repeat(2)}, r"state has 2 copies; give one at a time"),
        ({"state": np.zeros(3)}, "give a State"),
        ({"state": State(System([[1]], [1.5], [1], [5], Poisson([2])))}, "is for periodic review"),
        ({"decisions": []}, "give a list of Decision"),
        ({"decisions": ([[1], [2]], [[1], [2]])}, "give a list of Decision"),
        ({"decisions": Decision(np.zeros((0, 1)), [1])}, "decisions.order is empty"),
        ({"decisions": Decision([[1], [2]], [[1]] * 3)}, r"decisions.order has shape \(2, 1\)"),
        ({"decisions": [Decision([1], [1]), Decision([-1], [1])]}, r"decisions\[1\].order"),
        ({"decisions": Decision([[1], [2, 3]], [1])}, "decisions.order is .* equal length"),
        ({"policy": "ibs"}, "give a callable"),
        ({"periods": 0}, "periods is 0"),
        ({"copies": 10**9}, "exceed 4 GB"),
        ({"seed": -1}, "seed is -1"),
    ],
)
def test_bad_input_is_refused(changed, message):
    with pytest.raises(ValueError, match=message):
        action_costs(**{"state": START, "decisions": Decision([1], [1]), "policy": idle} | changed)


def test_a_state_of_continuous_review_is_not_played_on_the_periodic_clock():
    state = state_of("w", id="ATO-Continuous-v0")[0]
    with pytest.raises(ValueError, match="is for periodic review"):
        action_costs(state, idle(state), idle)
    with pytest.raises(ValueError, match="give review='continuous'"):
        rollout("w", idle, state=state)
    run = rollout("w", idle, 3, state=state, review="continuous")
    assert (run.position[0] == state.position).all() and run.time[0] == 0 and run.time[-1] < 3


def test_a_rollout_counts_its_periods_from_each_copys_state():
    both = State(STEADY, on_hand=[[3], [9]], backlog=[2], pipeline=[[1, 0]], time=[7, 200])
    run = rollout(STEADY, idle, 3, state=both)
    assert run.time.T.tolist() == [[7, 8, 9], [200, 201, 202]]
    assert run.cost.T.tolist() == [[1, 0, 10], [7, 6, 4]]
    with pytest.raises(ValueError, match="state has 2 copies; give 1 or 3"):
        rollout(STEADY, idle, state=both, copies=3)


def test_a_history_follows_the_state():
    run = rollout(STEADY, idle, state=START, demand=[[1], [4], [0]])
    assert run.backlog.ravel().tolist() == [2, 1, 4]
