"""Service targets, against the closed forms of one product with Poisson demand."""

import numpy as np
import pytest
from scipy import stats

from ato_gym import Poisson, System, baselines, evaluate, load, planning
from tests.closed_forms import newsvendor_costs
from tests.histories import SHOP
from tests.workshop import write

pytestmark = pytest.mark.filterwarnings("ignore")

MEAN, LEAD, HOLDING = 40, 10, 0.05


def shortfall(level, periods):
    units = np.arange(2000)
    return stats.poisson.pmf(units, MEAN * periods) @ (units - level).clip(0)


def fill_rate(level):
    return 1 - (shortfall(level, LEAD) - shortfall(level, LEAD - 1)) / MEAN


@pytest.mark.parametrize("target", [0.8, 0.98])
def test_a_files_target_is_met_with_little_to_spare(tmp_path, target):
    products = f"product,service level,demand_mean\nchair,{100 * target}%,{MEAN}"
    system = load(write(tmp_path, **SHOP | {"products": products}))
    (level,) = baselines.make("best-ibs", system).levels
    assert fill_rate(level + 1) > target > fill_rate(level - 2)


def test_products_that_share_a_part_each_get_their_target():
    system = planning.meet_targets("w", [0.99, 0.9])
    rates = evaluate(system, baselines.make("best-ibs", system), precision=0.01).fill_rates
    assert (rates > [0.985, 0.89]).all() and (rates < [0.998, 0.95]).all()


def test_the_price_of_a_point_of_service():
    system = System([[1]], [LEAD], [HOLDING], [0.2], Poisson([MEAN]))
    (level,) = baselines.make("best-ibs", system).levels
    stock = 2 + shortfall(level + 2, LEAD) - shortfall(level, LEAD)
    exact = HOLDING * stock / (100 * (fill_rate(level + 2) - fill_rate(level)))
    price, error = planning.price_of_service(system)
    assert abs(price - exact) < 2 * error < 0.1 * exact


@pytest.mark.parametrize(
    ("rates", "message"),
    [
        (95, "a share from 0.5 to 0.999"),
        ([0.9], "give 2, or one for all"),
        (["a", 1], "fill_rates"),
    ],
)
def test_bad_targets_are_refused(rates, message):
    with pytest.raises(ValueError, match=message):
        planning.meet_targets("w", rates)


def test_a_target_under_a_pack_that_lasts_long():
    """The position is uniform over the pack. A period's late units are its rise in backlog."""
    system = System([[1]], [4], [1], [9], Poisson([100]), pack_sizes=3000)
    (level,) = baselines.make("best-ibs", planning.meet_targets(system, 0.95)).levels
    after, before = (newsvendor_costs(mean, level + np.arange(3000), 0, 1) for mean in (400, 300))
    assert 0.948 <= 1 - (after - before).mean() / 100 <= 0.955
