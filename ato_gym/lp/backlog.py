"""The backlog LP, the paper's (14) and (17): φ(Q) = min {c·B : AB ≥ Q, B ≥ 0}.

B is the cheapest backlog of products that accounts for the components' shortages Q.

Its dual is max {π·Q : Aᵀπ ≤ c, π ≥ 0}, so φ is convex and the optimal π is a subgradient.
"""

import numpy as np

from ato_gym.lp import simplex
from ato_gym.lp.covering import solve_covering
from ato_gym.runtime import effort
from ato_gym.runtime.threads import in_threads
from ato_gym.validation import Array

_NOT_WANTED = np.zeros((0, 0))
# Costs that agree to this many digits of the dearest are equal on paper.
_PAPER_DIGITS = 13
# A solve's fixed cost, as so many more entries of the matrix. It only decides on threads.
_OVERHEAD = 10


class BacklogLP:
    """The LP for one matrix `A` (rows, products), with no row of zeros, and costs `c`.

    Costs that tie on paper count as tied, so that B* is the same on every machine. A bound needs
    φ alone, and to the last digits, so with `exact` only rounding errors count as ties.
    """

    def __init__(self, bom: Array, costs: Array, *, exact: bool = False) -> None:
        self.rows, self.products = bom.shape
        self._tie = simplex.ROUNDING_TIE if exact else simplex.PAPER_TIE
        self._scale = float(costs.max()) or 1.0
        # Of products with the same column, the least solution uses only the last cheapest one.
        ranked = costs if exact else np.round(costs / self._scale, _PAPER_DIGITS)
        order = np.lexsort((-np.arange(len(costs)), ranked))
        self._kept = np.sort(order[np.unique(bom.T[order], axis=0, return_index=True)[1]])
        row, column = np.nonzero(bom[:, self._kept])
        self._sparse = (
            np.searchsorted(row, np.arange(self.rows + 1)),
            np.ascontiguousarray(column),
            bom[row, self._kept[column]].astype(float),
            costs[self._kept] / self._scale,
        )
        self._entries = len(row)
        self.effort = effort.backlog_lp(self.rows, len(self._kept), self._entries)

    def solve(self, needs: Array) -> tuple[Array, Array]:
        """φ (k,) and the lexicographically least B* (k, products) for `needs` (k, rows)."""
        kept = np.zeros((len(needs), len(self._kept)))
        values = self._run(needs, None, kept, _NOT_WANTED)
        if len(self._kept) == self.products:
            return values, kept
        solutions = np.zeros((len(needs), self.products))
        solutions[:, self._kept] = kept
        return values, solutions

    def values(self, needs: Array, levels: Array | None = None) -> Array:
        """φ(needs − levels), as (k,)."""
        return self._run(needs, levels, _NOT_WANTED, _NOT_WANTED)

    def duals(self, needs: Array, levels: Array | None = None) -> tuple[Array, Array]:
        """φ(needs − levels) and the optimal π (k, rows)."""
        duals = np.zeros(needs.shape)
        values = self._run(needs, levels, _NOT_WANTED, duals)
        duals *= self._scale
        return values, duals

    def _run(self, needs: Array, levels: Array | None, solutions: Array, duals: Array) -> Array:
        needs = np.require(needs, float, ["C", "W"])
        levels = np.zeros(self.rows) if levels is None else np.array(levels, float)
        values = np.empty(len(needs))

        def solve_slice(first: int, last: int) -> None:
            results = values, solutions, duals
            solve_covering(first, last, needs, levels, self._sparse, self._tie, results)

        in_threads(solve_slice, len(needs), _OVERHEAD + self._entries)
        return values * self._scale
