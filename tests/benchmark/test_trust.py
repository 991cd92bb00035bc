"""A benchmark shows every doubt, and never an old score for a new policy."""

import json

import numpy as np
import pytest

from ato_gym import Decision, Poisson, System, baselines, benchmark
from ato_gym.benchmark import jobs
from ato_gym.benchmark.journal import Journal
from ato_gym.files.atomic import claimed
from tests.evaluation.test_doubts import WITH_A_SLOW_MOVER, forgetful

QUICK = {"precision": 0.02, "workers": 1}


def from_file(path):
    """A factory whose code never changes, as one that loads a checkpoint."""

    def factory(system):
        usual, in_a_crisis = np.loadtxt(path)

        def policy(state):
            level = np.where(state.backlog > 14, in_a_crisis, usual)
            return Decision(np.maximum(level - state.position, 0), state.backlog)

        return policy

    return factory


@pytest.mark.parametrize("retrained", ["15 17", "17 40"])
def test_a_policy_that_now_decides_otherwise_is_scored_again(retrained, tmp_path, monkeypatch):
    weights, out = tmp_path / "weights", tmp_path / "out"
    weights.write_text("17 17")
    policies = {"mine": from_file(str(weights))}
    before = benchmark.run("newsvendor", policies, out=out, **QUICK)
    with monkeypatch.context() as patch:
        patch.setattr(jobs, "scores_of", None)  # an unchanged policy is not scored again
        assert benchmark.run("newsvendor", policies, out=out, **QUICK) == before
    weights.write_text(retrained)
    with pytest.warns(UserWarning, match="mine on newsvendor no longer played as before"):
        after = benchmark.run("newsvendor", policies, out=out, **QUICK)
    assert after == benchmark.run("newsvendor", policies, **QUICK) != before
    assert benchmark.load(out / "superseded-1") == before


@pytest.mark.parametrize("damage", [lambda text: "{}", lambda text: text.replace("6.4", "5.4")])
def test_a_damaged_job_is_done_again(damage, tmp_path):
    before = benchmark.run("newsvendor", ["ibs"], out=tmp_path, **QUICK)
    for file in (tmp_path / "jobs").iterdir():
        file.write_text(damage(file.read_text()))
    assert benchmark.run("newsvendor", ["ibs"], out=tmp_path, **QUICK) == before


def test_two_lambdas_are_two_rows():
    policies = [lambda s: baselines.make("ibs", s), lambda s: baselines.make("iss", s), "sp", "sp"]
    rows = benchmark.run("n", policies, **QUICK).rows
    assert [row["policy"] for row in rows] == ["<lambda>", "<lambda> (2)", "sp"]


def test_a_policy_that_forgets_a_slow_mover_does_not_win():
    rows = benchmark.run([WITH_A_SLOW_MOVER], ["iss", forgetful], **QUICK).rows
    assert [row["status"] for row in rows] == ["ok", "unstable"] and rows[0]["warnings"] == []
    assert "backlog of P3" in rows[1]["message"]


def test_a_warning_reaches_every_output(command, tmp_path, monkeypatch):
    from ato_gym import save

    monkeypatch.setattr("ato_gym.runtime.effort.SCORING", 1e8)
    save(System([[1]], [1], [1], [1e7], Poisson([2])), "dear.toml")
    doubt = "stock-outs are too rare and too dear"
    words = "benchmark --systems dear.toml --policies ibs --workers 1 --out b"
    assert doubt in command(*words.split())[1]
    for name in ("results.json", "results.csv", "results.md", "results.tex", "report.html"):
        assert doubt in (tmp_path / "b" / name).read_text()
    assert doubt in command("solve", "dear.toml", "--report", "page.html")[1]
    assert doubt in (tmp_path / "page.html").read_text()
    solved = json.loads(command("solve", "dear.toml", "--json")[1])
    assert doubt in solved["policies"]["ibs"]["warnings"][0]


def test_two_runs_do_not_share_a_folder(tmp_path):
    with claimed(tmp_path), pytest.raises(ValueError, match="another run is writing"):
        benchmark.run("newsvendor", ["ibs"], out=tmp_path, **QUICK)


def test_a_scheduler_without_workers_is_named():
    distributed = pytest.importorskip("distributed")
    from ato_gym.benchmark.executors import cluster

    options = {"n_workers": 0, "host": "127.0.0.1", "dashboard_address": None}
    with (
        distributed.LocalCluster(**options) as empty,
        pytest.warns(UserWarning, match="has no workers, so this waits"),
        cluster(empty.scheduler_address) as executor,
    ):
        assert executor is not None


@pytest.mark.parametrize("pack", [1, 200])
def test_a_job_from_before_staggering_stands_only_where_no_lots_are_long(pack, tmp_path):
    system = System([[1]], [2], [1], [9], Poisson([5]), pack_sizes=pack)
    fresh = benchmark.run([system], ["iss"], out=tmp_path, **QUICK)
    journal = Journal(tmp_path, {})
    earlier = journal.finished("0-0-0")
    del earlier["plays"][0]["run"]["stagger"]
    journal.add("0-0-0", earlier)
    assert benchmark.run([system], ["iss"], out=tmp_path, **QUICK).rows == fresh.rows
    assert (journal.finished("0-0-0") == earlier) == (pack == 1)
