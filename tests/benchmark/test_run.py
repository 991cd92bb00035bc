import csv
import json
import os
import shutil
import signal
import subprocess
import sys
import time
from html.parser import HTMLParser
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest

from ato_gym import Decision, agents, baselines, benchmark, load
from ato_gym.benchmark import statistics

SAMPLES = Path(__file__).parents[1] / "samples"
NAMES = ["<b>x", "=1+1", "a|b", "[red]", "50%_$", "Lüfter"]
QUICK = {"precision": 0.02}


@pytest.fixture(scope="module")
def awkward(tmp_path_factory):
    out = tmp_path_factory.mktemp("awkward")
    system = load("w").replace(components=NAMES[:3], products=NAMES[3:5])
    policies = [
        "sp",
        "sp+priority",
        lambda own: [baselines.make("base-stock", own, levels=[y, 6, 6]) for y in (43, 45, 49)],
        lambda own: lambda state: Decision([0, 0, 0], state.backlog),
        lambda own: 1 / 0,
        "rosling",
    ]
    named = dict(zip(NAMES, policies, strict=True))
    return out, benchmark.run({"<i>w": system, "n": "n"}, named, out=out, workers=1, **QUICK)


def test_ties_seeds_and_failures_are_shown_as_such(awkward):
    rows = awkward[1].rows[:6]
    assert [row["status"] for row in rows] == [
        "ok",
        "ok",
        "ok",
        "unstable",
        "failed",
        "not applicable",
    ]
    assert [row["best"] for row in rows[:3]] == [True, True, False] and "(tie)" in str(awkward[1])
    assert rows[2]["training_seeds"] == 3 and rows[2]["cost_error"] > 5 * rows[0]["cost_error"]
    assert "ZeroDivisionError" in rows[4]["message"]
    assert benchmark.load(awkward[0]) == awkward[1]


def test_names_stay_text(awkward):
    texts = {name: (awkward[0] / f"results.{name}").read_text() for name in ("csv", "md", "tex")}
    assert [row["policy"] for row in csv.DictReader(texts["csv"].splitlines())][:6] == [
        NAMES[0],
        "'=1+1",
        *NAMES[2:],
    ]
    assert r"| &lt;b&gt;x | =1+1 | a\|b | \[red\] | 50%\_\$ | Lüfter |" in texts["md"]
    assert (
        r"\textless{}b\textgreater{}x & =1+1 & a\textbar{}b & {[}red{]} & 50\%\_\$" in texts["tex"]
    )
    parser, words, tags = HTMLParser(), set(), set()
    parser.handle_data, parser.handle_starttag = (
        lambda text: words.add(text.strip()),
        lambda tag, _: tags.add(tag),
    )
    parser.feed((awkward[0] / "report.html").read_text())
    assert {*NAMES, "<i>w"} <= words and not {"b", "script"} & tags


def test_the_report_opens_in_chromium_with_no_error_and_no_request(awkward, tmp_path):
    browser = shutil.which("chromium")
    if browser is None:
        pytest.skip("Chromium is not installed")
    flags = "headless disable-gpu disable-quic no-first-run disable-background-networking"
    flags += " disable-component-update disable-sync dump-dom enable-logging=stderr"
    flags += f" user-data-dir={tmp_path}/profile" + " no-sandbox" * (os.geteuid() == 0)
    command = [
        browser,
        *(f"--{flag}" for flag in flags.split()),
        (awkward[0] / "report.html").as_uri(),
    ]
    done = subprocess.run(command, capture_output=True, text=True, timeout=120)
    # The page's security policy turns any attempt to fetch into a console error.
    assert "default-src 'none'" in done.stdout and "Bill of materials" in done.stdout
    assert "CONSOLE" not in done.stderr


def dying_once(marker):
    def factory(system):
        if marker and not os.path.exists(marker):
            open(marker, "w").close()
            os.kill(os.getpid(), signal.SIGKILL)
        return baselines.make("iss", system)

    return factory


def figures(marker=None, **options):
    results = benchmark.run(
        ["n", "m"], {"ibs": "ibs", "mine": dying_once(marker)}, **QUICK, **options
    )
    return results.rows, results.differences, results.ranking, results.systems


