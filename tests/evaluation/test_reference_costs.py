"""Scores, results and commands show the gap to an optimum or a published cost, and say which."""

import csv
import json
from pathlib import Path

import numpy as np
import pytest
from scipy.stats import poisson

from ato_gym import Poisson, System, baselines, benchmark, evaluate, load, save
from ato_gym.bounds import Optimum
from ato_gym.catalogue.members import ReferenceCost
from ato_gym.evaluation import gaps
from ato_gym.evaluation.gaps import Estimate
from ato_gym.evaluation.reference_costs import reference_cost_of

RUN = {"copies": 256, "periods": 200}


def scored(system, **options):
    return evaluate(system, baselines.make("iss", system), **RUN | options)


def test_the_interval_holds_all_that_rounding_allows():
    gap = gaps.gap_to_reference(Estimate(4.1, 0.01), ReferenceCost("optimum", 4.04, 0.005, ""))
    ends = 4.09 / 4.045 - 1, 4.11 / 4.035 - 1
    assert (gap.value - gap.error, gap.value + gap.error) == pytest.approx(ends, abs=1e-5)


def test_a_score_names_what_it_is_compared_with():
    score = scored("zipkin-9-11")
    assert score.gap_to_reference == pytest.approx(score.cost / 7.646 - 1)
    assert score.error_of("gap_to_reference") > score.error / 7.646 + 0.001
    assert "gap to best published cost" in str(score) and "optimum" not in str(score)
    assert "gap to optimum" in str(scored("n-packs"))


def test_there_is_none_for_another_system_clock_or_a_history():
    for score in (
        scored(load("zipkin-9-11").replace(holding_costs=[1.1])),
        scored("small-n", review="continuous", periods=20),
        scored("small-n", demand=np.ones((200, 2), int), copies=None),
    ):
        assert score.reference_cost is None and np.isnan(score.gap_to_reference)
        assert "optimum" not in str(score) and "published" not in str(score)


def test_an_optimum_that_was_just_computed_goes_before_a_published_cost():
    found = Optimum(7.609, 0.0, "by hand", upper=7.611, is_proven=True)
    score = scored("zipkin-9-11")
    assert score.reference_cost.kind == "best published cost"
    for fed in (score.against(found), score.against(score.tightest, found)):
        assert fed.reference_cost[:3] == ("optimum", pytest.approx(7.61), pytest.approx(0.001))
        assert fed.gap_to_reference == pytest.approx(score.cost / 7.61 - 1)
    assert reference_cost_of(load("w"), "continuous", found) is None
    wide = Optimum(7.5, 0.0, "by hand", upper=7.7, is_proven=True)
    assert reference_cost_of(load("w"), "periodic", wide) is None
    assert reference_cost_of(load("zipkin-4-2"), "periodic", found).kind == "published optimum"


def test_a_cost_below_an_optimum_is_doubted_and_one_below_a_published_cost_is_not():
    cost, bound = Estimate(3.9, 0.01), Estimate(3.5, 0.0)
    (doubt,) = gaps.below_bound(cost, bound, ReferenceCost("published optimum", 4.04, 0.005, ""))
    assert "below the published optimum 4.04" in doubt
    assert not gaps.below_bound(cost, bound, ReferenceCost("best published cost", 4.04, 0.005, ""))


def test_every_form_of_a_benchmark_has_the_gaps(tmp_path):
    systems, policies = (
        ["n", "small-n", "zipkin-9-11"],
        {"iss": "iss", "broken": lambda system: 1 / 0},
    )
    results = benchmark.run(systems, policies, out=tmp_path, workers=1, precision=0.02)
    plain, exact, published = results.rows[::2]
    assert plain["gap_to_reference"] is None and results.systems["n"]["reference_cost"] is None
    assert exact["gap_to_reference"] == pytest.approx(exact["cost"] / 7.826 - 1, abs=1e-3)
    assert published["gap_to_reference"] == pytest.approx(published["cost"] / 7.646 - 1)
    mean, failed = (ranked["to_reference"] for ranked in results.ranking)
    middle = (exact["gap_to_reference"] + published["gap_to_reference"]) / 2
    assert mean["low"] < mean["gap"] == pytest.approx(middle) and mean["systems"] == 2
    assert failed["gap"] is None and benchmark.load(tmp_path) == results
    with open(tmp_path / "results.csv") as file:
        rows = list(csv.DictReader(file))[::2]
    assert [row["reference_kind"] for row in rows] == ["", "optimum", "best published cost"]
    assert float(rows[2]["gap_to_reference"]) == published["gap_to_reference"]
    for name in ("results.md", "results.tex", "report.html"):
        text = (tmp_path / name).read_text()
        assert all(
            words in text for words in ("Gap to the optimum", "best published cost", "7.6460")
        )


def test_a_run_that_was_saved_without_reference_costs_gets_them(tmp_path):
    def run():
        return benchmark.run("zipkin-9-11", "iss", out=tmp_path, workers=1, precision=0.02)

    first, saved = run(), json.loads((tmp_path / "jobs/0.json").read_text())
    del saved["reference_cost"], saved["checksum"]
    settings = json.loads((tmp_path / "settings.json").read_text())
    benchmark.journal.Journal(tmp_path, settings).add("0", saved)
    assert run() == first


def test_solve_knows_a_system_that_a_user_typed(command):
    save(System([[1]], [7], [1], [0], Poisson([5]), ["a"], ["b"], lost_sale_costs=9), "own.toml")
    words = "solve", "own.toml", "--precision", 0.02
    found = json.loads(command(*words, "--json", "--report", "own.html")[1])
    best = found["policies"]["best"]
    assert found["reference_cost"]["kind"] == "best published cost"
    assert best["gap_to_reference"] == pytest.approx(best["cost"] / 7.229 - 1)
    assert "best published cost 7.2290" in Path("own.html").read_text()
    out = command(*words)[1]
    assert "gap to best published cost" in out and "the best published cost, and at most" in out


def test_solve_plays_the_optimal_policy_where_it_is_affordable(command):
    save(load("n-lost").replace(holding_costs=[2, 6], lost_sale_costs=[80, 20]), "twice.toml")
    words = "solve", "twice.toml", "--precision", 0.02
    optimal = json.loads(command(*words, "--json")[1])["policies"]["optimal"]
    assert optimal["cost"] == pytest.approx(2 * 10.935, abs=2 * optimal["cost_error"])
    assert "the optimum: the optimal policy costs 21.87" in command(*words, "--report", "r.html")[1]
    assert "optimal" in Path("r.html").read_text()


def test_with_one_product_the_optimum_is_known_at_any_size():
    system = System([[1]], [3], [1], [9], Poisson([40]))
    known = evaluate(system, baselines.make("iss", system), **RUN).reference_cost
    short = np.arange(400) - np.arange(100, 160)[:, None]
    costs = np.maximum(9 * short, -short) @ poisson.pmf(np.arange(400), 120)
    assert (known.kind, known.value) == ("optimum", pytest.approx(costs.min()))


def test_a_benchmark_that_plays_optimal_shows_an_optimum_that_is_not_proven():
    system = System([[1]], [1], [1], [9], Poisson([0.5]), delays=[[0.6, 0.2, 0.2]])
    results = benchmark.run({"late": system}, ["optimal"], workers=1)
    assert "converged but not proven" in str(results.systems["late"])
