"""The backlog LP of a whole system, for the component balances of many copies at once."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property, partial
from threading import local

import numpy as np
from numpy.typing import ArrayLike

from ato_gym.lp.backlog import BacklogLP
from ato_gym.model.system import System, check_is_system
from ato_gym.runtime.compiling import lean_kernel
from ato_gym.runtime.derived import per_system
from ato_gym.validation import MAX_UNITS, Array, refuse

# A system with at most so many distinct rows and products has its answers tabulated, in a cube of
# whole needs with at most so many cells and so long a side.
_TABLE_ROWS, _TABLE_PRODUCTS = 4, 16
_TABLE_CELLS, _TABLE_SIDE = 2**16, 256
# A balance may sum many orders of the largest size.
_MAX_BALANCE = 1e3 * MAX_UNITS
_NOTHING_ASKED = np.zeros(0), np.zeros(0)


class BacklogTargets:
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
        # The allocation rule and the score ask about the same balances, one after the other. So
        # each thread keeps its latest question, with the answer.
        self._latest = local()

    def __call__(self, balance: Array) -> Array:
        """For `balance` (n, copies): φ in row 0 and B* below it. Do not change them."""
        return self.watching(np.ascontiguousarray(balance))()

    def watching(self, balance: Array, *, costs_only: bool = False) -> Callable[[], Array]:
        """A function that answers as a call does, for whatever the contiguous `balance` then holds.

        An answer lasts until the next one. With `costs_only`, it may lack B*.
        """
        if len(balance) != len(self._row):
            raise ValueError("the policy was made for a system with another number of components")
        if not (self._is_small and balance.dtype.kind == "i"):
            return partial(self._solved_once, balance)
        (side, table), copies = self._table, balance.shape[1]
        answer = np.empty((1 if costs_only else len(table), copies))
        room, rows = np.zeros((2, copies), np.uint32), self.lp.rows

        def looked_up() -> Array:
            if _look_up(balance, self._row, rows, side, table, answer, room):
                outside = np.flatnonzero((balance >= side).any(axis=0))
                answer[:, outside] = self._solve(balance.take(outside, axis=1))[: len(answer)]
            return answer

        return looked_up

    def _solved_once(self, balance: Array) -> Array:
        asked, answer = getattr(self._latest, "pair", _NOTHING_ASKED)
        if not (
            asked.shape == balance.shape and asked.dtype == balance.dtype and _same(asked, balance)
        ):
            answer = self._solve(balance)
            self._latest.pair = balance.copy(), answer
        return answer

    def _solve(self, balance: Array) -> Array:
        needs = np.zeros((self.lp.rows, balance.shape[1]), balance.dtype)
        _worst_of_equal_rows(balance, self._row, needs)
        values, solutions = self.lp.solve(needs.T)
        answer = np.empty((1 + self.lp.products, len(values)))
        answer[0], answer[1:] = values, solutions.T
        return answer

    @cached_property
    def _table(self) -> tuple[int, Array]:
        """The cube's side, and a column (φ, B*) for each of its cells."""
        side = min(_TABLE_SIDE, int(_TABLE_CELLS ** (1 / self.lp.rows) + 1e-9))
        needs = np.indices((side,) * self.lp.rows).reshape(self.lp.rows, -1).T
        return side, np.column_stack(self.lp.solve(needs)).T.copy()


@per_system
def backlog_solver_of(system: System) -> BacklogTargets:
    """The system's one solver, whose table and latest answer all callers share."""
    return BacklogTargets(system)


def backlog_targets(system: System, Q: ArrayLike) -> Array:
    """The cheapest backlog (..., m) that the components' balances `Q` (..., n) allow.

    It solves the backlog LP, min c·B subject to A·B ≥ Q and B ≥ 0, as in the paper's section 5.
    Where several solutions are optimal, the lexicographically smallest.
    """
    check_is_system(system)
    balance, n = np.asarray(Q), len(system.components)
    if balance.shape[-1:] != (n,) or balance.dtype.kind not in "iuf":
        raise ValueError(f"Q has shape {balance.shape}; its last axis must be {n} numbers")
    refuse("Q", balance, ~(np.abs(balance) <= _MAX_BALANCE), "it must be a finite number")
    by_copy = balance.reshape(-1, n).T.astype(np.int64 if balance.dtype.kind in "iu" else float)
    targets = backlog_solver_of(system)(by_copy)[1:].T.copy()
    return targets.reshape(*balance.shape[:-1], len(system.products))


@lean_kernel
def _same(first: Array, second: Array) -> bool:
    for j in range(len(first)):
        differences = 0  # counting runs on vector instructions, and an early exit would not
        for k in range(first.shape[1]):
            differences += first[j, k] != second[j, k]
        if differences:
            return False
    return True


@lean_kernel
def _worst_of_equal_rows(balance: Array, row_of: Array, needs: Array) -> None:
    """Raise each constraint's `needs` (rows, copies) to the largest balance of its components."""
    for j in range(len(row_of)):
        if row_of[j] >= 0:
            worst, short = needs[row_of[j]], balance[j]
            for k in range(len(short)):
                worst[k] = max(worst[k], short[k])


@lean_kernel
def _look_up(
    balance: Array, row_of: Array, rows: int, side: int, table: Array, answer: Array, room: Array
) -> int:
    """Fill `answer` from the table, and count the needs that lie outside it.

    `room` (2, copies) has zeros in its second row. It is unsigned, and so are the cells' numbers,
    which then skip numba's check for a negative index.
    """
    copies, cell, need, outside = balance.shape[1], room[0], room[1], 0
    for row in range(rows):
        for j in range(len(row_of)):
            if row_of[j] == row:
                short = balance[j]
                for k in range(copies):
                    shortage = max(short[k], 0)
                    need[k] = max(need[k], np.uint32(min(shortage, side - 1)))
                    outside += shortage >= side
        scale = np.uint32(side * (row > 0))
        for k in range(copies):
            cell[k], need[k] = cell[k] * scale + need[k], 0
    for column in range(len(answer)):
        out, values = answer[column], table[column]
        for k in range(copies):
            out[k] = values[cell[k]]
    return outside
