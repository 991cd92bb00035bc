"""Under features, `best` must not lose to a plain rule that anyone would try on a small system."""

import pytest

from ato_gym import Poisson, Seasonal, System, baselines, compare, evaluate, load

SEASON = Seasonal(Poisson([0.45]), [0, 0, 1, 2])


@pytest.mark.parametrize(
    ("system", "levels"),
    [
        (System([[1], [1]], [1, 1], [2, 0.5], [1], SEASON), [0, 0]),
        (System([[1], [2]], [2, 2], [2, 1], [1], Poisson([0.4]), minimum_orders=[0, 4]), [0, -2]),
    ],
)
def test_best_ibs_is_no_dearer_than_given_levels(system, levels):
    given = baselines.make("base-stock", system, levels=levels)
    scores = compare(system, {"tuned": baselines.make("best-ibs", system), "given": given})
    excess, error = scores["tuned"].minus(scores["given"])
    assert excess <= 2 * error


def test_best_stocks_nothing_where_losing_every_sale_is_cheapest():
    system = load("w").replace(lost_sale_costs=[8, 6], order_costs=200)
    score = evaluate(system, baselines.make("best", system, effort=0.1))
    assert score.holding_cost == score.order_cost == 0 and abs(score.cost - 34) <= 2 * score.error


def test_s_s_gives_up_on_one_product_and_keeps_the_other():
    terms = {"lost_sale_costs": [30, 2], "order_costs": [5, 5, 60]}
    system = System(
        [[1, 1], [1, 0], [0, 1]], [2, 2, 2], [1, 1, 1], [0, 0], Poisson([2, 3]), **terms
    )
    score = evaluate(system, baselines.make("s-S", system, effort=0.1))
    assert score.fill_rates[0] > 0.8 and score.fill_rates[1] == pytest.approx(0)
