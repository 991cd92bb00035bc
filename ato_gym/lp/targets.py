"""The backlog LP of a whole system, for the component balances of many copies at once."""

from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from ato_gym.lp.backlog import BacklogLP
from ato_gym.runtime.compiling import kernel
from ato_gym.runtime.derived import per_system
from ato_gym.system import System, check_is_system
from ato_gym.validation import MAX_UNITS, Array, frozen, refuse

# A system with at most so many distinct rows and products has its answers tabulated, in a cube of
# whole needs with at most so many cells and so long a side.
_TABLE_ROWS, _TABLE_PRODUCTS = 4, 16
_TABLE_CELLS, _TABLE_SIDE = 2**16, 256
# A balance may sum many orders of the largest size.
_MAX_BALANCE = 1e3 * MAX_UNITS


class Targets:
    """φ and B* for a system's component balances, with copies along the last axis.

    Components with the same row of A share a constraint, and the shortest of them decides it. A
    product with no demand is given a backlog only for components that nothing else uses.
    """

    def __init__(self, system: System) -> None:
        in_use = system.mean_usage > 0
        bom = system.bom * np.where(in_use[:, None], system.sells, ~system.sells)
        rows, row = np.unique(bom, axis=0, return_inverse=True)
        needed = rows.any(axis=1)
        self._row = np.where(needed, np.cumsum(needed) - 1, -1)[row.ravel()]
        self.lp = BacklogLP(rows[needed], system.unit_costs)
        self._is_small = self.lp.rows <= _TABLE_ROWS and self.lp.products <= _TABLE_PRODUCTS
        # The allocation rule and the score ask about the same balances, one after the other. The
        # pair is replaced whole and never changed, so callers in any thread may share this object.
        self._latest: tuple[Array, Array] = (np.zeros(0), np.zeros(0))

    def __call__(self, balance: Array) -> Array:
        """For `balance` (n, copies): φ in row 0 and B* below it, read-only."""
        (asked, answer), balance = self._latest, np.ascontiguousarray(balance)
        if asked.shape == balance.shape and asked.dtype == balance.dtype and _same(asked, balance):
            return answer
        if len(balance) != len(self._row):
            raise ValueError("the policy was made for a system with another number of components")
        balance = balance.copy()
        needs = np.zeros((self.lp.rows, balance.shape[1]), balance.dtype)
        _worst_of_equal_rows(balance, self._row, needs)
        answer = np.empty((1 + self.lp.products, balance.shape[1]))
        unsolved: Array | slice = slice(None)
        if self._is_small and balance.dtype.kind == "i":
            unsolved = _look_up(needs, *self._table, answer)
        if isinstance(unsolved, slice) or len(unsolved):
            values, solutions = self.lp.solve(needs[:, unsolved].T)
            answer[0, unsolved], answer[1:, unsolved] = values, solutions.T
        self._latest = balance, frozen(answer)
        return answer

    @cached_property
    def _table(self) -> tuple[int, Array]:
        """The cube's side, and (φ, B*) for each of its cells."""
        side = min(_TABLE_SIDE, int(_TABLE_CELLS ** (1 / self.lp.rows) + 1e-9))
        needs = np.indices((side,) * self.lp.rows).reshape(self.lp.rows, -1).T
        return side, np.column_stack(self.lp.solve(needs))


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
    refuse("Q", balance, ~(np.abs(balance) <= _MAX_BALANCE), "it must be a finite number")
    by_copy = balance.reshape(-1, n).T.astype(np.int64 if balance.dtype.kind in "iu" else float)
    targets = targets_of(system)(by_copy)[1:].T.copy()
    return targets.reshape(*balance.shape[:-1], len(system.products))


@kernel
def _same(first: Array, second: Array) -> bool:
    for j in range(len(first)):
        differences = 0  # counting runs on vector instructions, and an early exit would not
        for k in range(first.shape[1]):
            differences += first[j, k] != second[j, k]
        if differences:
            return False
    return True


@kernel
def _worst_of_equal_rows(balance: Array, row_of: Array, needs: Array) -> None:
    for j in range(len(row_of)):
        if row_of[j] >= 0:
            worst, short = needs[row_of[j]], balance[j]
            for k in range(len(short)):
                worst[k] = max(worst[k], short[k])


@kernel
def _look_up(needs: Array, side: int, table: Array, answer: Array) -> Array:
    """Fill `answer` from the table, and return the copies that lie outside it."""
    copies = needs.shape[1]
    cell, largest = np.zeros(copies, np.int64), np.zeros(copies, np.int64)
    for row in needs:
        for k in range(copies):
            cell[k] = cell[k] * side + min(row[k], side - 1)
        for k in range(copies):
            largest[k] = max(largest[k], row[k])
    for column in range(len(answer)):
        out = answer[column]
        for k in range(copies):
            out[k] = table[np.uint64(cell[k]), column]  # an unsigned index skips numba's wraparound
    return np.flatnonzero(largest >= side) if largest.max() >= side else largest[:0]
