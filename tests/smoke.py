"""What `make test-oldest` runs, with every dependency at its floor.

It reaches each dependency and nearly every kernel, since numba finds a fault only when it compiles.
The usual suite leaves this file out: it checks the same things in more depth.
"""

import csv
import json
import tomllib
from importlib.metadata import version
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest
from packaging.requirements import Requirement
from packaging.version import Version
from scipy.stats import poisson

import ato_gym
from ato_gym import Poisson, System, agents, baselines, benchmark, bounds
from ato_gym.envs.parts.adjoint import Tape

ROOT = Path(__file__).parents[1]
QUICK = {"precision": 0.02}
ENVIRONMENTS = [
    ("ATO-v0", "w"),
    ("ATO-v0", "w-everything"),
    ("ATO-Continuous-v0", "bulk"),
    ("ATO-Parts-v0", "m"),
    ("ATO-Parts-v0", "w-everything"),
]


def test_every_dependency_is_at_its_floor():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    for needed in map(Requirement, project["dependencies"]):
        (floor,) = needed.specifier
        assert Version(version(needed.name)) == Version(floor.version), needed.name


@pytest.mark.parametrize(("name", "system"), ENVIRONMENTS)
@pytest.mark.parametrize("copies", [None, 3])
def test_environments_step_past_an_episodes_end(name, system, copies):
    options = {"system": system, "max_episode_steps": 20}
    env = gym.make_vec(name, copies, **options) if copies else gym.make(name, **options)
    env.reset(seed=0)
    env.action_space.seed(0)
    for _ in range(25):
        observation, reward, *_ = env.step(env.action_space.sample())
        assert observation in env.observation_space and np.all(reward <= 0)


@pytest.mark.parametrize("name", ["ATO-v0", "ATO-Continuous-v0"])
def test_the_compiled_step_is_the_plain_one(name):
    fused, plain = gym.make(name), gym.make(name)
    fused.reset(seed=0), plain.reset(seed=0)
    for action in np.random.default_rng(0).uniform(-1, 1, (30, 5)):
        np.testing.assert_equal(fused.step(action)[:2], plain.step(action.tolist())[:2])


def test_derivatives_are_traced_back():
    envs = gym.make_vec("ATO-Parts-v0", 2, system="w")
    envs.reset(seed=0)
    tape = Tape(envs.unwrapped.simulator)  # what `Differentiable` does, without torch
    for _ in range(20):
        no_slopes = [np.zeros_like(seen) for seen in tape.step(np.zeros((2, 3)))]
    tape.zero_adjoints()
    slopes = [tape.backward(step, *no_slopes, np.ones(2)) for step in reversed(range(20))]
    assert np.isfinite(slopes).all() and np.any(slopes)


def test_a_newsvendor_costs_what_the_formula_says():
    system, usage = System([[1]], [2], [1], [9], Poisson([3])), np.arange(60)
    excess = poisson.ppf(0.9, 6) - usage
    exact = poisson.pmf(usage, 6) @ np.maximum(excess, -9 * excess)
    assert bounds.tightest(system).value == pytest.approx(exact)
    for review in ("periodic", "continuous"):
        score = ato_gym.evaluate(system, baselines.make("ibs", system), review=review, **QUICK)
        assert score.cost == pytest.approx(exact, abs=2 * score.error)


def test_the_bounds_are_in_order():
    best_known = benchmark.suite()["m"]
    lowest = bounds.c_star("m").value
    for bound in (bounds.dual, bounds.multistage, bounds.split):
        found = bound("m", iterations=60)
        assert 0.5 * lowest < found.value < best_known.best_cost


def test_a_larger_system_is_sampled_and_played():
    member = benchmark.suite()["size-6"]
    bound = bounds.multistage(member.system, iterations=10)
    score = ato_gym.evaluate(member.system, baselines.make("iss", member.system), **QUICK)
    assert 0 < bound.value < member.best_cost < score.cost


