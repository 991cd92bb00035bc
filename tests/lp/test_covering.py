import numpy as np
import pytest
from scipy.linalg import block_diag

from ato_gym.lp.covering import solve_covering
from ato_gym.lp.simplex import PAPER_TIE
from tests.lp import highs


def solved(A, costs, needs, levels, span=None, wants_all=True):
    """The values, solutions and dual values. A value that is not written stays NaN."""
    row, column = np.nonzero(A)
    lp = np.searchsorted(row, np.arange(len(A) + 1)), column.copy(), A[row, column], costs
    count = len(needs) * wants_all
    results = np.full(len(needs), np.nan), np.zeros((count, len(costs))), np.zeros((count, len(A)))
    solve_covering(*(span or (0, len(needs))), needs, levels, lp, PAPER_TIE, results)
    return results


def hidden_blocks(rng):
    """Sparse blocks with their rows and columns shuffled. Every row has an entry."""
    shapes = rng.integers(1, 5, (rng.integers(1, 4), 2))
    blocks = [rng.choice([0.0, 0, 1, 1, 2, 3], shape) for shape in shapes]
    for block in blocks:
        block[np.arange(len(block)), rng.integers(0, block.shape[1], len(block))] += 1
    return rng.permutation(rng.permutation(block_diag(*blocks)), axis=1).copy()


def generic(rng):
    A = hidden_blocks(rng)
    return A, rng.uniform(0.01, 1, A.shape[1]), rng.normal(2, 3, (4, len(A))), rng.random(len(A))


def degenerate(rng):
    """Small whole numbers: rows are met exactly, costs tie or are 0, and a row comes twice."""
    A = hidden_blocks(rng)
    A, costs = np.vstack([A, A[0]]), rng.choice([0, 0.5, 0.5, 1], A.shape[1])
    return A, costs, rng.choice([0.0, 1, 3, 3, 7], (4, len(A))), np.ones(len(A))


@pytest.mark.parametrize("draw", [generic, degenerate])
def test_values_solutions_and_dual_values_are_optimal(draw):
    for seed in range(30):
        A, costs, needs, levels = draw(np.random.default_rng(seed))
        for need, value, x, duals in zip(needs, *solved(A, costs, needs, levels), strict=True):
            highs.assert_optimal(A, need - levels, costs, x, duals)
            assert value == pytest.approx(costs @ x)


def test_splitting_into_blocks_keeps_the_lexicographically_least_optimum():
    for seed in range(25):
        A, costs, needs, levels = degenerate(np.random.default_rng(seed))
        x = solved(A, costs, needs, levels)[1][-1]
        assert x == pytest.approx(highs.least_optimum(A, needs[-1] - levels, costs), abs=1e-6)


def test_a_chain_of_short_rows_is_one_block_in_whatever_order_they_come():
    """Row j needs columns j and j + 1. Covering a path of 8 edges takes every second node."""
    chain = np.eye(8, 9) + np.eye(8, 9, 1)
    for seed in range(10):
        A = np.random.default_rng(seed).permutation(chain)
        x = solved(A, np.ones(9), np.ones((1, 8)), np.zeros(8))[1]
        assert x.tolist() == [[0, 1, 0, 1, 0, 1, 0, 1, 0]]


def test_values_alone_are_written_for_the_slice_alone():
    A, costs = np.array([[1.0, 1], [0, 2]]), np.array([0.5, 1])
    needs = np.array([[9.0, 9], [4, 3], [1, -5], [9, 9]])
    values = solved(A, costs, needs, np.ones(2), (1, 3), wants_all=False)[0]
    np.testing.assert_array_equal(values, [np.nan, 2, 0, np.nan])
