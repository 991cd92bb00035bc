import numpy as np
import pytest

from ato_gym.lp.simplex import solve_parametric
from tests.lp import highs


def solved(A, offsets, slopes, costs, points, span=None):
    """x, the value's gradient and the rows that ever bind, for r = offsets + point @ slopes."""
    results = np.zeros((len(points), len(costs))), np.zeros(points.shape), np.zeros(len(A), bool)
    first, last = span or (0, len(points))
    solve_parametric(first, last, points, (A.T.copy(), offsets, slopes), costs, results)
    return results


def solved_once(A, r, costs):
    """With r itself as the parameters, the gradient is the dual solution."""
    x, duals, _ = solved(A, np.zeros(len(r)), np.eye(len(r)), costs, r[None].copy())
    return x[0], duals[0]


def generic(rng):
    """Entries of either sign, as cuts have. The constraints hold at some positive point."""
    rows, size = rng.integers(1, 13), rng.integers(1, 7)
    A = rng.normal(0.3, 1, (rows, size))
    return A, A @ rng.uniform(0, 5, size) - rng.exponential(1, rows), rng.uniform(0.01, 1, size)


def degenerate(rng):
    """Many constraints meet in one point, some twice. Costs tie, and some are 0."""
    rows, size = rng.integers(2, 13), rng.integers(2, 7)
    A = rng.choice([-1.0, 0, 0, 1, 1, 2], (rows, size))
    A, slack = A[rng.integers(0, rows, rows)], rng.choice([0, 0, 0, 1], rows)
    return A, A @ rng.integers(0, 3, size) - slack, rng.choice([0, 0.5, 0.5, 1], size)


@pytest.mark.parametrize("draw", [generic, degenerate])
def test_the_vertex_and_the_dual_values_are_optimal(draw):
    for seed in range(100):
        lp = draw(np.random.default_rng(seed))
        highs.assert_optimal(*lp, *solved_once(*lp))


def test_of_several_optima_it_gives_the_lexicographically_least():
    for seed in range(40):
        lp = degenerate(np.random.default_rng(seed))
        assert solved_once(*lp)[0] == pytest.approx(highs.least_optimum(*lp), abs=1e-6)


def test_it_does_not_cycle_on_the_dual_of_beales_example():
    """Beale (1955): max b·y subject to My ≤ c has the value 1/20, and the textbook rule cycles."""
    M = np.array([[1 / 4, -60, -1 / 25, 9], [1 / 2, -90, -1 / 50, 3], [0, 0, 1, 0]])
    b, c = np.array([3 / 4, -150, 1 / 50, -6]), np.array([0.0, 0, 1])
    x, y = solved_once(M.T, b, c)
    assert c @ x == pytest.approx(1 / 20) and y == pytest.approx([1 / 25, 0, 1, 0])


def test_the_gradient_is_that_of_the_optimal_value():
    step = 1e-5
    for seed in range(10):
        rng = np.random.default_rng(seed)
        A, costs = rng.uniform(0.1, 1, (6, 3)), rng.uniform(0.1, 1, 3)
        offsets, slopes = rng.normal(2, 1, 6), rng.normal(size=(2, 6))
        points = rng.normal(size=(3, 2))
        x, gradients, _ = solved(A, offsets, slopes, costs, points)
        for k, r in enumerate(offsets + points @ slopes):
            value = highs.least_value(A, r, costs)
            moved = np.array([highs.least_value(A, r + step * each, costs) for each in slopes])
            assert costs @ x[k] == pytest.approx(value)
            assert gradients[k] == pytest.approx((moved - value) / step, abs=1e-6)


def test_only_the_points_of_the_slice_are_solved_and_mark_their_binding_rows():
    """x ≥ p, x ≥ 3 − p and x ≥ 1: the first binds at p = 5, and the second at p = 0."""
    lp = np.ones((3, 1)), np.array([0.0, 3, 1]), np.array([[1.0, -1, 0]]), np.ones(1)
    points = np.array([[5.0], [0], [5]])
    x, gradients, binding = solved(*lp, points, (1, 2))
    assert x.ravel().tolist() == [0, 3, 0] and gradients.ravel().tolist() == [0, -1, 0]
    assert binding.tolist() == [False, True, False]
    assert solved(*lp, points)[2].tolist() == [True, True, False]


def test_an_infeasible_lp_gets_no_answer():
    with pytest.raises(ArithmeticError):
        solved_once(np.array([[1.0], [-1]]), np.array([2.0, -1]), np.ones(1))