@pytest.mark.parametrize(
    ("name", "system", "allocation", "review"),
    [
        ("sp", "w", "lookahead", "periodic"),
        ("iss", "w", "fifo", "continuous"),
        ("coordinated", "bulk", "lp", "periodic"),
        ("best", "w-everything", "lp", "periodic"),
        ("s-S", "w-order-costs", "priority", "periodic"),
    ],
)
def test_tuned_policies_cost_a_little_more_than_the_bound(name, system, allocation, review):
    policy = baselines.make(name, system, allocation, review=review, effort=0.1)
    score = ato_gym.evaluate(system, policy, review=review, **QUICK)
    assert 0.99 < score.cost / bounds.tightest(system).value < 2


@pytest.mark.parametrize("name", ["w", "general"])
def test_shipped_agents_play_well(name):
    agent = agents.pretrained(name, "w") if name == "general" else agents.pretrained(name)
    assert ato_gym.evaluate("w", agent, **QUICK).gap_to_tightest < 0.05


def test_a_model_is_scored_through_an_environment():
    policy = baselines.make("iss", "w")
    sizes = {"copies": 64, "periods": 200, "warmup": 50}
    scores = ato_gym.compare(
        "w", {"own": policy, "model": baselines.as_agent(policy, "w")}, **sizes
    )
    assert scores["model"].cost == pytest.approx(scores["own"].cost, rel=0.02)


@pytest.mark.parametrize("name", ["a.toml", "a.json", "a.xlsx", "tables"])
def test_files_hold_a_system(name, tmp_path):
    system = ato_gym.load("w-everything")
    ato_gym.save(system, tmp_path / name)
    assert ato_gym.load(tmp_path / name) == system


@pytest.mark.filterwarnings("ignore:.*read as Windows-1252")
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_tables_are_read_in_their_encoding(encoding, tmp_path):
    system = ato_gym.load("w").replace(components=["Lüfter", "Gehäuse", "Füße"])
    ato_gym.save(system, tmp_path / "tables")
    for file in (tmp_path / "tables").iterdir():
        file.write_bytes(file.read_text("utf-8-sig").encode(encoding))
    assert ato_gym.load(tmp_path / "tables") == system


def test_dates_are_read_in_words(command):
    command("init", "lamps")
    before = ato_gym.load("lamps")
    _, header, *rows = csv.reader(Path("lamps/orders.csv").read_text("utf-8-sig").splitlines())
    at = header.index("date")
    for row in rows:
        row[at] = np.datetime64(row[at]).item().strftime("%d %b %Y")
    with open("lamps/orders.csv", "w", newline="") as file:
        csv.writer(file).writerows([header, *rows])
    assert ato_gym.load("lamps") == before


def test_a_planners_commands_run(command):
    for words in (
        "--help",
        "plan --help",
        "init lamps.xlsx",
        "check lamps.xlsx",
        "backtest lamps.xlsx --levels lamps.xlsx --report backtest.html",
        "plan lamps.xlsx --state lamps.xlsx --policy forecast --today 2026-01-01 --out today.xlsx",
    ):
        status, _, errors = command(*words.split())
        assert status == 0, errors


def test_a_researchers_commands_run(command):
    solved = json.loads(command("solve", "w", "--json", "--report", "w.html")[1])
    assert solved["c_star"]["value"] == pytest.approx(17.19128)
    assert command("suite", "w")[0] == 0
    assert command("study", "--longest", 2, "--precision", 0.05, "--out", "study")[0] == 0
    assert list(Path("study").glob("*.png"))
    assert command("solve", "ww")[0] == 1 and command("solve", "--unknown")[0] == 2


def test_workers_give_a_benchmark_the_same_results(tmp_path):
    policies = {"ibs": "ibs", "mine": lambda system: baselines.make("iss", system)}
    alone = benchmark.run(["n"], policies, workers=1, **QUICK)
    assert [row["status"] for row in alone.rows] == ["ok", "ok"]
    assert benchmark.run(["n"], policies, workers=2, out=tmp_path, **QUICK) == alone
    assert "Bill of materials" in (tmp_path / "report.html").read_text()


def test_an_environment_is_drawn():
    env = gym.make("ATO-v0", render_mode="rgb_array")
    env.reset(seed=0)
    first = env.render()
    env.step(env.action_space.sample())
    assert first.shape[2] == 3 and (env.render() != first).any()
