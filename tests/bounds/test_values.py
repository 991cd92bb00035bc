import numpy as np
import pytest

from ato_gym import Discrete, Poisson, System, baselines, bounds, load
from ato_gym.bounds.enumeration import outcomes
from ato_gym.bounds.two_stage.levels import best_levels
from ato_gym.lp.backlog import BacklogLP
from tests.reference import BUILT_IN, PUBLISHED


def perfect_cost(system, levels):
    """E[φ(Q) − h·Q] under base stocks, where Q is the usage over each lead time less its level."""
    leads = np.unique(system.lead_times)
    spans = [
        (system.bom * (system.lead_times >= lead)[:, None], span)
        for lead, span in zip(leads, np.diff(leads, prepend=0), strict=True)
    ]
    usage, chances = outcomes(system.demand.baskets, spans, 1e-10)
    balances = (usage - levels).astype(float)
    shortage = BacklogLP(system.bom, system.unit_costs, exact=True).values(balances)
    return chances @ (shortage - balances @ system.holding_costs)


@pytest.mark.parametrize("name", BUILT_IN)
def test_built_in_systems(name):
    system, expected = load(name), BUILT_IN[name]
    paper = bounds.c_star(system)
    assert (paper.value, paper.error) == (pytest.approx(expected["c_star"], rel=1e-5), 0)
    assert paper.levels.tolist() == expected["y_star"]
    assert baselines.make("ibs", system).levels.tolist() == expected["ibs"]
    assert perfect_cost(system, np.array(expected["ibs"])) == pytest.approx(
        expected["ibs_perfect"], rel=1e-5
    )
    assert best_levels(system).value == pytest.approx(expected["best_perfect"], rel=1e-5)
    assert best_levels(system).levels.tolist() == expected["best"]
    assert bounds.multistage(system).value == pytest.approx(expected["multistage"], rel=1e-5)
    if name != "m":  # where the dual bound is higher
        assert bounds.tightest(system).value == pytest.approx(expected["multistage"], rel=1e-5)


@pytest.mark.parametrize(("system", "levels", "optimum", "best_ibs"), PUBLISHED)
def test_published_optima(system, levels, optimum, best_ibs):
    assert bounds.multistage(system).value == pytest.approx(optimum, rel=1e-4)
    assert bounds.split(system).levels.tolist() == levels
    assert best_levels(system).value == pytest.approx(best_ibs, rel=1e-4)


def test_the_published_newsvendor():
    bound = bounds.c_star(System([[1]], [1], [1], [4], Poisson([6])))
    assert (bound.value, bound.levels[0]) == (pytest.approx(3.570107), 8)


@pytest.mark.parametrize(
    ("leads", "gap"),
    [
        ((8, 2, 2), 59.52),
        ((14, 8, 8), 17.95),
        ((38, 32, 32), 6.64),
        ((16, 8, 8), 22.61),
        ((64, 32, 32), 24.35),
    ],
)
def test_the_gap_of_ibs_as_lead_times_grow(leads, gap):
    system = load("w").replace(lead_times=leads)
    cost = perfect_cost(system, baselines.make("ibs", system).levels)
    assert 100 * (cost / bounds.c_star(system).value - 1) == pytest.approx(gap, abs=0.005)


def test_the_order_of_components_and_idle_items_change_nothing():
    bom = [[0, 1, 0], [0, 0, 1], [1, 1, 1], [1, 0, 0]]
    system = System(bom, [2, 1, 8, 2], [3, 5, 1, 3], [12, 3, 0.1], Poisson([2, 3, 0]))
    assert bounds.c_star(system).value == pytest.approx(17.19128)
    assert bounds.multistage(system).value == pytest.approx(22.38034)
    assert baselines.make("ibs", system).levels.tolist() == [5, 0, 40, 5]


def test_certain_demand_costs_nothing():
    system = load("w").replace(demand=Discrete([[2, 3]], [1]))
    for bound in (bounds.c_star, bounds.multistage, bounds.split):
        assert bound(system).value == pytest.approx(0, abs=1e-6)
