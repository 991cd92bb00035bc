"""The split bound with losses priced by age, against published and solved optima."""

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

from ato_gym import Poisson, System
from ato_gym.benchmark import suite
from ato_gym.bounds import exact
from ato_gym.bounds.splitting import lost_sales
from ato_gym.model.demand.usage import Pmf
from ato_gym.runtime.effort import QUICK_OPTIMUM
from tests import twins
from tests.bounds.tiny import tiny_systems
from tests.strategies import seeds


def test_with_a_lead_time_of_one_it_is_the_newsvendor():
    system = System([[1]], [1], [1], [0], Poisson([5]), lost_sale_costs=9)
    assert lost_sales.bound(system).value == pytest.approx(twins.newsvendor_cost(5, 1, 9))


@pytest.mark.parametrize(("loss", "lead"), [(4, 2), (4, 5), (19, 3), (39, 5), (9, 11)])
def test_it_lies_between_the_waiting_system_and_zipkins_optimum(loss, lead):
    member = suite("published")[f"zipkin-{loss}-{lead}"]
    waiting = twins.newsvendor_cost(5 * lead, 1, loss / lead)
    assert 1.02 * waiting < lost_sales.bound(member.system).value < member.reference_cost.value


@given(tiny_systems(loses=True))
def test_it_never_exceeds_the_optimum(system):
    assume(not system.features_beyond(lost_sales.HANDLES))
    assert lost_sales.bound(system).value <= exact.optimum_of(system, QUICK_OPTIMUM).upper + 1e-9


@given(seeds, st.integers(2, 12))
def test_a_law_in_cells_is_no_more_spread_out(seed, cells):
    """In the convex order, that is E(X − E X − t)⁺ for every t."""
    chances = np.random.default_rng(seed).dirichlet(np.full(40, 0.5))
    coarse, unit = lost_sales.in_cells(Pmf(0, chances), cells)

    def excess(values, chances):
        return (
            np.maximum(values - values @ chances - np.linspace(-40, 40, 321)[:, None], 0) @ chances
        )

    fine = excess(np.arange(40), chances)
    assert (excess(unit * coarse.values, coarse.probabilities) <= fine + 1e-9).all()
