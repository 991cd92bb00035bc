"""The suites' members: they stay as they are, their figures agree, and they load by name."""

import json
import math
import re
import subprocess
import sys
from pathlib import Path

import gymnasium as gym
import pytest

from ato_gym import benchmark, load, save, scenarios
from ato_gym.catalogue import suites
from ato_gym.files.documents import digest_of
from tests.reference import OPTIMA

PINS = json.loads((Path(__file__).parents[1] / "samples/suites.json").read_text())


@pytest.mark.parametrize("suite", suites.SUITES)
def test_members_never_change(suite):
    now = {name: digest_of(member.system) for name, member in benchmark.suite(suite).items()}
    assert list(now.items()) == list(PINS[suite].items())


@pytest.mark.parametrize("suite", suites.SUITES)
def test_each_member_loads_by_its_name(suite):
    for name, member in benchmark.suite(suite).items():
        assert load(name) == member.system
        assert re.fullmatch("[a-z0-9-]+", name) and name not in suites.SUITE_NAMES


@pytest.mark.parametrize("suite", suites.SUITES)
def test_stored_figures_are_complete_and_in_order(suite):
    for name, member in benchmark.suite(suite).items():
        assert not math.isnan(member.best_cost), f"run make figures-{name}"
        floor, ceiling = member.bound.value - member.bound.error, member.best_cost
        ceiling += 2 * member.best_error
        assert 0 < floor <= ceiling, name
        if known := member.reference_cost:
            assert floor <= known.value + known.error, name
            assert known.value - known.error <= ceiling or not known.is_optimum, name
        if known and suite != "exact-v1":
            assert member.best_cost <= (1.02 if known.is_optimum else 1.07) * known.value, name


def test_every_exact_member_has_its_optimum():
    members = benchmark.suite("exact")
    for member in members.values():
        assert member.reference_cost.kind == "optimum" and member.published_optimum is None
        assert member.reference_cost.error < 1e-3 * member.reference_cost.value
        assert member.system.bom.size > 1
    for name, optimum in OPTIMA.items():
        assert members[name].reference_cost.value == pytest.approx(optimum, rel=1e-3)


def test_members_keep_their_fields():
    members = benchmark.suite("beyond")
    system, varies, bound, policy, cost, error = member = members["zipkin-9-3"]
    assert (varies, member.published_optimum) == ("Zipkin 2008", 6.09)
    assert sum(each.published_optimum is not None for each in members.values()) == 20
    assert set(scenarios.BEYOND) - set(members) == {"w-regimes", "w-hidden-regimes"}


@pytest.mark.parametrize(
    ("env_id", "name"),
    [
        ("ATO-v0", "zipkin-geometric-39-11"),
        ("ATO-Continuous-v0", "shang-song-9"),
        ("ATO-Parts-v0", "assembly-order-costs"),
    ],
)
def test_environments_take_members(env_id, name):
    env = gym.make(env_id, system=name)
    env.reset(seed=0)
    assert env.unwrapped.system == load(name)
    assert gym.make_vec(env_id, 2, system=name).num_envs == 2


def test_making_an_environment_loads_no_solver():
    code = "import sys, gymnasium; gymnasium.make('ato_gym:ATO-v0', system='n-packs')"
    output = subprocess.check_output([sys.executable, "-c", f"{code}; print(*sys.modules)"])
    unwanted = r"highspy|ato_gym\.(bounds|baselines|benchmark|evaluation)$"
    assert not [name for name in output.decode().split() if re.match(unwanted, name)]


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("n-pack", "did you mean 'n-packs'"),
        ("Zipkin-4-2", "did you mean 'zipkin-4-2'"),
        ("exact-v1", "is a suite"),
        ("qqq", "no such file or folder; ato-gym suite"),
        (Path("n-packs"), "no such file or folder"),
    ],
)
def test_an_unknown_name_gets_a_short_message(name, cause):
    with pytest.raises(ValueError, match=cause) as refusal:
        load(name)
    assert len(str(refusal.value)) < 250


def test_a_users_folder_goes_before_a_member_or_a_new_suite(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("chain", "exact", "w"):
        save(load("n"), name)
    assert load("chain") == load("exact") == load("n") != load("w")
    assert benchmark.entries.named_systems(["chain", "exact"]) == dict.fromkeys(
        ["chain", "exact"], load("n")
    )
    assert benchmark.suite()["chain"].system != load("n")
    Path("ring").mkdir()
    with pytest.raises(ValueError, match="hides the suite's member"):
        load("ring")


def test_the_command_lists_suites_and_finds_members_in_any(command):
    out = command("suite", "--suite", "published")[1]
    assert out.count("published optimum") == 41 and out.count("best published cost") == 24
    assert command("suite", "n-packs", "w", "zipkin-4-7", "--out", "a.json")[0] == 0
    written = json.loads(Path("a.json").read_text())["members"]
    kinds = [(each["reference_cost"] or {}).get("kind") for each in written.values()]
    assert kinds == ["optimum", None, "best published cost"]
    assert "give --suite exact" in command("suite", "exact")[2]
    assert "unknown member 'w'" in command("suite", "w", "--suite", "exact")[2]
