import json
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from ato_gym import agents, baselines, bounds, compare, evaluate, load, rollout, scenarios
from ato_gym.agents.shipped import FOLDER

SAMPLE = Path(__file__).parents[1] / "samples" / "agent-v1"


# On these, base stocks with LP allocation are optimal, so an agent can only keep to them.
NOTHING_TO_LEARN = ("newsvendor", "w-equal")


@pytest.mark.parametrize("name", scenarios.TEXTBOOK)
def test_pretrained_agents_gain_on_base_stocks_and_near_the_multistage_policy(name):
    agent = agents.pretrained(name)
    policies = {
        "agent": agent,
        "sp": baselines.make("sp", name),
        "best-ibs": baselines.make("best-ibs", name),
    }
    agent, sp, base_stocks = compare(name, policies, copies=1024, periods=300).values()
    assert bounds.tightest(name).value - 2 * agent.error <= agent.cost <= 1.01 * sp.cost
    if name in NOTHING_TO_LEARN:
        assert agent.cost == pytest.approx(base_stocks.cost, rel=1e-4)
    else:
        assert sum(agent.minus(base_stocks)) < 0


@pytest.mark.parametrize("name", ["m", "rationing", "w-minimums", "w-order-costs", "w-season"])
def test_pretrained_agents_beat_the_best_classical_policy(name):
    policies = {"agent": agents.pretrained(name), "best": baselines.make("best", name)}
    agent, best = compare(name, policies, copies=128, periods=300).values()
    assert sum(agent.minus(best)) < 0


def test_every_built_in_system_has_an_agent():
    assert all(agents.pretrained(name).system == load(name) for name in scenarios.NAMES)


def test_learned_allocation_beats_every_rule_under_the_same_ordering():
    agent = agents.load(SAMPLE.with_name("agent-allocation"))
    rules = {
        rule: baselines.make("best-ibs", "rationing").levels
        for rule in ("lp", "priority", "fifo", "fcfs")
    }
    policies = {
        rule: baselines.make("base-stock", "rationing", rule, levels=own)
        for rule, own in rules.items()
    }
    scores = compare("rationing", policies | {"agent": agent}, copies=256, periods=300)
    assert scores["agent"].perfect_cost == scores["lp"].perfect_cost
    assert all(sum(scores["agent"].minus(scores[rule])) < 0 for rule in rules)


def test_pretrained_agents_are_small_and_need_no_torch():
    assert sum(file.stat().st_size for file in FOLDER.glob("*/*")) < 2_000_000
    code = "import sys, ato_gym; ato_gym.rollout('w', ato_gym.agents.pretrained('w'))"
    code += "; ato_gym.rollout('m', ato_gym.agents.pretrained('general', 'm'))"
    code += "; print('torch' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "False\n"


def test_version_1_opens_whole_and_survives_saving(tmp_path):
    agent = agents.load(SAMPLE)
    assert (agent.system, agent.recipe.algo, agent.recipe.seed) == (load("w"), "pathwise", 0)
    assert evaluate("w", agent, copies=512, periods=300).cost < 22.8
    agents.save(agent, tmp_path / "again")
    assert (rollout("w", agents.load(tmp_path / "again")).cost == rollout("w", agent).cost).all()
    with pytest.raises(FileExistsError):
        agents.save(agent, tmp_path / "again")


def test_damage_and_the_wrong_system_are_named(tmp_path):
    with pytest.raises(ValueError, match="trained for 3 components and 2 products"):
        evaluate("m", agents.load(SAMPLE))
    folder = Path(shutil.copytree(SAMPLE, tmp_path / "agent"))
    document = json.loads((folder / "agent.json").read_text())
    arrays = folder / document["arrays"]
    arrays.write_bytes(arrays.read_bytes()[:-9])
    with pytest.raises(ValueError, match="damaged.*checksum"):
        agents.load(folder)
    (folder / "agent.json").write_text(json.dumps(document | {"version": 99}))
    with pytest.raises(ValueError, match="upgrade ato-gym"):
        agents.load(folder)
    (folder / "agent.json").write_text("{")
    with pytest.raises(ValueError, match="damaged"):
        agents.load(folder)
