"""A grid of *beliefs*: the chances of hidden regimes, rounded so that tables can be kept by them.

A point of the grid shares K *steps* among the R regimes, n_r to each, and stands for the chances

    π_r = n_r² / Σ n².

The squares make the grid finest near certainty, where a small chance of a busy regime already
moves a high quantile of demand. With two regimes the second one has the chances 0, 0.004, 0.02,
0.05, 0.1, 0.17, 0.26, 0.38, 0.5 and so on.

A point is numbered by its running sums c_r = n_0 + ... + n_r, for r < R − 1, as

    Σ_r C(c_r + r, r + 1),

which is the combinatorial number system. Saved agents rest on this grid, so it must not change.
"""

from functools import cache
from itertools import combinations_with_replacement
from math import comb

import numpy as np

from ato_gym.validation import Array, frozen

# K is the largest within these limits whose grid has no more than so many points.
_STEPS, _MOST_POINTS = (2, 16), 128


@cache
def place_values(regimes: int) -> Array:
    """`[r, c]` is what the running sum c_r = c adds to a point's number: (R − 1, K + 1)."""
    least, most = _STEPS
    fitting = (k for k in range(most, least, -1) if comb(k + regimes - 1, k) <= _MOST_POINTS)
    sums = range(next(fitting, least) + 1)
    return frozen(np.array([[comb(c + r, r + 1) for c in sums] for r in range(regimes - 1)]))


@cache
def belief_grid(regimes: int) -> Array:
    """The chances (points, R) that each point stands for, by its number. R is at least 2."""
    values = place_values(regimes)
    steps = values.shape[1] - 1
    sums = np.array(list(combinations_with_replacement(range(steps + 1), regimes - 1)))
    squares = np.diff(sums, axis=1, prepend=0, append=steps) ** 2
    by_number = np.argsort(values[np.arange(regimes - 1), sums].sum(axis=1))
    return frozen((squares / squares.sum(axis=1, keepdims=True))[by_number])
