"""The examples run, and reach what they claim."""

import runpy
from pathlib import Path

import pytest

from ato_gym import benchmark, load

ROOT = Path(__file__).parents[1]


def test_the_trainer_without_stable_baselines_beats_ibs():
    scores = runpy.run_path(str(ROOT / "examples/own_trainer.py"))["main"]()
    assert sum(scores["agent"].minus(scores["ibs"])) < -2


def test_the_rollout_policy_improves_on_its_base():
    scores = runpy.run_path(str(ROOT / "examples/rollout_policy.py"))["main"](8, 60)
    assert sum(scores["rollout"].minus(scores["ibs"])) < 0


def test_dqn_comes_near_ibs_in_a_short_training():
    pytest.importorskip("stable_baselines3")
    scores = runpy.run_path(str(ROOT / "examples/dqn.py"))["main"](40_000)
    assert scores["dqn"].cost < 1.3 * scores["ibs"].cost


@pytest.mark.filterwarnings("ignore:compound Poisson")
@pytest.mark.parametrize("chain", ["07", "10", "13"])
def test_the_willems_example_rebuilds_the_tables(data, chain):
    built = runpy.run_path(str(ROOT / "examples/willems.py"))["read_chain"](
        data / "willems-sample.xlsx", chain
    )
    given = load(data / f"willems-{chain}")
    assert (built.components, built.products) == (given.components, given.products)
    assert (built.bom == given.bom).all() and (built.lead_times == given.lead_times).all()
    for name in ("holding_costs", "backlog_costs"):
        assert getattr(built, name) == pytest.approx(getattr(given, name), rel=1e-5)
    assert [*built.demand.mean, *built.demand.sd] == pytest.approx(
        [*given.demand.mean, *given.demand.sd], rel=1e-5
    )


def test_the_graph_policy_learns_what_carries_over_to_an_unseen_system():
    pytest.importorskip("torch")
    example = runpy.run_path(str(ROOT / "examples/graph_policy.py"))
    policies = {"graph": example["train"](seed=0, updates=40), "iss": "iss"}
    graph, iss = benchmark.run([example["system_of"](0)], policies, workers=1, precision=0.01).rows
    assert graph["cost"] + graph["cost_error"] < iss["cost"] - iss["cost_error"]
