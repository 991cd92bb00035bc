"""A member's figures can be computed anew and stored."""

import math
import shutil

import pytest

from ato_gym import benchmark, load
from ato_gym.benchmark import recomputing
from ato_gym.benchmark.suites import member_of
from ato_gym.catalogue import figures, suites
from ato_gym.catalogue.members import Definition
from tests.reference import agree


@pytest.fixture
def own_file(tmp_path, monkeypatch):
    monkeypatch.setattr(figures, "FILE", shutil.copyfile(figures.FILE, tmp_path / "figures.json"))
    yield
    figures._all.cache_clear()


@pytest.mark.parametrize("name", ["n-short", "m"])
def test_stored_figures_are_found_again(name):
    stored, definition = benchmark.suite()[name], suites.all_definitions()[name]
    again = member_of(definition, recomputing.figures_of(name, definition.system))
    assert again.bound.value == pytest.approx(stored.bound.value) and again.best_policy
    assert agree(again.best_cost, again.best_error, stored.best_cost, stored.best_error)


def test_a_new_member_gets_its_figures_from_one_command(own_file, monkeypatch):
    system, before = load("snyder-shen-newsvendor"), benchmark.suite("beyond")
    monkeypatch.setitem(suites.definitions("suite-v1"), "new", Definition(system, "nothing"))
    assert math.isnan(benchmark.suite()["new"].best_cost)
    recomputing.store(["new"], workers=1)
    member = benchmark.suite()["new"]
    assert member.bound.value == pytest.approx(3.570107)
    assert agree(member.best_cost, member.best_error, 3.570107, 1e-6)
    assert [own[3:] for own in benchmark.suite("beyond").values()] == [
        own[3:] for own in before.values()
    ]


def test_a_changed_member_loses_its_figures():
    system = load("n-packs")
    assert "optimum" in figures.stored("n-packs", system)
    assert figures.stored("n-packs", system.replace(pack_sizes=[6, 2])) == {}


def test_a_member_that_fails_stops_no_other():
    hopeless = load("newsvendor").replace(lead_times=[0.5])  # periodic review refuses it
    members = {"bad": Definition(hopeless, ""), "good": Definition(load("newsvendor"), "")}
    done = []
    with pytest.raises(ValueError, match="the figures of bad failed"):
        for name, _ in recomputing.recomputed(members, workers=1):
            done.append(name)
    assert done == ["good"]
