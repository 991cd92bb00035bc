"""One stage of the sampled multistage program: a small LP over cuts.

A cut (α, g) lies below the expected cost to go: V(q) ≥ α + g·q, for the balances q after this
stage's decision. Given the balances s before it, the stage solves

    min  price·u + θ    subject to    θ ≥ α + g·q for every cut,    q = s + u,    u ≥ 0,  θ ≥ 0,

where u is 0 but in the rows of this stage's kits. Raising a row that a longer lead time has settled
leaves those longer-lead parts over, at their holding cost, the `price`. A row that joins here
starts from a proven `floor` in place of s, and is raised for free. θ ≥ 0 holds since no cost is
negative.

The optimal value is convex in s, and the cuts' dual values times their slopes are a subgradient.
"""

from typing import NamedTuple

import numpy as np

from ato_gym.lp.simplex import solve_parametric
from ato_gym.runtime.threads import in_threads
from ato_gym.validation import Array

# A cut that has not been binding for this many iterations is dropped. Fewer cuts are still valid.
_PATIENCE = 60


class StageSolution(NamedTuple):
    """For k states: the `values` (k,), their `gradients` (k, rows), and q as `balances`."""

    values: Array
    gradients: Array
    balances: Array


class CutStage:
    """The LP of a stage whose kits have these `rows`, among `size` rows in all.

    By kit, `settled` says whether its row has a longer lead time too, and `price` and `floor` are
    as above.
    """

    def __init__(self, rows: Array, settled: Array, price: Array, floor: Array, size: int) -> None:
        self._rows, self._joining, self._floor = rows, rows[~settled], floor[~settled]
        self._costs = np.append(price, 1.0)
        self._slopes, self._intercepts = np.zeros((0, size)), np.zeros(0)
        self._idle = np.zeros(0, int)
        self._build_lp()

    def add(self, point: Array, value: float, slope: Array) -> None:
        """Add the cut through `value` at `point`, and drop those that have long been idle."""
        idle = np.where(self._was_binding, 0, self._idle + 1)
        keep = idle <= _PATIENCE
        self._slopes = np.vstack([self._slopes[keep], slope])
        self._intercepts = np.append(self._intercepts[keep], value - slope @ point)
        self._idle = np.append(idle[keep], 0)
        self._build_lp()

    def solve(self, balances: Array) -> StageSolution:
        """The best decision from each of k states s, given as `balances` (k, rows)."""
        states = np.array(balances, float, order="C")
        states[:, self._joining] = self._floor
        solutions, gradients = np.zeros((len(states), len(self._costs))), np.zeros(states.shape)

        def solve_slice(first: int, last: int) -> None:
            results = solutions, gradients, self._was_binding
            solve_parametric(first, last, states, self._lp, self._costs, results)

        in_threads(solve_slice, len(states), self._slopes.size + self._lp[0].size)
        states[:, self._rows] += solutions[:, :-1]
        gradients[:, self._joining] = 0
        return StageSolution(solutions @ self._costs, gradients, states)

    def _build_lp(self) -> None:
        """In the simplex method's form, with x = (u, θ): θ − g·u ≥ α + g·s."""
        slopes = np.array(self._slopes.T, order="C")
        constraints = np.vstack([-slopes[self._rows], np.ones(len(self._intercepts))])
        self._lp = np.ascontiguousarray(constraints), self._intercepts, slopes
        self._was_binding = np.zeros(len(self._intercepts), bool)
