"""Each published figure is found again by a route that shares no code with the package."""

import numpy as np
import pytest
from scipy import stats

from ato_gym import baselines, benchmark, evaluate
from tests.reference import PUBLISHED, agree

MEMBERS = benchmark.suite("published-v1")
UNITS = np.arange(400)
LAWS = {"zipkin": stats.poisson(5).pmf(UNITS), "zipkin-geometric": (5 / 6) ** UNITS / 6}
LOSSES = (4, 9, 19, 39)
# By lost-sale cost: a plain value iteration in Zipkin's own terms, at his lead times 1 to 4.
RECOMPUTED = {
    "zipkin": [
        (4.0407, 4.3953, 4.5987, 4.7285),
        (5.4382, 6.0936, 6.5314, 6.8359),
        (6.6757, 7.6644, 8.3625, 8.8872),
        (7.8359, 9.1064, 10.0385, 10.7944),
    ],
    "zipkin-geometric": [
        (9.8175, 10.2402, 10.4667, 10.6065),
        (14.5082, 15.5029, 16.1367, 16.5774),
        (19.2179, 20.8906, 22.0645, 22.9530),
        (23.8657, 26.2138, 27.9635, 29.3559),
    ],
}
# By lost-sale cost: the lower of DCL's and GC-LSN's cost as logged, at their lead times 6, 8, 10.
LOGGED = {
    "zipkin": [
        (4.87206, 4.94902, 4.99188),
        (7.22889, 7.48005, 7.6464),
        (9.64778, 10.1683, 10.5487),
        (11.9477, 12.8027, 13.4691),
    ],
    "zipkin-geometric": [
        (10.7531, 10.8328, 10.87),
        (17.1331, 17.4777, 17.705),
        (24.2003, 25.0732, 25.7117),
        (31.4583, 33.0249, 34.2633),
    ],
}


def cases(table, leads):
    for family, rows in table.items():
        for loss, row in zip(LOSSES, rows, strict=True):
            for lead, cost in zip(leads, row, strict=True):
                yield MEMBERS[f"{family}-{loss}-{lead}"], family, loss, lead, cost


def period_cost(chances, shortage, level):
    return chances @ (np.maximum(level - UNITS, 0) + shortage * np.maximum(UNITS - level, 0))


def holds(member, cost):
    return abs(member.reference_cost.value - cost) <= member.reference_cost.error


def test_the_suite_has_every_case_once():
    kinds = [member.reference_cost.kind for member in MEMBERS.values()]
    assert (kinds.count("published optimum"), kinds.count("best published cost")) == (41, 24)
    assert len({member.system for member in MEMBERS.values()}) == len(MEMBERS) == 65


def test_lost_sales_cases_are_the_systems_that_their_names_say():
    every = *cases(RECOMPUTED, (2, 3, 4, 5)), *cases(LOGGED, (7, 9, 11))
    for (system, *_), family, loss, lead, _ in every:
        numbers = system.lead_times[0], system.holding_costs[0], system.lost_sale_costs[0]
        assert numbers == (lead, 1, loss) and system.features == ("lost_sale_costs",)
        law = system.demand.baskets.usage(np.ones(1, int)).pmf(1)
        assert law.probabilities == pytest.approx(LAWS[family][law.values], abs=1e-11)


def test_zipkins_optima_are_those_of_value_iteration():
    for member, *_, cost in cases(RECOMPUTED, (2, 3, 4, 5)):
        assert member.published_optimum == round(cost, 2) and holds(member, cost)


def test_long_lead_times_have_the_logged_cost_and_no_optimum():
    for member, *_, cost in cases(LOGGED, (7, 9, 11)):
        assert member.reference_cost.value == pytest.approx(cost, abs=5.01e-4)
        assert holds(member, 1.0009 * cost) and not holds(member, 1.002 * cost)
        assert member.published_optimum is None


@pytest.mark.parametrize("family", LAWS)
@pytest.mark.parametrize("loss", LOSSES)
def test_value_iteration_at_the_shortest_lead_time(family, loss):
    chances, stocks = LAWS[family], np.arange(50)
    left = np.array([np.bincount(np.maximum(x - UNITS, 0), chances, 50) for x in stocks])
    costs = np.array([period_cost(chances, loss, x) for x in stocks])
    after = stocks[:, None] + stocks  # stock or what is left of it, and the order
    values = np.zeros(50)
    for _ in range(100):
        ahead = np.where(after < 50, left @ values[np.minimum(after, 49)], np.inf)
        before, values = values, costs + ahead.min(axis=1)
    assert holds(MEMBERS[f"{family}-{loss}-2"], (values - before)[0])


@pytest.mark.filterwarnings("ignore:rare orders")
@pytest.mark.parametrize(
    ("name", "levels", "published"),
    [("zipkin-39-5", range(32, 35), 11.06), ("zipkin-geometric-9-3", range(21, 24), 15.99)],
)
def test_the_simulator_gives_zipkins_best_base_stock(name, levels, published):
    policies = (baselines.make("base-stock", name, levels=[level]) for level in levels)
    scores = [evaluate(name, policy, copies=1024, periods=500) for policy in policies]
    best = min(scores, key=lambda score: score.cost)
    assert agree(best.cost, best.error, published, 0.005) and best.error < 0.005 * published


@pytest.mark.parametrize(
    ("mean", "low", "high"), [(10, 6, 40), (25, 19, 56), (50, 42, 108), (64, 55, 74)]
)
def test_zheng_and_federgruens_costs_are_those_of_their_policies(mean, low, high):
    """By renewal: `visits[j]` is the mean number of periods in a cycle at the position S − j."""
    chances, visits = stats.poisson(mean).pmf(UNITS), np.zeros(high - low)
    for j in range(high - low):
        visits[j] = ((j == 0) + visits[:j] @ chances[j:0:-1]) / (1 - chances[0])
    costs = [period_cost(chances, 9, high - j) for j in range(high - low)]
    assert holds(MEMBERS[f"zheng-federgruen-{mean}"], (64 + visits @ costs) / visits.sum())


@pytest.mark.parametrize(
    ("name", "case"),
    [
        *zip(
            ["shang-song-1", "shang-song-9", "shang-song-17", "snyder-shen"], PUBLISHED, strict=True
        )
    ],
)
def test_serial_costs_are_those_of_their_published_levels(name, case):
    """A stage's position is its level, or what the next slower stage leaves after its demand."""
    system, (_, levels, optimum, _) = MEMBERS[name].system, case
    spans = np.diff(system.lead_times, prepend=0) * system.demand.mean[0]
    positions, chances, cost = np.array([levels[-1]]), np.ones(1), 0.0
    for j in reversed(range(len(levels))):
        positions = np.minimum(positions, levels[j])
        cost += system.holding_costs[j] * (chances @ positions - system.lead_time_usage[j])
        left = np.subtract.outer(positions, UNITS).ravel()
        positions, which = np.unique(left, return_inverse=True)
        chances = np.bincount(which, np.outer(chances, stats.poisson(spans[j]).pmf(UNITS)).ravel())
    cost += system.unit_costs[0] * chances @ np.maximum(-positions, 0)
    assert MEMBERS[name].published_optimum == optimum == round(cost, 3)


def test_the_newsvendor():
    assert holds(MEMBERS["snyder-shen-newsvendor"], period_cost(stats.poisson(6).pmf(UNITS), 4, 8))
