"""Noise earns no win. The costs here are made up, so that each interval is known by hand."""

import csv
import json

import numpy as np
import pytest

from ato_gym import benchmark
from ato_gym.benchmark import verdicts

# The luck of 100 copies, which all policies share. Its half-width is 0.02.
LUCK = np.tile([-0.1, 0.1], 50)


def seeds(*means):
    """With three seeds at m − a, m and m + a, the half-width is 4.30·a/√3, or 2.48·a."""
    return np.array(means)[:, None] + LUCK


@pytest.mark.parametrize(
    ("rival", "own", "theirs"),
    [
        (seeds(100), "best", "best"),
        (seeds(100.2), "best", "best"),  # surely dearer, and by less than the margin of 0.3
        (seeds(100.4), "best", "dearer"),
        (seeds(99.6), "dearer", "best"),
        (seeds(100, 100.05, 100.1), "best", "best"),  # 0.05 ± 0.12
        (seeds(100, 100.1, 100.2), "best", "inconclusive"),  # 0.1 ± 0.25
        (seeds(101, 103, 105), "best", "inconclusive"),  # 3 ± 5
        (seeds(95, 97, 99), "inconclusive", "inconclusive"),  # the lowest mean may be luck
        (seeds(88, 90, 92), "dearer", "best"),  # and this is none
        (seeds(108, 110, 112), "best", "dearer"),
    ],
)
def test_a_tie_is_told_from_an_inconclusive_comparison(rival, own, theirs):
    standings = verdicts.standings({"own": seeds(100), "theirs": rival})[1]
    for standing, expected in zip(standings.values(), (own, theirs), strict=True):
        assert standing["best"] == (expected == "best")
        assert standing["inconclusive"] == (expected == "inconclusive")


def test_of_two_noisy_policies_neither_wins():
    costs = {"a": seeds(98, 100, 102), "b": seeds(99, 101, 103), "c": seeds(120)}
    standings = verdicts.standings(costs)[1].values()
    assert [each["best"] for each in standings] == [False] * 3
    assert [each["inconclusive"] for each in standings] == [True, True, False]


def test_every_output_shows_what_is_inconclusive(tmp_path):
    policies = {"sp": "sp", "mine": ["ibs", "iss", "best-ibs"]}
    results = benchmark.run(["w"], policies, out=tmp_path, precision=0.02, workers=1)
    stored = json.loads((tmp_path / "results.json").read_text())
    assert [(row["best"], row["inconclusive"]) for row in stored["rows"]] == [
        (True, False),
        (False, True),
    ]
    assert [(own["best_on"], own["inconclusive_on"]) for own in results.ranking] == [(1, 0), (0, 1)]
    assert [(pair["tie"], pair["inconclusive"]) for pair in results.differences] == [(False, True)]
    table = csv.DictReader((tmp_path / "results.csv").read_text().splitlines())
    assert [row["inconclusive"] for row in table] == ["False", "True"]
    bold = {"results.md": "**2", "results.tex": r"\textbf{2", "report.html": "<strong>2"}
    for name, mark in bold.items():
        text = (tmp_path / name).read_text()
        assert text.count(mark) == text.count(mark + "2.") == text.count("(inconclusive)") == 1
        assert "(tie)" not in text and "within 0.3" in text
