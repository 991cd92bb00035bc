"""The bound by random prices, against closed forms, the dual and the optimum."""

import numpy as np
import pytest
from hypothesis import given, settings

from ato_gym import Discrete, Poisson, Seasonal, System, bounds, load
from ato_gym.bounds import exact
from ato_gym.bounds.bound import USUAL_SAMPLING, Bound, Sampling
from ato_gym.bounds.itemwise import constant_prices, random_prices
from ato_gym.bounds.itemwise.outcomes import Outcomes
from ato_gym.bounds.itemwise.pricing import Pricing
from ato_gym.runtime.effort import QUICK_OPTIMUM
from tests.bounds.test_dual import without_excess
from tests.bounds.tiny import tiny_systems
from tests.closed_forms import newsvendor_costs
from tests.reference import agree

RATE, LEAD, HOLDING, BACKLOG = 3, 2, 1, 6


def priced(system, sampling=USUAL_SAMPLING):
    """The bound, whose half-width is small enough for a comparison to tell."""
    bound = random_prices.bound(system, sampling)
    assert bound.error < 0.01 * bound.value
    return bound


def is_about(bound, expected):
    return agree(bound.value, bound.error, expected)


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
        ([0.8, 1, 1.3, 0.9], 1),
        (None, 4),
        ([0.2, 1, 3, 0.5], 4),
        ([3, 0.5, 0.2, 1], 4),  # the same season, with the order day elsewhere in it
        ([0.2, 1, 3], 2),
    ],
)
def test_one_item_costs_a_newsvendor_for_each_order_day(factors, every):
    assert is_about(priced(one_item(factors, order_every=every)), least_cost(factors or [1], every))


def test_stock_from_the_peak_of_a_season_cannot_be_sent_back():
    system, newsvendors = one_item([0.2, 1, 3, 0.5]), least_cost([0.2, 1, 3, 0.5], 1)
    assert 1.05 * newsvendors < priced(system).value < bounds.optimum(system).upper


@pytest.mark.parametrize("every", [1, 3])
def test_delays_within_the_lead_time_lengthen_the_window(every):
    # Orders never overtake. Nothing is overdue with the chance 0.5·0.8, and one period's at most
    # with 0.8.
    bound = priced(one_item(order_every=every, delays=[0.5, 0.3, 0.2]))
    assert is_about(bound, least_cost([1], every, overdue=[0.4, 0.4, 0.2]))
    assert bound.method == random_prices.NAME


def test_a_longer_delay_counts_in_part_and_is_named():
    system = one_item(order_every=3, delays=[0.5, 0, 0, 0.5])
    bound = priced(system)
    assert least_cost([1], 1) < bound.value < bounds.optimum(system).upper
    assert bound.method.endswith("'C1', delays longer than the lead time are not counted in full")


def test_order_days_that_fit_no_common_cycle_are_relaxed_and_named():
    bound = priced(one_item(np.ones(211), order_every=4))
    assert bound.value == pytest.approx(least_cost([1], 1), rel=0.01)
    assert bound.method.endswith("'C1', random prices allow more order days")


@pytest.mark.parametrize(("name", "volume"), [("assembly", 1), ("w", 400), ("m", 400)])
def test_with_all_phases_alike_it_reaches_the_plain_dual_without_excess(name, volume):
    steady = load(name).replace(demand=load(name).demand.per(volume))
    bound = priced(steady.replace(demand=Seasonal(steady.demand, [1, 1, 1])))
    plain, error = without_excess(steady, samples=16, outcomes=16_384)
    assert bound.value + bound.error + error > plain


def test_where_room_runs_out_it_stays_below_buying_on_arrival():
    # Each product waits two periods, at 0.01.
    season = Seasonal(Poisson([1, 1]), [0.5, 1.5])
    system = System(load("w").bom, [2, 1, 1], [1, 1, 1], [0.01, 0.01], season)
    bound = random_prices.bound(system, USUAL_SAMPLING)
    assert 0 < bound.value - bound.error <= 0.04


def test_the_example_of_the_docs():
    system = System([[1], [1]], [1, 2], [1, 1], [2], Discrete([[0], [1]], [0.75, 0.25]))
    constant, _ = constant_prices.bound(system, Bound(0.0, 0.0, "none"))
    assert constant.value <= 23 / 28
    assert priced(system).value == pytest.approx(1, rel=0.01)


@pytest.mark.parametrize(("name", "prototype"), [("w-minimums", 25.95), ("w-order-costs", 40.77)])
def test_it_reaches_an_independent_prototype(name, prototype):
    assert priced(load(name)).value > 0.99 * prototype


def test_its_interval_holds_the_spread_over_seeds():
    found = [priced(load("n-order-costs"), Sampling(32, seed)) for seed in range(8)]
    spread = 2 * np.std([bound.value for bound in found], ddof=1)
    assert 0.4 < spread / np.mean([bound.error for bound in found]) < 2


@settings(max_examples=15)
@given(tiny_systems(loses=False))
def test_it_never_exceeds_the_optimum(system):
    bound = random_prices.bound(system, Sampling(16, 0))
    assert bound.value - 2 * bound.error <= exact.optimum_of(system, QUICK_OPTIMUM).upper + 1e-9


def test_the_interval_covers_the_optimum_under_a_season_with_a_lull():
    system = System([[1]], [1], [1], [9], Seasonal(Poisson([1]), [0, 2, 1]))
    found = [random_prices.bound(system, Sampling.checked(None, seed)) for seed in range(24)]
    spread = 1.96 * np.std([bound.value for bound in found], ddof=1)
    assert np.mean([bound.error for bound in found]) > 0.8 * spread
    assert sum(bound.value - bound.error > bounds.optimum(system).upper for bound in found) <= 1


def test_a_part_whose_room_never_pays_its_holding_keeps_a_finite_gain():
    """On a large chain some are left so little. Their gains enter the bound's interval."""
    shares = Pricing(Outcomes(load("w-order-costs")), bins=16).shares[0]
    outcomes = np.ones(shares.shares.shape)
    for _ in range(80):
        shares.respond(0.01 * shares.item.holding * outcomes, outcomes)
    assert shares.gains.max() < 100 * (shares.item.window_sd + shares.item.usual_lot)
