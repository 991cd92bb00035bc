"""Each kit's advantage, against a case worked by hand and against the sum as it is written."""

import numpy as np
import pytest

pytest.importorskip("torch")

from ato_gym import Poisson, System
from ato_gym.agents.training.credit_ppo import kit_advantages, neighbours_of


def test_advantages_worked_by_hand():
    """Each saving is a digit in a place of its own, so a sum shows which periods it took."""
    savings = np.array([1, 10, 100, 1000, 10_000])[:, None, None] * np.array([1.0, 2.0, 4.0])
    neighbours = np.array([[1, 0], [1, 1], [0, 1]])  # components 0 and 1, and components 1 and 2
    advantages = kit_advantages(savings, neighbours, np.array([1, 3]), np.array([2, 3]))
    assert advantages.tolist() == [[[330, 6000]], [[3300, 60_000]]]


@pytest.mark.parametrize("seed", range(5))
def test_advantages_are_the_sum_over_neighbours_and_lags(seed):
    rng, periods, copies, n, kits = np.random.default_rng(seed), 15, 3, 5, 4
    savings, neighbours = rng.integers(-9, 10, (periods, copies, n)), rng.integers(0, 2, (n, kits))
    first = rng.integers(1, 5, kits)
    last = first + rng.integers(0, 4, kits)
    expected = np.zeros((periods - last.max(), copies, kits))
    for t, copy, k in np.ndindex(expected.shape):
        for j in np.flatnonzero(neighbours[:, k]):
            for lag in range(first[k], last[k] + 1):
                expected[t, copy, k] += savings[t + lag, copy, j]
    assert kit_advantages(savings, neighbours, first, last).tolist() == expected.tolist()


def test_neighbours_share_a_product_that_sells():
    """Components 0 and 2 are both linked to 1, but share only the product without demand."""
    system = System(
        [[2, 0, 1], [1, 1, 0], [0, 3, 1]], [1, 2, 3], [1] * 3, [5] * 3, Poisson([2, 1, 0])
    )
    assert neighbours_of(system, np.array([2, 0])).tolist() == [[0, 1], [1, 1], [1, 0]]
