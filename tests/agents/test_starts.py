"""An agent that starts from `best` has all of that policy, also once it is saved."""

import json
from pathlib import Path

import pytest

from ato_gym import Poisson, Regimes, agents, baselines, compare, evaluate
from ato_gym.agents.starts import untrained
from ato_gym.agents.storage import save
from tests.baselines.test_near_optimal import LOST, ORDER_COSTS, RATIONING

RUN = {"copies": 256, "periods": 200}
# Its lots are more standard deviations than a signal or an action usually spans.
BUSY = ORDER_COSTS.replace(demand=Poisson([12]), order_costs=[300, 300])
# So is what it holds back when a busy regime begins, and each regime has its own lot size.
SWINGING = ORDER_COSTS.replace(demand=Regimes(Poisson([3]), [0.3, 3], [[0.95, 0.05], [0.1, 0.9]]))


def start_on(system, **choices):
    return untrained(system, agents.Recipe(algo="ppo", around="best", **choices).filled_for(system))


@pytest.mark.parametrize(
    ("system", "version"), [(ORDER_COSTS, 4), (BUSY, 4), (RATIONING, 4), (SWINGING, 6)]
)
def test_an_untrained_agent_costs_what_best_does(system, version, tmp_path):
    save(start_on(system), tmp_path / "agent")
    policies = {"agent": agents.load(tmp_path / "agent"), "best": baselines.make("best", system)}
    agent, best = compare(system, policies, **RUN).values()
    assert agent.cost == pytest.approx(best.cost, rel=1e-3)
    assert json.loads((tmp_path / "agent/agent.json").read_text())["version"] == version


def test_under_lost_sales_it_starts_with_the_caps_alone():
    assert start_on(LOST).arrays.reference == baselines.make("capped", LOST).ordering


def test_an_allocation_that_is_given_gets_the_levels_that_suit_it():
    agent = start_on(RATIONING, allocation="lp")
    assert agent.arrays.reserves is None
    assert agent.arrays.reference == baselines.make("best-ibs", RATIONING).ordering


def test_an_agent_that_only_serves_orders_by_a_rule_that_needs_no_hold_backs():
    agent = start_on(ORDER_COSTS, learn="allocation")
    assert agent.arrays.reference == baselines.make("s-S", ORDER_COSTS).ordering


def test_an_agent_of_version_4_opens_with_its_least_lots_and_reserves():
    agent = agents.load(Path(__file__).parents[1] / "samples/agent-v4")
    assert agent.arrays.reserves.any()
    assert (agent.arrays.least_lots < agent.arrays.reference.lot_sizes).any()
    assert evaluate(agent.system, agent, **RUN).cost == pytest.approx(
        23.701, rel=1e-3
    )  # when saved


def test_an_agent_of_version_6_opens_with_its_regimes():
    agent = agents.load(Path(__file__).parents[1] / "samples/agent-v6")
    assert agent.arrays.inputs.regimes.tolist() == [0, 1] and agent.arrays.lot_offsets.any()
    when_saved = 63.001
    assert evaluate(agent.system, agent, **RUN).cost == pytest.approx(when_saved, rel=1e-3)
