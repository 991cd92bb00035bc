"""The dual bound under a season, order days and delays, against closed forms and the plain dual."""

import numpy as np
import pytest

from ato_gym import Poisson, Seasonal, System, load
from ato_gym.bounds.duality.cycles import CyclicProgram
from ato_gym.intervals import half_width
from tests.bounds.test_dual import without_excess
from tests.closed_forms import newsvendor_costs
from tests.reference import agree

RATE, LEAD, HOLDING, BACKLOG = 3, 2, 1, 6


def by_phase(system, samples=16, per_phase=8192):
    """The bound and its half-width, which is small enough for a comparison to tell."""
    cyclic, rng = CyclicProgram(system), np.random.default_rng(0)
    values = [cyclic.bound(per_phase, rng) for _ in range(samples)]
    assert half_width(values) < 0.01 * np.mean(values)
    return np.mean(values), half_width(values)


def one_item(factors=None, **features):
    demand = Poisson([RATE]) if factors is None else Seasonal(Poisson([RATE]), factors)
    return System([[1]], [LEAD], [HOLDING], [BACKLOG], demand, **features)


def least_cost(factors, every, overdue=(1,)):
    """Each order day's best level against the instants that it covers, as a cost per period.

    Those lie LEAD + wait + late periods on, for each wait below `every`, and with the chance
    `overdue[late]`.
    """
    cycle, levels, total = np.lcm(len(factors), every), np.arange(100), 0.0
    rates = RATE * np.resize(factors, 4 * cycle + 20)
    for day in range(0, cycle, every):
        costs = np.zeros(len(levels))
        for wait in range(every):
            for late, chance in enumerate(overdue):
                mean = rates[day + 1 :][: LEAD + wait + late].sum()
                costs += chance * newsvendor_costs(mean, levels, HOLDING, BACKLOG)
        total += costs.min()
    return total / cycle


@pytest.mark.parametrize(
    ("factors", "every"),
    [
        ([0.2, 1, 3, 0.5], 1),
        (None, 4),
        ([0.2, 1, 3, 0.5], 4),
        ([3, 0.5, 0.2, 1], 4),  # the same season, with the order day elsewhere in it
        ([0.2, 1, 3], 2),
    ],
)
def test_one_item_costs_a_newsvendor_for_each_order_day(factors, every):
    value, error = by_phase(one_item(factors, order_every=every))
    assert agree(value, error, least_cost(factors or [1], every))


@pytest.mark.parametrize("every", [1, 3])
def test_delays_within_the_lead_time_lengthen_the_window(every):
    # Orders never overtake. Nothing is overdue with the chance 0.5·0.8, and one period's at most
    # with 0.8.
    system = one_item(order_every=every, delays=[0.5, 0.3, 0.2])
    assert agree(*by_phase(system), least_cost([1], every, overdue=[0.4, 0.4, 0.2]))
    assert not CyclicProgram(system).fallbacks


def test_a_longer_delay_is_left_out_with_the_order_days_and_named():
    system = one_item(order_every=3, delays=[0.5, 0, 0, 0.5])
    assert agree(*by_phase(system), least_cost([1], 1))
    assert CyclicProgram(system).fallbacks == [("the dual leaves out the delays", "C1")]


def test_order_days_that_fit_no_common_cycle_are_relaxed_and_named():
    system = one_item(np.ones(211), order_every=4)
    assert agree(*by_phase(system, per_phase=2048, samples=4), least_cost([1], 1))
    assert CyclicProgram(system).fallbacks == [("the dual allows more order days", "C1")]


@pytest.mark.parametrize(("name", "volume"), [("assembly", 1), ("w", 400), ("m", 400)])
def test_with_all_phases_alike_it_is_the_plain_dual_without_excess(name, volume):
    # The two break ties in usage differently, which matters where products share a part. At a
    # large volume ties are rare.
    steady = load(name).demand.per(volume)
    value, error = by_phase(load(name).replace(demand=Seasonal(steady, [1, 1, 1])))
    plain = without_excess(load(name).replace(demand=steady), samples=16, outcomes=16_384)
    assert agree(value, error, *plain)


def test_where_room_runs_out_it_stays_below_buying_on_arrival():
    # Each product waits two periods, at 0.01.
    season = Seasonal(Poisson([1, 1]), [0.5, 1.5])
    system = System(load("w").bom, [2, 1, 1], [1, 1, 1], [0.01, 0.01], season)
    assert 0 < CyclicProgram(system).bound(8192, np.random.default_rng(0)) <= 0.04
