"""Covering LPs in bulk:  min c·x  subject to  Ax ≥ needs, x ≥ 0,  for a sparse A ≥ 0.

Only rows with a positive need matter, and under a good policy those are few. They fall into
*blocks* that share no column. Each block is copied into a small dense LP and solved by `simplex`.

Blocks are found by union-find over the columns. `parent[i]` leads towards the root of column i's
block. It is −1 for a column that no short row touches, or whose block has been solved.
"""

from typing import Any

import numpy as np

from ato_gym.lp.simplex import COSTS, RIGHT_SIDE, TOLERANCE, WORK_ROWS, solve, solve_one_row
from ato_gym.runtime.compiling import inline_kernel, scalar_kernel
from ato_gym.validation import Array


@inline_kernel
def _root(parent: Array, column: int) -> int:
    """Find, with path halving."""
    while parent[column] != column:
        parent[column] = parent[parent[column]]
        column = parent[column]
    return column


@inline_kernel
def _join(parent: Array, columns: Array, first: int, last: int) -> None:
    """Union: put `columns[first:last]`, those of one row, into one block."""
    joint = -1
    for entry in range(first, last):
        column = columns[entry]
        if parent[column] < 0:
            parent[column] = column
        root = _root(parent, column)
        if joint < 0:
            joint = root
        parent[root] = joint


@inline_kernel
def _take_block(parent: Array, members: Array, place: Array) -> int:
    """Remove one block from `parent`, and give the number of its columns.

    They are listed in `members`, and `place[column]` is each one's index in that list.
    """
    block, size = -1, 0
    for column in range(len(parent)):
        if parent[column] >= 0:
            root = _root(parent, column)
            if block < 0 or root == block:
                block, members[size], place[column] = root, column, size
                size += 1
    for member in range(size):
        parent[members[member]] = -1
    return size


def solve_covering(
    first: int, last: int, needs: Array, levels: Array, lp: Any, tie: float, results: Any
) -> None:
    """Solve for the needs `needs[k] − levels`, for k from `first` to `last`.

    `lp` is A in compressed sparse rows, and c. So row j of A has `amounts` in `columns`, from
    `starts[j]` to `starts[j + 1]`. Costs that differ by less than the share `tie` count as equal.

    `results` are the optimal values (k,), x (k, columns) and the dual values (k, rows). The last
    two start as zeros, or are empty if they are not wanted.
    """
    height, width = len(levels), len(lp[-1])
    G, tableau = np.zeros((width, height)), np.zeros((width + 1, width + 1))
    work = np.zeros((WORK_ROWS, max(height, width)))
    by_row, by_column = np.zeros((2, height), np.int64), np.full((4, width), -1)
    _solve_each(first, last, needs, levels, lp, tie, results, (G, tableau, work, by_row, by_column))


@scalar_kernel
def _solve_each(
    first: int, last: int, needs: Array, levels: Array, lp: Any, tie: float, results: Any, room: Any
) -> None:
    """`solve_covering`, in the scratch arrays `room`."""
    starts, columns, amounts, costs = lp
    values, solutions, duals = results
    G, tableau, work, by_row, by_column = room
    height, short_rows, block_rows = len(levels), by_row[0], by_row[1]
    parent, members, place, binding = by_column[0], by_column[1], by_column[2], by_column[3]
    for k in range(first, last):
        values[k], unsolved = 0.0, 0
        for row in range(height):
            short_rows[unsolved] = row  # overwritten unless it is short, which spares a branch
            unsolved += needs[k, row] - levels[row] > TOLERANCE
        for at in range(unsolved):
            _join(parent, columns, starts[short_rows[at]], starts[short_rows[at] + 1])
        while unsolved:
            size, rows, remaining = _take_block(parent, members, place), 0, 0
            for member in range(size):
                work[COSTS, member] = costs[members[member]]
            for at in range(unsolved):
                row = short_rows[at]
                if parent[columns[starts[row]]] >= 0:  # it lies in another block
                    short_rows[remaining] = row
                    remaining += 1
                    continue
                for member in range(size):
                    G[member, rows] = 0.0
                for entry in range(starts[row], starts[row + 1]):
                    G[place[columns[entry]], rows] = amounts[entry]
                block_rows[rows], work[RIGHT_SIDE, rows] = row, needs[k, row] - levels[row]
                rows += 1
            unsolved = remaining
            if rows == 1:
                solve_one_row(G, size, tableau, work, binding, tie)
            else:
                solve(G, size, rows, tableau, work, binding, tie)
            for member in range(size):
                x = tableau[size, member + 1]
                values[k] += costs[members[member]] * x
                if len(solutions) and x > TOLERANCE:
                    solutions[k, members[member]] = x
                if len(duals) and binding[member] >= 0:
                    duals[k, block_rows[binding[member]]] = tableau[member, 0]
