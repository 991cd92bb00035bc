"""Inside the stated limits things work, and past them they are refused at once."""

import gc
import tracemalloc
import weakref

import gymnasium as gym
import numpy as np
import pytest

from ato_gym import (
    GeometricPoisson,
    Poisson,
    State,
    System,
    backlog_targets,
    baselines,
    benchmark,
    bounds,
    evaluate,
    load,
)
from ato_gym.lp import targets


def peak_megabytes(work):
    tracemalloc.start()
    try:
        work()
        return tracemalloc.get_traced_memory()[1] / 1e6
    finally:
        tracemalloc.stop()


def busy(means):
    m = len(means)
    return System([[1] * m], [2], [1], [9] * m, GeometricPoisson(means, 0.3 * np.array(means)))


def test_tables_of_demand_are_shared_and_lean():
    gym.make("ATO-v0").reset()  # compiling is not to be counted
    assert peak_megabytes(lambda: gym.make("ATO-v0", system=busy([1e5] * 150)).reset()) < 60
    assert peak_megabytes(lambda: gym.make("ATO-v0", system=busy(1e5 + np.arange(20)))) < 140


def test_tables_past_the_limit_are_refused_before_they_are_made():
    system = busy(1e5 + np.arange(1500))
    with pytest.raises(ValueError, match=r"the limit is 500,000,000 \(4 GB\); count demand in"):
        gym.make("ATO-v0", system=system)


@pytest.mark.parametrize(
    "use",
    [
        lambda system: gym.make("ATO-v0", system=system),
        lambda system: gym.make("ATO-Continuous-v0", system=system, units=True),
        lambda system: evaluate(system, lambda state: None),
        lambda system: baselines.make("best-ibs", system),
        State,
    ],
)
def test_too_many_pipeline_slots_still_make_a_system_but_no_simulation(use):
    system = System(np.ones((20_000, 1)), [5000] * 20_000, [1] * 20_000, [9], Poisson([0.001]))

    def refused():
        with pytest.raises(ValueError, match="100,000,000 pipeline slots.*with_period"):
            use(system)

    assert peak_megabytes(refused) < 500


def test_demand_that_integers_cannot_hold_is_refused():
    system = System([[10**7]], [1], [1], [9], Poisson([1]))
    with pytest.raises(ValueError, match=r"usage of demand\[0\] \(C1\) is 3e\+19; the limit"):
        evaluate(system, baselines.make("ibs", system), demand=[[10**12]] * 3)
    with pytest.raises(ValueError, match="usage of demand"):
        gym.make("ATO-Continuous-v0", system=system).reset(options={"demand": ([1], [[10**12]])})
    with pytest.raises(ValueError, match="usage of backlog"):
        State(system, backlog=[10**12])
    env = gym.make("ATO-v0")
    env.reset(options={"state": State(load("w")), "demand": [[10**12, 10**12]] * 2})
    env.step(-np.ones(5)), env.step(-np.ones(5))
    assert env.unwrapped.state.balance.tolist() == [[4 * 10**12, 2 * 10**12, 2 * 10**12]]


@pytest.mark.parametrize("use", [State, lambda name: backlog_targets(name, [0, 0, 0])])
def test_a_name_in_place_of_a_system_is_explained(use):
    with pytest.raises(ValueError, match="give a System"):
        use("w")


def test_many_systems_in_one_process_are_each_prepared_once(monkeypatch):
    made, prepare = [], targets.BacklogTargets.__init__
    monkeypatch.setattr(targets.BacklogTargets, "__init__", lambda *a: made.append(prepare(*a)))
    systems = [benchmark.random_system(1000 + seed, like="w") for seed in range(40)]
    policies = [baselines.make("base-stock", system, levels=[9] * 3) for system in systems]
    for _ in range(3):
        for system, policy in zip(systems, policies, strict=True):
            policy(State(system))
    assert len(made) == 40


def test_what_is_solved_is_shared_by_equal_systems_and_dies_with_them():
    first, second = (load("n").replace(products=["short", "lived"]) for _ in range(2))
    assert bounds.tightest(first) is bounds.tightest(second)
    evaluate(first, baselines.make("best-ibs", first), copies=64, periods=100)
    bound = weakref.ref(bounds.tightest(first))
    del first, second
    gc.collect()
    assert bound() is None