def test_processes_and_a_cluster_give_identical_results_when_a_worker_is_killed(tmp_path):
    alone = figures(workers=1)
    assert figures(str(tmp_path / "local"), workers=2) == alone
    distributed = pytest.importorskip("distributed")
    options = {
        "n_workers": 2,
        "threads_per_worker": 1,
        "host": "127.0.0.1",
        "dashboard_address": None,
    }
    with distributed.LocalCluster(**options) as cluster:
        from ato_gym.benchmark.executors import cluster as connected

        with connected(cluster.scheduler_address) as executor:
            assert figures(str(tmp_path / "dask"), executor=executor) == alone
    assert (tmp_path / "local").exists() and (tmp_path / "dask").exists()


def test_a_killed_run_resumes_but_not_with_other_settings(tmp_path):
    systems, policies = ["n", "m", "w"], ["ibs", "iss", "sp"]
    code = f"from ato_gym import benchmark; benchmark.run({systems}, {policies}, "
    code += f"out={str(tmp_path)!r}, workers=1, **{QUICK})"
    with subprocess.Popen([sys.executable, "-c", code]) as process:
        while len(saved := list(tmp_path.glob("jobs/[0-9]*.json"))) < 3 and process.poll() is None:
            time.sleep(0.01)
        process.kill()
    assert not (tmp_path / "results.json").exists()
    written = [file.stat().st_mtime_ns for file in saved]
    resumed = benchmark.run(systems, policies, out=tmp_path, workers=1, **QUICK)
    assert resumed == benchmark.run(systems, policies, workers=1, **QUICK)
    assert written == [file.stat().st_mtime_ns for file in saved]
    with pytest.raises(ValueError, match="other settings: seed was 0"):
        benchmark.run(systems, policies, out=tmp_path, seed=1, **QUICK)


def test_saved_agents_zips_and_factories_are_policies(tmp_path, monkeypatch):
    sb3 = pytest.importorskip("stable_baselines3")
    sb3.PPO("MlpPolicy", agents.vec_env("w", 2), seed=0).save(tmp_path / "ppo.zip")
    (tmp_path / "own_policy.py").write_text(
        "from ato_gym import baselines\nmake = lambda s: baselines.make('ibs', s)"
    )
    monkeypatch.chdir(tmp_path)
    policies = [SAMPLES / "agent-v1", "ppo.zip", "own_policy:make", "ibs"]
    rows = benchmark.run("w", policies, workers=1, **QUICK).rows
    assert [row["status"] for row in rows] == ["ok", "unstable", "ok", "ok"]
    assert rows[0]["cost"] < rows[2]["cost"] == rows[3]["cost"]


def test_results_of_version_1_open_whole(tmp_path):
    benchmark.load(SAMPLES / "results-v1").save(tmp_path)
    before, after = (
        json.loads((own / "results.json").read_text()) for own in (SAMPLES / "results-v1", tmp_path)
    )
    assert before.items() <= after.items()


def test_the_interquartile_mean_ignores_outliers_and_its_interval_holds_it():
    gap, low, high = statistics.aggregate([[x] for x in (0, 1, 2, 3, 4, 5, 6, np.inf)], [0] * 8)
    assert low < gap == 3.5 < high
    assert statistics.aggregate([[1, 1, 1], [3]], [0, 0])[0] == pytest.approx(2)


def test_random_systems_are_seeded_and_can_keep_their_shapes():
    assert benchmark.random_system(3) == benchmark.random_system(3) != benchmark.random_system(4)
    envs = [gym.make("ATO-v0", system=benchmark.random_system(seed, like="w")) for seed in range(5)]
    assert {(env.observation_space.shape, env.action_space.shape) for env in envs} == {
        ((17,), (5,))
    }
    assert len({env.unwrapped.system for env in envs}) == 5


def test_a_function_of_the_state_is_a_policy_and_a_failure_is_told_under_the_tables():
    rule = baselines.make("iss", "n")
    policies = {"iss": "iss", "mine": lambda state: rule(state), "broken": lambda system: 1 / 0}
    results = benchmark.run("n", policies, workers=1, precision=0.02)
    assert results.rows[1]["cost"] == results.rows[0]["cost"]
    assert "broken failed on n: ZeroDivisionError" in str(results)


def test_one_system_has_one_interval_for_its_gap():
    seeds = [baselines.make("base-stock", "n", levels=[level, 6]) for level in (26, 27)]
    results = benchmark.run("n", {"mine": seeds}, workers=1, precision=0.02)
    (row,), (ranked,) = results.rows, results.ranking
    assert ranked["high"] - ranked["low"] == pytest.approx(2 * row["gap_to_tightest_error"])
