"""Every seed gives a system, and always the same."""

import pytest

from ato_gym import benchmark


@pytest.mark.parametrize("features", [False, True])
def test_a_seed_that_draws_too_lumpy_a_demand_gets_the_lumpiest_that_there_is(features):
    demand = benchmark.random_system(207, realistic=True, features=features).demand
    law = getattr(demand, "law", demand)
    assert (law.sd**2 / law.mean).max() == pytest.approx(400_000)


def test_a_seed_gives_the_system_of_the_first_release():
    system = benchmark.random_system(3, realistic=True, features=["order_costs"])
    figures = system.demand.sd.sum(), system.order_costs.sum()
    assert figures == pytest.approx((10556.23774671, 530398.51), rel=1e-9)
