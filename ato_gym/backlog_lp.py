"""The backlog LP, (14) and (17): φ(Q) = min {c·B : AB ≥ Q, B ≥ 0}, and its solution B*."""

from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from ato_gym import simplex
from ato_gym.compiling import in_threads, kernel
from ato_gym.derived import per_system
from ato_gym.system import System, check_is_system
from ato_gym.validation import MAX_UNITS, Array, refuse

_NOTHING = np.zeros((0, 0))
_TABLE_CELLS = 2**16


class BacklogLP:
    """The LP for one matrix `A` (rows, products), with no row of zeros, and costs `c`.

    Costs that tie on paper count as tied, so that B* is the same on every machine. A bound needs
    φ alone, and to the last digits, so with `exact` only rounding errors count as ties.
    """

    def __init__(self, bom: Array, costs: Array, *, exact: bool = False) -> None:
        self.rows, self.products = bom.shape
        self._tie = simplex.ROUNDING_TIE if exact else simplex.PAPER_TIE
        # Of products with the same column, the least solution uses only the last cheapest one.
        ranked = costs if exact else np.round(costs / (costs.max() or 1), 13)
        order = np.lexsort((-np.arange(len(costs)), ranked))
        self.kept = np.sort(order[np.unique(bom.T[order], axis=0, return_index=True)[1]])
        row, column = np.nonzero(bom[:, self.kept])
        self._scale = float(costs.max()) or 1.0
        self._matrix = (
            np.searchsorted(row, np.arange(self.rows + 1)),
            np.ascontiguousarray(column),
            bom[row, self.kept[column]].astype(float),
            costs[self.kept] / self._scale,
        )
        width = len(self.kept)
        # A rough time for one solve in ns. Effort is set from it, so it must not be a measurement.
        self.work = 30 + 3 * len(row) + self.rows * width * min(self.rows, width) / 20

    def solve(self, needs: Array) -> tuple[Array, Array]:
        """φ (k,) and the lexicographically least B* (k, products) for `needs` (k, rows)."""
        kept = np.zeros((len(needs), len(self.kept)))
        values = self._run(needs, np.zeros(self.rows), kept, _NOTHING)
        if len(self.kept) == self.products:
            return values, kept
        solutions = np.zeros((len(needs), self.products))
        solutions[:, self.kept] = kept
        return values, solutions

    def values(self, needs: Array, levels: Array | None = None) -> Array:
        """φ(needs − levels), as (k,)."""
        return self._run(needs, levels, _NOTHING, _NOTHING)

    def duals(self, needs: Array, levels: Array | None = None) -> tuple[Array, Array]:
        """φ(needs − levels) and its gradient (k, rows)."""
        duals = np.zeros(needs.shape)
        values = self._run(needs, levels, _NOTHING, duals)
        duals *= self._scale
        return values, duals

    def _run(self, needs: Array, levels: Array | None, solutions: Array, duals: Array) -> Array:
        needs = np.require(needs, float, ["C", "W"])
        levels = np.zeros(self.rows) if levels is None else np.array(levels, float)
        values = np.empty(len(needs))
        arguments = (needs, levels, *self._matrix, self._tie, values, solutions, duals)
        in_threads(lambda a, b: simplex.cover(a, b, *arguments), len(needs), self.work * len(needs))
        return values * self._scale


class Targets:
    """φ and B* for a system's component balances, with copies along the last axis.

    A product with no demand is given a backlog only for components that nothing else uses.
    """

    def __init__(self, system: System) -> None:
        sells = system.demand.mean > 0
        used = system._usage > 0
        bom = system.bom * np.where(used[:, None], sells, ~sells)
        rows, inverse = np.unique(bom, axis=0, return_inverse=True)
        needed = rows.any(axis=1)
        self._row = np.where(needed, np.cumsum(needed) - 1, -1)[inverse.ravel()]
        self.lp = BacklogLP(rows[needed], system._c)
        self._last: tuple[Array, Array] = (np.zeros(0), np.zeros(0))

    def __call__(self, balance: Array) -> Array:
        """For `balance` (n, copies): φ in row 0 and B* below it. Do not write to the result."""
        # The allocation rule and the score ask about the same balances, one after the other.
        asked, answer = self._last
        balance = np.ascontiguousarray(balance)
        if asked.shape == balance.shape and asked.dtype == balance.dtype and _same(asked, balance):
            return answer
        if len(balance) != len(self._row):
            raise ValueError("the policy was made for a system with another number of components")
        balance = balance.copy()
        needs = np.zeros((self.lp.rows, balance.shape[1]), balance.dtype)
        _worst_of_equal_rows(balance, self._row, needs)
        answer = np.empty((1 + self.lp.products, balance.shape[1]))
        todo: Array | slice = slice(None)
        if balance.dtype.kind == "i" and self.lp.rows <= 4 and self.lp.products <= 16:
            todo = _look_up(needs, *self._table, answer)
        if isinstance(todo, slice) or len(todo):
            values, solutions = self.lp.solve(needs[:, todo].T)
            answer[0, todo], answer[1:, todo] = values, solutions.T
        self._last = balance, answer
        return answer

    @cached_property
    def _table(self) -> tuple[int, Array]:
        """A small system's answers for every whole need below some side length."""
        side = min(256, int(_TABLE_CELLS ** (1 / self.lp.rows) + 1e-9))
        grid = np.indices((side,) * self.lp.rows).reshape(self.lp.rows, -1).T
        return side, np.column_stack(self.lp.solve(grid))


@kernel
def _same(first: Array, second: Array) -> bool:
    for j in range(len(first)):
        differences = 0
        for k in range(first.shape[1]):
            differences += first[j, k] != second[j, k]
        if differences:
            return False
    return True


@kernel
def _worst_of_equal_rows(balance: Array, row: Array, needs: Array) -> None:
    for j in range(len(row)):
        r = row[j]
        if r >= 0:
            worst, own = needs[r], balance[j]
            for k in range(len(own)):
                worst[k] = max(worst[k], own[k])


@kernel
def _look_up(needs: Array, side: int, table: Array, answer: Array) -> Array:
    """Fill `answer` from the table, and return the copies that lie outside it."""
    copies = needs.shape[1]
    cell, top = np.zeros(copies, np.int64), np.zeros(copies, np.int64)
    for row in needs:
        for k in range(copies):
            cell[k] = cell[k] * side + min(row[k], side - 1)
        for k in range(copies):
            top[k] = max(top[k], row[k])
    for i in range(len(answer)):
        out = answer[i]
        for k in range(copies):
            out[k] = table[np.uint64(cell[k]), i]
    return np.flatnonzero(top >= side) if top.max() >= side else top[:0]


@per_system
def targets_of(system: System) -> Targets:
    return Targets(system)


def backlog_targets(system: System, Q: ArrayLike) -> Array:
    """B* of section 5 for component balances `Q` (..., n), as (..., m).

    Where several solutions are optimal, the lexicographically smallest.
    """
    check_is_system(system)
    balance, n = np.asarray(Q), len(system.components)
    if balance.shape[-1:] != (n,) or balance.dtype.kind not in "iuf":
        raise ValueError(f"Q has shape {balance.shape}; its last axis must be {n} numbers")
    refuse("Q", balance, ~(np.abs(balance) <= 1e3 * MAX_UNITS), "it must be a finite number")
    flat = balance.reshape(-1, n).T.astype(np.int64 if balance.dtype.kind in "iu" else float)
    targets = targets_of(system)(flat)[1:].T.copy()
    return targets.reshape(*balance.shape[:-1], len(system.products))
