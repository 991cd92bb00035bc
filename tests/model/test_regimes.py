"""The law `Regimes`: its arguments, its moments and its files."""

import pickle
from itertools import product
from pathlib import Path

import numpy as np
import pytest

from ato_gym import (
    CompoundPoisson,
    Discrete,
    GeometricPoisson,
    Poisson,
    Regimes,
    Seasonal,
    System,
    baselines,
    benchmark,
    evaluate,
    load,
    save,
)
from ato_gym.model.demand.beliefs import belief_grid
from ato_gym.model.demand.modulated import ModulatedUsage
from ato_gym.simulation.filtering import belief_points, filter_tables
from tests import plain_regimes
from tests.workshop import write

SAMPLES = Path(__file__).parents[1] / "samples"
TWO = [[0.9, 0.1], [0.3, 0.7]]
THREE = [[0.8, 0.2, 0], [0.1, 0.6, 0.3], [0.5, 0, 0.5]]
FORMS = ["system", "system.json", "system.toml", "system.xlsx"]
SAMPLE = load("n").replace(
    demand=Regimes(Poisson([2, 3]), [[0.5, 1], [2, 0], [1, 1.5]], THREE, observed=False)
)


def test_the_moments_are_those_of_the_long_run():
    law = Regimes(Poisson([2]), [0.5, 2.5], TWO)
    assert law.stationary == pytest.approx([0.75, 0.25])
    assert (law.mean, law.variance) == (pytest.approx([2]), pytest.approx([2 + 3]))
    assert law.chain.memory == pytest.approx(1 / 0.4)
    draws = law.sample(np.random.default_rng(0), (50, 4000))[..., 0]
    assert (draws[0].mean(), draws.var()) == pytest.approx((2, 5), rel=0.04)
    assert np.mean((draws[1:] - 2) * (draws[:-1] - 2)) == pytest.approx(3 * 0.6, rel=0.04)


def test_coming_usage_has_the_moments_and_the_law_of_all_paths():
    law, rates = Regimes(Poisson([2]), [0.5, 2, 0], THREE), np.array([1, 4, 0])
    paths = np.array(list(product(range(3), repeat=4)))
    chances = np.array(THREE)[paths[:, :-1], paths[:, 1:]].prod(axis=1).reshape(3, -1)
    sums = rates[paths[:, 1:]].sum(axis=1).reshape(3, -1)
    mean = (chances * sums).sum(axis=1)
    arguments = np.ones((1, 1)), np.array([3])
    assert law.coming_surplus(*arguments)[:, 0] + 3 * law.mean == pytest.approx(mean)
    assert law.coming_variance(*arguments)[:, 0] == pytest.approx(
        (chances * sums**2).sum(1) - mean**2
    )
    first, joint = ModulatedUsage(law, np.ones(1, int)).joint(3, 1e-13)
    expected = plain_regimes.window_laws(rates, np.array(THREE), 3)[:, first:][:, : joint.shape[2]]
    assert joint.sum(axis=1) == pytest.approx(expected, abs=1e-13)
    assert joint.sum(axis=2) == pytest.approx(np.linalg.matrix_power(THREE, 3))


@pytest.mark.parametrize("regimes", [2, 3, 5, 32])
def test_each_point_of_the_grid_is_rounded_to_itself(regimes):
    law = Regimes(Poisson([1]), np.arange(regimes), np.full((regimes,) * 2, 1 / regimes), False)
    grid = belief_grid(regimes)
    assert belief_points(grid, filter_tables(law)).tolist() == list(range(len(grid)))
    assert (grid.max(axis=0) == 1).all()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((Poisson([1]), [1, 2], np.eye(2)), "more than one long-run law"),
        ((Poisson([1]), [1, 2], [[0.5, 0.4], [0.5, 0.5]]), r"transitions\[0\] sums to 0.9"),
        ((Poisson([1]), [1, 2], [[1.5, -0.5], [0.5, 0.5]]), "must not be negative"),
        ((Poisson([1]), [1, 2, 3], TWO), r"shape \(2, 2\), and factors has 3"),
        ((Poisson([1]), [[1, 2], [2, 1]], TWO), r"give \(regimes,\) or \(regimes, 1\)"),
        ((Poisson([1]), np.ones(33), np.eye(33)), "33 regimes, and the limit"),
        ((Poisson([1]), [1, 2], TWO, "no"), "give True or False"),
        ((Seasonal(Poisson([1]), [1, 2]), [1, 2], TWO), "one season or one chain"),
        ((Discrete([[1]], [1]), [1, 2], TWO), "no rates to scale"),
        ((CompoundPoisson(1, [[1, 1]], [1]), np.ones((2, 2)), TWO), "one factor for each regime"),
    ],
)
def test_bad_arguments_are_named(arguments, message):
    with pytest.raises(ValueError, match=message):
        Regimes(*arguments)


