"""What HiGHS says of  min c·x  subject to  Ax ≥ r, x ≥ 0."""

import numpy as np
import pytest
from scipy.optimize import linprog


def least_value(A, r, c):
    found = linprog(c, -A, -r)
    assert found.success
    return found.fun


def least_optimum(A, r, c):
    """The lexicographically least optimal x: each entry is minimised with earlier minima held."""
    rows, limits = list(-A), list(-r)
    for objective in [c, *np.eye(len(c))]:
        found = linprog(objective, rows, limits)
        rows.append(objective)
        limits.append(found.fun + 1e-10)
    return found.x


def assert_optimal(A, r, c, x, duals):
    """Both are feasible, and both reach the optimal value. Neither need be unique."""
    value = pytest.approx(least_value(A, r, c), rel=1e-9, abs=1e-7)
    assert (A @ x >= r - 1e-7).all() and (x >= -1e-9).all() and c @ x == value
    assert (duals @ A <= c + 1e-7).all() and (duals >= 0).all() and duals @ r == value
