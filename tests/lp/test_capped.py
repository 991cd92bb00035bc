import numpy as np
import pytest
from hypothesis import given, settings
from scipy.optimize import linprog

from ato_gym.lp.capped import solve_capped
from tests.strategies import seeds


@settings(max_examples=200)
@given(seeds)
def test_it_finds_the_optimum_that_highs_finds(seed):
    rng = np.random.default_rng(seed)
    rows, columns = rng.integers(1, 7), rng.integers(1, 14)
    # Whole numbers make ties, and so degenerate pivots.
    A = rng.choice([0.0, 1, 1, 2, 5], (rows, columns))
    costs, caps = rng.integers(0, 6, (2, columns)).astype(float)
    needs = np.floor(A @ caps * rng.choice([0, 0.3, 0.7, 1], rows))
    x = solve_capped(A, needs, costs, caps)
    expected = linprog(costs, -A, -needs, bounds=np.column_stack([0 * caps, caps])).fun
    assert (A @ x >= needs - 1e-7).all() and (x >= 0).all() and (x <= caps).all()
    assert costs @ x == pytest.approx(expected, abs=1e-7)
