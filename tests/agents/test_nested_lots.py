import json
from pathlib import Path

import numpy as np
from hypothesis import given, settings

from ato_gym import Poisson, System, agents, baselines, compare, rollout
from ato_gym.agents.nested_lots import NestedLots
from ato_gym.agents.training.lot_search import families_with_lots, searched_lots
from ato_gym.baselines.rule import Setting
from ato_gym.runtime import effort
from ato_gym.simulation.order_up_to import OrderUpToRule
from tests.strategies import seeds

SAMPLE = Path(__file__).parents[1] / "samples" / "agent-v5-nested-lots"


def many_parts(**terms):
    """Nine parts of one product, whose economic lots last 8 to 11 periods."""
    holding = np.linspace(0.8, 1.6, 9)
    return System(np.ones((9, 1), int), [1, 2, 3] * 3, holding, [100], Poisson([6]), **terms)


def nested(system, rule, lots):
    def orders(state):
        return rule.orders(state, lots.rounded_down(0, rule, state))

    return baselines.Baseline(orders, baselines.make("ibs", system).allocation)


def saving_on_s_s(system, policy):
    """The share that is saved at least, with the interval's confidence."""
    policies = {"ours": policy, "s-S": baselines.make("s-S", system)}
    ours, independent = compare(system, policies, copies=64, periods=400).values()
    return -sum(ours.minus(independent)) / independent.cost


@settings(max_examples=10)
@given(seeds)
def test_lots_end_at_the_same_customers_and_follow_r_nq(seed):
    rng = np.random.default_rng(seed)
    units, sizes = np.array([1, 2, 3]), np.array([20, 20, 15])  # 20, 10 and 5 products
    system = System(units[:, None], rng.integers(1, 5, 3), [1, 1, 1], [9], Poisson([3]))
    rule = OrderUpToRule.base_stocks(rng.integers(25, 60, 3))
    lots = NestedLots(sizes, np.zeros(3, int), units)

    play = rollout(system, nested(system, rule, lots), periods=80, seed=seed)
    settled = np.s_[40:, 0]
    after = (play.position + play.ordered)[settled]
    assert play.ordered[settled].any(axis=0).all() and not (play.ordered[settled] % sizes).any()
    assert ((rule.levels - sizes < after) & (after <= rule.levels)).all()
    assert not ((after - after[:, :1] * units) % sizes).any()


def test_families_have_proportional_rows_and_free_lots():
    bom = [[1, 0], [2, 0], [1, 1], [2, 2], [1, 1], [0, 1], [1, 0], [1, 0]]
    terms = {
        "order_costs": [5, 5, 5, 0, 5, 5, 0, 5],
        "minimum_orders": [0, 0, 0, 8, 0, 0, 0, 0],
        "pack_sizes": [1, 1, 1, 1, 4, 1, 1, 1],
        "capacities": [None] * 7 + [30],
    }
    system = System(bom, [2] * 8, [1] * 8, [9, 9], Poisson([2, 2]), **terms)
    assert [family.tolist() for family in families_with_lots(system)] == [[0, 1], [2, 3]]


def test_the_search_nests_minimums_at_the_largest(monkeypatch):
    monkeypatch.setattr(effort, "LOT_SEARCH", 5e8)
    system = many_parts(minimum_orders=range(50, 59))
    rule, lots = searched_lots(Setting(system, "periodic"))
    assert (lots.sizes == 58).all()
    assert saving_on_s_s(system, nested(system, rule, lots)) > 0


def test_training_starts_from_nested_lots_and_resumes_with_them(tmp_path, monkeypatch):
    monkeypatch.setattr(effort, "LOT_SEARCH", 5e8)
    system = many_parts(order_costs=300)
    agent = agents.train(system, tmp_path, agents.Recipe(steps=1))
    assert saving_on_s_s(system, agent) > 0.01
    assert json.loads((tmp_path / "agent.json").read_text())["version"] == 5
    resumed = agents.train(system, tmp_path, agents.Recipe(steps=10_000), resume=True)
    assert (resumed.arrays.nested_lots.sizes == agent.arrays.nested_lots.sizes).all()


def test_a_saved_agent_keeps_its_nested_lots():
    agent = agents.load(SAMPLE)
    assert agent.system == many_parts(order_costs=300)
    ordered = rollout(agent.system, agent, periods=100).ordered[40:, 0]
    lots = ordered[ordered > 0]
    assert lots.min() > 20 and not (lots % lots.min()).any()
