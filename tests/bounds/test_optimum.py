"""`bounds.optimum` against figures from elsewhere, and against a plain twin."""

from itertools import product

import numpy as np
import pytest
from scipy.stats import poisson

from ato_gym import CompoundPoisson, Discrete, Poisson, Seasonal, System, bounds
from tests import plain_mdp
from tests.reference import OPTIMA

# `python -m benchmarks.optimum` does the other published cases.
PUBLISHED = {
    "zipkin-4-2": "4.04",
    "zipkin-9-3": "6.09",
    "zipkin-19-4": "8.36",
    "zipkin-4-5": "4.73",
    "zipkin-geometric-39-2": "23.87",
    "zipkin-geometric-9-4": "16.14",
    "zheng-federgruen-10": "35.022",
    "zheng-federgruen-25": "54.262",
    "zheng-federgruen-50": "70.975",
    "zheng-federgruen-64": "78.402",
    "snyder-shen-newsvendor": "3.5701",
}


@pytest.mark.parametrize("name", OPTIMA)
def test_it_agrees_with_an_independent_solver(name):
    found = bounds.optimum(name)
    assert found.is_proven and found.is_tight and found.error == 0
    assert (found.value, found.upper) == pytest.approx([OPTIMA[name]] * 2, rel=1e-3)


@pytest.mark.parametrize("name", PUBLISHED)
def test_it_has_the_published_digits(name):
    found, decimals = bounds.optimum(name), len(PUBLISHED[name].partition(".")[2])
    assert {f"{end:.{decimals}f}" for end in (found.value, found.upper)} == {PUBLISHED[name]}


ONE = [((0,), 0.4), ((1,), 0.45), ((2,), 0.15)]
TWO = [((0, 0), 0.3), ((1, 0), 0.3), ((0, 1), 0.25), ((1, 1), 0.15)]


def discrete(outcomes):
    return Discrete(*zip(*outcomes, strict=True))


def item(lead_time, **features):
    return System([[1]], [lead_time], [1], [7], discrete(ONE), **features)


def n(**features):
    return System([[1, 1], [1, 0]], [2, 1], [1, 2], [9, 2], discrete(TWO), **features)


def poissons(*rates):
    laws = [list(enumerate(poisson.pmf(range(12), rate))) for rate in rates]
    return [(tuple(k for k, _ in way), np.prod([p for _, p in way])) for way in product(*laws)]


def pairs(rate):
    """Each customer wants one unit of both products."""
    return [((k, k), chance) for (k,), chance in poissons(rate)]


LOST_IN_PAIRS = System(
    [[1, 1]], [2], [1], [0, 0], CompoundPoisson(0.4, [[1, 1]], [1]), lost_sale_costs=[12, 3]
)
LOST_IN_SEASON = System(
    [[1, 2]], [2], [1], [0, 0], Seasonal(Poisson([0.3, 0.2]), [[2, 0], [0, 1], [1, 2]]),
    lost_sale_costs=[12, 5], order_every=2,
)  # fmt: skip
# The system, its demand by phase, and the twin's most stock and most backlog.
TWINS = {
    "plain": (n(), [TWO], [5, 3], [3, 4]),
    "order costs": (n(order_costs=[4, 2]), [TWO], [6, 4], [3, 4]),
    "packs": (n(pack_sizes=[3, 2]), [TWO], [6, 4], [3, 4]),
    "order days": (n(order_every=[2, 3], lost_sale_costs=[20, 6]), [TWO], [6, 4], [1, 1]),
    "one product is lost": (n(lost_sale_costs=[None, 6]), [TWO], [5, 3], [3, 1]),
    "a minimum and a capacity": (item(2, minimum_orders=3, capacities=4), [ONE], [9], [6]),
    "a capacity that binds": (item(2, capacities=1, lost_sale_costs=20), [ONE], [12], [2]),
    "a delay of one": (n(delays=[None, [0.6, 0.4]], lost_sale_costs=20), [TWO], [5, 4], [1, 1]),
    "one lost product": (
        System([[1], [2]], [2, 1], [1, 1], [0], discrete(ONE), lost_sale_costs=9, pack_sizes=2),
        [ONE], [5, 8], [2],
    ),
    "one lost item with lots": (
        item(3, lost_sale_costs=12, order_costs=2, minimum_orders=2), [ONE], [10], [2],
    ),
    "one lost item, two to a product": (
        item(3, lost_sale_costs=25, pack_sizes=3).replace(bom=[[2]]), [ONE], [14], [2],
    ),
    "delays of two": (item(1, delays=[[0.5, 0.2, 0.3]]), [ONE], [8], [7]),
    "delays of three, and order costs": (
        item(1, delays=[[0.5, 0.1, 0.1, 0.3]], order_costs=3, lost_sale_costs=15),
        [ONE], [8], [2],
    ),
    "delays that skip, and order days": (
        item(2, delays=[[0.6, 0, 0, 0.4]], order_every=2, lost_sale_costs=10), [ONE], [8], [2],
    ),
    "two units a product": (n().replace(bom=[[2, 1], [1, 0]]), [TWO], [7, 3], [3, 4]),
    "customers who want both": (LOST_IN_PAIRS, [pairs(0.4)], [7], [7, 7]),
    "a season, and order days": (
        LOST_IN_SEASON,
        [poissons(0.6, 0), poissons(0, 0.2), poissons(0.3, 0.4)], [6], [6, 3],
    ),
}  # fmt: skip


@pytest.mark.parametrize("name", TWINS)
def test_it_agrees_with_a_plain_twin(name):
    system, *twin = TWINS[name]
    found, expected = bounds.optimum(system), plain_mdp.optimal_cost(system, *twin)
    assert found.value - 1e-7 <= expected <= found.upper + 1e-7
    assert found.upper == pytest.approx(found.value, rel=1e-4)
