"""Single items with long lots, and their blend with other bounds, against exact costs."""

import numpy as np
import pytest
from scipy import stats

from ato_gym import Discrete, Poisson, Seasonal, System, bounds, load
from ato_gym.baselines.ordering.single_items import solved_rule
from ato_gym.bounds import ranking
from ato_gym.bounds.bound import USUAL_SAMPLING
from ato_gym.bounds.itemwise import iteration
from ato_gym.bounds.itemwise.item import Item
from ato_gym.bounds.itemwise.table import Stages, Table
from ato_gym.runtime import effort

LEAD, SHORTAGE = 2, 9


def item(rate, quantity=1, **features):
    return System([[quantity]], [LEAD], [1], [SHORTAGE * quantity], Poisson([rate]), **features)


def newsvendor(levels, mean):
    """G for Poisson usage, by its loss function."""
    law = stats.poisson(mean)
    short = mean * law.sf(levels - 1) - levels * law.sf(levels)
    return levels - mean + (1 + SHORTAGE) * short


def best_pack(mean, pack):
    """The position is uniform over a pack, so the best window has the `pack` least G."""
    levels = int(mean) + np.arange(-pack - 50, pack + 50 + int(9 * mean**0.5))
    return np.sort(newsvendor(levels, mean))[:pack].mean()


def s_s_costs(rate, order_cost, s, levels):
    """The cost of (s, S) for each S in `levels`, by renewal theory (Zheng and Federgruen 1991)."""
    chances = stats.poisson(rate).pmf(np.arange(int(rate + 12 * rate**0.5) + 12))
    visits = np.zeros(max(levels) - s)
    for k in range(len(visits)):
        earlier = visits[max(k - len(chances) + 1, 0) : k][::-1]
        visits[k] = ((k == 0) + earlier @ chances[1 : len(earlier) + 1]) / (1 - chances[0])
    costs = newsvendor(np.arange(s + 1, max(levels) + 1), LEAD * rate)
    return [
        (order_cost + visits[: level - s] @ costs[: level - s][::-1]) / visits[: level - s].sum()
        for level in levels
    ]


def best_s_s(rate, order_cost):
    """At the optimum, G(s) ≥ the cost ≥ G(s + 1), which gives s from the cost and back."""
    lot = (2 * order_cost * rate * (1 + 1 / SHORTAGE)) ** 0.5
    positions, s = np.arange(-int(lot), int(LEAD * rate)), int(LEAD * rate - lot / 10)
    for _ in range(3):
        cost = min(s_s_costs(rate, order_cost, s, range(s + int(0.7 * lot), s + int(1.4 * lot))))
        s = positions[newsvendor(positions, LEAD * rate) >= cost][-1]
    return cost


def assert_attains(system, optimum, within=2e-4):
    """Item by item, also where `tightest` would take the optimum."""
    bound = ranking.bound_of_any_size(system, USUAL_SAMPLING)
    assert optimum * (1 - within) <= bound.value <= optimum * (1 + 1e-9)
    assert bound.method == "item by item"


@pytest.mark.parametrize(("rate", "pack"), [(5, 5000), (0.1, 7), (100, 300), (20_000, 60_000)])
def test_packs_cost_the_mean_over_the_best_window(rate, pack):
    system = item(rate, pack_sizes=pack)
    assert_attains(system, best_pack(LEAD * rate, pack), 1e-9)
    window = solved_rule(system, False).levels[0] + np.arange(pack)
    assert newsvendor(window, LEAD * rate).mean() == pytest.approx(best_pack(LEAD * rate, pack))


def test_a_pack_too_large_for_any_table():
    assert_attains(item(5, pack_sizes=10**10), 10**10 / 2 * SHORTAGE / (1 + SHORTAGE), 1e-9)


def test_usage_in_pairs_meets_only_half_of_a_packs_remainders():
    """In units of two, it is the same item with half the pack."""
    assert_attains(item(0.1, 2, pack_sizes=4), 2 * best_pack(LEAD * 0.1, 2), 1e-9)
    twice = item(3, 2, pack_sizes=600, order_costs=40)
    assert_attains(twice, 2 * best_pack(LEAD * 3, 300) + 40 * 3 / 300)


def test_steady_usage_that_fits_the_pack_leaves_only_the_stock_between_order_days():
    """Six units come every three periods, and 4, 2 and 0 are left."""
    system = System([[1]], [1], [1], [9], Discrete([[2]], [1]), pack_sizes=6, order_every=3)
    assert bounds.tightest(system).value == pytest.approx(2)


@pytest.mark.parametrize(("rate", "order_cost"), [(100, 10_000), (0.05, 20_000), (2, 900_000)])
def test_order_costs_with_long_lots(rate, order_cost):
    system, optimum = item(rate, order_costs=order_cost), best_s_s(rate, order_cost)
    assert_attains(system, optimum)
    rule = solved_rule(system, True)
    assert s_s_costs(rate, order_cost, rule.reorder_points[0], rule.levels)[0] < optimum * (
        1 + 2e-4
    )