def test_what_cannot_follow_regimes_refuses_them_by_name():
    system = load("w-regimes")
    for refused in (
        lambda: system.with_period(2),
        lambda: system.replace(lead_times=[1.5, 1, 1]),
        lambda: baselines.make("sp", system),
        lambda: evaluate(system, baselines.make("ibs", system), review="continuous"),
        lambda: Seasonal(system.demand, [1, 2]),
    ):
        with pytest.raises(ValueError, match="regimes"):
            refused()


@pytest.mark.parametrize("name", FORMS)
def test_the_samples_of_version_4_open(name):
    assert load(SAMPLES / "system-v4" / name) == SAMPLE


@pytest.mark.parametrize("name", FORMS)
@pytest.mark.parametrize(
    "law",
    [
        Regimes(GeometricPoisson([2, 3], [2, 3]), [1 / 3, 2], [[2 / 3, 1 / 3], [1, 0]]),
        Regimes(CompoundPoisson(1, [[1, 2], [0, 1]], [0.5, 0.5]), [2], [[1]], observed=False),
    ],
)
def test_every_format_holds_them(law, name, tmp_path):
    system = load("w-packs").replace(demand=law)
    save(system, tmp_path / name)
    assert load(tmp_path / name) == system == pickle.loads(pickle.dumps(system))


@pytest.mark.filterwarnings("ignore:.*the table regimes is ignored")
def test_a_folder_forgets_the_regimes_of_the_system_that_it_held(tmp_path):
    save(SAMPLE, tmp_path / "mine")
    save(load("n"), tmp_path / "mine", overwrite=True)
    assert load(tmp_path / "mine") == load("n")


TABLES = {
    "components": "component,lead_time,holding_cost\nframe,2,1\n",
    "products": "product,backlog_cost,demand_mean\nchair,9,3\n",
    "bom": "product,component,quantity\nchair,frame,1\n",
    "regimes": "Regime;Factor\n1;0,5\n2;2\n",
    "transitions": "from,to,probability\n1,1,0.9\n1,2,0.1\n2,1,0.3\n2,2,0.7\n",
}


def test_tables_may_count_regimes_from_one(tmp_path):
    law = Regimes(Poisson([3]), [0.5, 2], TWO)
    assert load(write(tmp_path, **TABLES)) == System(
        [[1]], [2], [1], [9], law, ["frame"], ["chair"]
    )


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"transitions": "regime,next,chance\n1,1,1\n2,3,1\n"}, "row 3: unknown regime 3"),
        ({"transitions": "regime,next,chance\n1,2,1\n2,1,0.5\n"}, "after regime 2 sum to 0.5"),
        ({"transitions": "regime,next,chance\n1,2,1\n2,1,1\n2,1,1\n"}, "row 4: these two regimes"),
        ({"transitions": "regime,next,chance\n1,1,1\n2,2,1\n"}, "more than one long-run law"),
        ({"regimes": "regime,factor\n1,1\n3,1\n"}, "regime 2 has 0 factors"),
        ({"about": "key,value\nregimes,secret\n"}, "write seen or hidden"),
        ({"about": "key,value\nRegime,hidden\n"}, "unknown key 'Regime'"),
        ({"season": "period,factor\n0,1\n1,2\n"}, "one season or one chain"),
        ({"orders": "date,product,quantity\n2025-01-01,chair,1\n"}, "not the table orders"),
    ],
)
@pytest.mark.filterwarnings("ignore")
def test_a_fault_in_the_tables_is_named(changes, message, tmp_path):
    with pytest.raises(ValueError, match=message):
        load(write(tmp_path, **TABLES | changes))


@pytest.mark.parametrize("seed", range(8))
def test_random_systems_get_regimes_only_when_asked(seed):
    plain = benchmark.random_system(seed, features="capacities")
    seen, hidden = (
        benchmark.random_system(seed, features=["capacities", name])
        for name in ("regimes", "hidden_regimes")
    )
    assert seen.replace(demand=seen.demand.law) == plain and hidden.revealed == seen != hidden
    assert seen.demand.mean == pytest.approx(plain.demand.mean, rel=2e-3)
    assert "regimes" not in benchmark.random_system(seed, features=True).features
