"""The commands on systems with features."""

import csv
import json
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest

from ato_gym import agents, baselines, benchmark, compare, evaluate, load
from ato_gym.agents.starts import untrained

SAMPLES = Path(__file__).parents[1] / "samples"
pytestmark = pytest.mark.filterwarnings("ignore")


def test_solve_shows_every_part_of_the_cost_and_no_bound_that_does_not_hold(command):
    quick = "w-everything", "--precision", 0.02, "--effort", 0.1, "--iterations", 8
    out = " ".join(command("solve", *quick, "--report", "page.html")[1].split())
    assert "orders lost sales" in out and "no gap to C*, since" in out and "nan" not in out
    assert out.endswith("above optimal.") and "Warning" not in out
    page = Path("page.html").read_text()
    assert "lost sales" in page and "order every" in page and "The gap to C*, split" not in page
    solved = json.loads(command("solve", *quick, "--json")[1])
    best = solved["policies"]["best"]
    parts = ("holding_cost", "backlog_cost", "order_cost", "lost_sale_cost")
    assert sum(best[part] for part in parts) == pytest.approx(best["cost"])
    assert solved["c_star"]["value"] is None and best["gap"] is None and best["gap_to_tightest"] > 0
    assert len(best["levels_by_phase"]["C1"]) == 12


def test_a_benchmark_counts_every_cost_and_can_be_resumed(tmp_path):
    def run():
        names = ["zheng-federgruen-64", "zipkin-9-2"]
        return benchmark.run(names, ["iss", "sp"], out=tmp_path, workers=1, precision=0.02)

    results = run()
    ordering, refused, losing, _ = results.rows
    assert ordering["order_cost"] == pytest.approx(64) and ordering["cost"] == pytest.approx(
        78.402, abs=0.01
    )
    assert losing["lost_sale_cost"] > 0 and losing["gap"] is None and losing["gap_to_tightest"] > 0
    assert refused["status"] == "not applicable" and run() == results == benchmark.load(tmp_path)


def test_a_plan_and_a_backtest_honour_the_order_rules(command):
    command("init", "shop")
    with open("shop/components.csv", newline="") as file:
        _, header, *rows = csv.reader(file)
    with open("shop/components.csv", "w", newline="") as file:
        added = ["order_every", "pack_size", "order_cost"]
        csv.writer(file).writerows([header + added, *(row + [7, 50, 3] for row in rows)])
    assert "pack_size" in command("check", "shop")[1]

    def orders(*time):
        words = "--policy", "iss", "--out", "plan.csv", "--overwrite", *time
        errors = command("plan", "shop", "--state", "shop", *words)[2]
        with open("plan.csv") as file:
            return [int(row[2]) for row in csv.reader(file) if row[0] == "order"], errors

    on_order_day, _ = orders("--time", 14)
    assert any(on_order_day) and not any(units % 50 for units in on_order_day)
    assert not any(orders("--time", 15)[0]) and orders()[0] == on_order_day
    outcome = json.loads(command("backtest", "shop", "--policies", "iss", "--json")[1])["policies"][
        "iss"
    ]
    assert 0 < outcome["order_cost"] <= 4 * 3 / 7 + 0.1


def test_an_agent_starts_as_the_base_stocks_that_follow_the_season(tmp_path):
    pytest.importorskip("torch")
    system, recipe = load("w-everything"), agents.Recipe(around="iss", steps=3000)
    policies = {
        "agent": untrained(system, recipe.filled_for(system)),
        "iss": baselines.make("iss", system),
    }
    scores = compare(system, policies, copies=8, periods=96)
    assert scores["agent"].cost == scores["iss"].cost
    trained = agents.train(system, tmp_path, recipe)
    assert (trained.arrays.offsets == policies["iss"].ordering.offsets).all()


def test_an_agent_of_version_2_opens_whole():
    agent, sizes = agents.load(SAMPLES / "agent-v2"), {"copies": 4, "periods": 96, "warmup": 0}
    assert agent.system == load("w-everything") and agent.arrays.offsets.shape == (12, 3)
    assert evaluate(agent.system, agent, **sizes).cost == pytest.approx(68.963542)


def test_the_zero_action_under_the_wrappers_follows_the_season_and_spares_lost_sales():
    class Zero:
        def predict(self, observation, **_):
            return np.zeros((len(observation), 3)), None

    def wrap(env):
        return agents.OrderingOnly(agents.OrderUpTo(env, "iss"))

    sizes = {"copies": 4, "periods": 96, "warmup": 0}
    expected = evaluate("w-everything", baselines.make("iss", "w-everything"), **sizes)
    assert evaluate("w-everything", Zero(), wrap=wrap, **sizes).cost == expected.cost


def test_levels_that_hold_back_keep_their_season_under_the_wrappers():
    policy = baselines.make("coordinated", "w-season")
    env = agents.OrderUpTo(gym.make("ATO-W-Season-v0"), policy)
    env.reset(seed=0)
    for levels in policy.ordering.levels_by_phase:
        expected = np.maximum(levels - env.unwrapped.state.position[0], 0)
        assert (env.step(np.zeros(5))[4]["ordered"] == expected).all()
    assert np.ptp(policy.ordering.levels_by_phase, axis=0).all()