@pytest.mark.parametrize("rate", [5, 2000])
def test_a_minimum_that_lasts_a_thousand_periods_costs_what_such_a_pack_does(rate):
    """Ordering a little more can only gain on the undershoot, a thousandth of the lot."""
    lot = 1000 * rate
    levels = LEAD * rate + np.arange(-lot // 10, lot - lot // 10, rate // 5) + rate // 10
    value = bounds.tightest(item(rate, minimum_orders=lot)).value
    assert value == pytest.approx(newsvendor(levels, LEAD * rate).mean(), rel=2e-4)


def test_packs_that_mix_slowly_under_an_order_cost():
    """A pack lasts just three periods, and one is bought at a time. The effort is small."""
    one = Item(item(3000, pack_sizes=9000, order_costs=900), 0, SHORTAGE)
    optimum = best_pack(LEAD * 3000, 9000) + 900 / 3
    assert optimum * (1 - 2e-4) < iteration.solve(one, 2e8).value <= optimum * (1 + 1e-9)


def test_a_long_lot_under_a_season():
    """With a lead time of one cycle, G has no season, and a pack's window is still attained."""
    demand = Seasonal(Poisson([2]), [0.5, 1.5])
    system = item(2, pack_sizes=800, order_costs=1000).replace(demand=demand)
    assert_attains(system, best_pack(LEAD * 2, 800) + 1000 * 2 / 800)


@pytest.mark.parametrize("knots", [20, 90, 400])
@pytest.mark.parametrize(
    "features",
    [
        {"order_costs": 900},
        {"minimum_orders": 170},
        {"pack_sizes": 151, "order_costs": 700},
        {"pack_sizes": 50, "capacities": 100, "order_costs": 300, "order_every": 2},
    ],
)
def test_cells_prove_no_more_than_single_units_do(features, knots):
    """For the same V, whether it is a solved one or a rough one."""
    one = Item(item(40, **features), 0, SHORTAGE)
    stages = Stages.of(one, one.stage_costs())
    coarse = Table(one, stages, range(-300, 700), knots)
    solved = iteration._iterate(coarse, np.zeros(coarse.shape), 150, 1e-6, 1).values[0]
    positions, rng = np.arange(-1500, 2000), np.random.default_rng(0)
    for values in (solved, solved + rng.normal(0, 3, coarse.size)):
        at = (positions - coarse.positions[0]) / float(coarse.cell)
        around = np.arange(int(at[0]) - 1, int(at[-1]) + 2)
        fine = np.interp(at, around, coarse._seamless(values)[coarse.within(around)])
        usage = stats.poisson(40 * one.every).pmf(np.arange(200))
        staying = np.convolve(fine, usage)[: len(fine)]
        staying += sum(newsvendor(positions, 40 * (LEAD + extra)) for extra in range(one.every))
        checked = np.arange(200, 2700)
        orders = np.arange(one.least, min(one.most, 800) + 1, one.pack)
        ordering = one.order_cost + staying[checked[:, None] + orders].min(axis=1)
        rises = np.minimum(staying[checked], ordering) - fine[checked]
        assert coarse.proven_rise(values[None]) <= rises.min() + 1e-7


@pytest.mark.parametrize("features", [{}, {"pack_sizes": 600}])
def test_an_item_in_cells_comes_near_its_optimum(features, monkeypatch):
    monkeypatch.setattr(effort, "table_knots", lambda *sizes: 1500)
    optimum = best_pack(LEAD * 20, 600) + 8000 / 30 if features else best_s_s(20, 8000)
    monkeypatch.setattr(iteration, "best_window", lambda *arguments: (0, 0.0))
    value = iteration.solve(Item(item(20, order_costs=8000, **features), 0, SHORTAGE), 2e8).value
    assert 0.99 * optimum < value < optimum


def test_a_restriction_does_not_lower_the_bound():
    plain, free = bounds.tightest("w").value, load("w").replace(order_costs=[50, 0, 0])
    values = [bounds.tightest(free.replace(capacities=[c, None, None])).value for c in (30, 7)]
    assert bounds.tightest(free).value <= values[0] <= values[1]
    assert values[1] >= plain + 50 * 5 / 7


def test_forced_orders_count_whole_packs_and_only_customers_who_wait():
    """Six units fit in an order, and the customers of P2 wait for three a period."""
    rules = {"capacities": [7, None, None], "pack_sizes": [3, 1, 1], "lost_sale_costs": [20, None]}
    free = load("w").replace(**rules)
    bound = bounds.tightest(free.replace(order_costs=[50, 0, 0]))
    assert bound.value == pytest.approx(bounds.tightest(free).value + 50 * 3 / 6)
    assert "for 'C1', order rules and order costs are not counted in full" in bound.method


def test_a_long_lot_counts_as_part_of_a_larger_system():
    system = System(np.eye(2), [LEAD] * 2, [1, 1], [SHORTAGE] * 2, Poisson([5, 2]))
    system = system.replace(pack_sizes=[5000, 1], order_costs=[0, 90_000])
    assert_attains(system, best_pack(LEAD * 5, 5000) + best_s_s(2, 90_000))


def test_the_method_tells_of_long_delays():
    late = item(5, delays=[[0.7, 0.1, 0.1, 0.1]])
    assert "delays longer than the lead time" in bounds.tightest(late, iterations=8).method
    in_season = late.replace(demand=Seasonal(late.demand, [1, 2]))
    assert "delays longer than the lead time" in bounds.dual(in_season, iterations=8).method
    assert ";" not in bounds.tightest(late.replace(lead_times=[3]), iterations=8).method


@pytest.mark.parametrize(
    ("name", "answer", "words"),
    [("item_laws", np.inf, "too large to tabulate"), ("policy_knots", 0, "did not converge")],
)
def test_the_method_tells_where_the_effort_ran_out(name, answer, words, monkeypatch):
    monkeypatch.setattr(effort, name, lambda *sizes: answer)
    monkeypatch.setattr(effort, "value_iterations", lambda *sizes: (8, 8))
    bound = bounds.tightest(item(5, minimum_orders=4321, components=[name]))
    assert words in bound.method and name in bound.method
