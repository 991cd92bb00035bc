import pickle
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

from ato_gym import CompoundPoisson, Discrete, GeometricPoisson, Poisson, Seasonal, System, load
from ato_gym.model.features import FEATURES, Feature

W = {
    "bom": [[1, 1], [1, 0], [0, 1]],
    "lead_times": [8, 2, 2],
    "holding_costs": [1, 3, 3],
    "backlog_costs": [12, 3],
    "demand": Poisson([2, 3]),
}


def test_a_system_is_comparable_picklable_and_immutable():
    system = System(**W)
    assert system == load("w") == pickle.loads(pickle.dumps(system))
    assert len({system, load("w"), system.replace(lead_times=[9, 2, 2])}) == 2
    with pytest.raises(AttributeError, match="replace"):
        system.bom = None
    with pytest.raises(ValueError, match="read-only"):
        pickle.loads(pickle.dumps(system)).lead_times[0] = 1


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"lead_times": [8, 2]}, "lead_times.*needs 3"),
        ({"lead_times": [8, 0, 2]}, r"lead_times\[1\] \(C2\) is 0; it must be positive"),
        ({"holding_costs": [1, -3, 3]}, "holding_costs.*negative"),
        ({"backlog_costs": [float("nan"), 3]}, "backlog_costs.*NaN"),
        ({"bom": [[1, 1.5], [1, 0], [0, 1]]}, "bom.*whole number"),
        ({"bom": [[1, 0], [1, 0], [0, 0]]}, "P2 has no component"),
        ({"holding_costs": [0, 3, 3]}, "no finite optimum"),
        ({"backlog_costs": [12, 0]}, "no finite optimum"),
        ({"demand": Poisson([1, 2, 3])}, "3 products"),
        ({"components": ["a", "a", "b"]}, "names must differ"),
        ({"lead_time": [1, 1, 1]}, "did you mean 'lead_times'"),
    ],
)
def test_bad_input_names_its_cause(change, cause):
    with pytest.raises(ValueError, match=cause):
        System(**W).replace(**change)


def test_with_period_restates_rates_costs_and_lead_times():
    halved = System(**W).with_period(2)
    assert halved == System(W["bom"], [4, 1, 1], [2, 6, 6], [24, 6], Poisson([4, 6]))
    with pytest.warns(UserWarning, match="C1 2.66667 to 3"):
        System(**W).with_period(3)


def test_with_period_keeps_the_features_that_it_lists_and_refuses_any_other(monkeypatch):
    kept = {"minimum_orders": 4, "pack_sizes": 2, "order_costs": 5, "lost_sale_costs": [9, None]}
    seasonal = System(**W | {"demand": Seasonal(W["demand"], [1, 3, 2, 6])}, **kept)
    demand = Seasonal(Poisson([4, 6]), [2, 4])
    assert seasonal.with_period(2) == System(
        W["bom"], [4, 1, 1], [2, 6, 6], [24, 6], demand, **kept
    )
    monkeypatch.setitem(FEATURES, "rents", Feature("rent", 0.0))
    for name, value in {"order_every": 2, "capacities": 9, "delays": [0.5] * 2, "rents": 1}.items():
        with pytest.raises(ValueError, match=f"{name} cannot be restated"):
            System(**W, **{name: value}).with_period(2)


def test_seasons_are_equal_if_their_laws_and_factors_are():
    season = Seasonal(Poisson([2, 3]), [1, 3])
    assert len({season, Seasonal(Poisson([2, 3]), [1, 3]), pickle.loads(pickle.dumps(season))}) == 1
    # All of these have the same average period.
    assert season not in (Seasonal(Poisson([2, 3]), [3, 1]), season.average, Poisson([4, 6]))
    assert Seasonal(Poisson([2, 2]), [1, 1]) != Seasonal(Poisson([2, 2]), [[1, 1]])


@pytest.mark.parametrize(
    ("law", "mean", "variance"),
    [
        (Poisson([2, 0.1]), [2, 0.1], [2, 0.1]),
        (GeometricPoisson([2, 50], [3, 40]), [2, 50], [9, 1600]),
        (CompoundPoisson(2, [[1, 0], [2, 3]], [0.75, 0.25]), [2.5, 1.5], [3.5, 4.5]),
        (Discrete([[0, 1], [4, 1]], [0.5, 0.5]), [2, 1], [4, 0]),
    ],
)
def test_samples_have_the_moments_worked_by_hand(law, mean, variance):
    draws = law.sample(np.random.default_rng(0), (400, 500))
    assert draws.shape == (400, 500, 2)
    assert (law.mean, law.variance) == (pytest.approx(mean), pytest.approx(variance))
    assert draws.mean(axis=(0, 1)) == pytest.approx(mean, rel=0.02)
    assert draws.var(axis=(0, 1)) == pytest.approx(variance, rel=0.03)


def test_steadier_than_poisson_is_raised_with_one_warning():
    with pytest.warns(UserWarning, match="raised to the mean for P2$") as caught:
        System(**W | {"demand": GeometricPoisson([2, 3], [2, 1])})
    assert len(caught) == 1


def test_usage_over_a_window_is_poisson():
    law = Poisson([2, 3]).baskets.usage(np.array([1, 1])).pmf(2.5)
    assert law.probabilities == pytest.approx(stats.poisson.pmf(law.values, 12.5), abs=1e-13)


def test_pickles_of_the_first_release_open():
    stored = Path(__file__).parents[1] / "samples/system-v1/systems.pickle"
    w = load("w")
    assert pickle.loads(stored.read_bytes()) == [
        w,
        load("bulk"),
        w.replace(demand=GeometricPoisson([2, 3], [3, 4])),
        w.replace(demand=Discrete([[0, 1], [3, 2]], [0.25, 0.75])),
    ]
