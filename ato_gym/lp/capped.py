"""Covering LPs with caps:  min c·x  subject to  Ax ≥ needs, 0 ≤ x ≤ caps,  for c ≥ 0.

These have few rows and many columns, and `simplex` would need a row for every cap. So this is the
dual simplex method for bounded variables, on the equations s − Ax = −needs with surpluses s ≥ 0. It
starts from x = 0. A variable outside the basis stands at 0 or at its cap.
"""

from typing import Any

import numpy as np

from ato_gym.lp.simplex import TOLERANCE
from ato_gym.runtime.compiling import inline_kernel, lean_kernel
from ato_gym.validation import Array

# Far more pivots than such an LP needs.
_PIVOTS_PER_VARIABLE = 20
# The direction in which a variable may move from where it stands.
_BASIC, _AT_ZERO, _AT_CAP = 0, 1, -1


@inline_kernel
def _most_infeasible(x: Array, caps: Array, basis: Array, tolerance: float) -> tuple[int, float]:
    """The row whose basic variable is furthest out of range, or −1; and the change it needs."""
    worst, way_back = -1, tolerance
    for row in range(len(basis)):
        value = x[basis[row]]
        change = min(max(value, 0.0), caps[basis[row]]) - value
        if abs(change) > abs(way_back):
            worst, way_back = row, change
    return worst, way_back


@inline_kernel
def _cheapest_to_enter(equation: Array, reduced: Array, stands: Array, way_back: float) -> int:
    """The ratio test, among the variables that can move the basic one that way. −1 if none can."""
    best, least = -1, np.inf
    for column in range(len(equation)):
        rate = -equation[column] * stands[column] * np.sign(way_back)
        if rate > TOLERANCE and abs(reduced[column]) < least * rate:
            best, least = column, abs(reduced[column]) / rate
    return best


@inline_kernel
def _pivot(tableau: Array, width: int, row: int, column: int) -> None:
    equation, pivot = tableau[row, :width], tableau[row, column]
    for k in range(len(equation)):
        equation[k] /= pivot
    for other in range(len(tableau)):
        factor, changed = tableau[other, column], tableau[other]
        if other != row and factor != 0.0:
            for k in range(len(equation)):
                changed[k] -= factor * equation[k]


def solve_capped(A: Array, needs: Array, costs: Array, caps: Array) -> Array:
    """An optimal x. If the caps cannot cover the needs, some x within them."""
    rows, columns = A.shape
    room = room_to_solve(rows, columns)
    tableau, x, limits, *_ = room
    tableau[:rows, :columns], tableau[rows, :columns], limits[:columns] = -A, costs, caps
    solve_in_place(np.asarray(needs, float), columns, room)
    return x[:columns]


def room_to_solve(rows: int, columns: int) -> tuple[Array, ...]:
    """For LPs of up to this size: the tableau, x, its limits, where it stands, and the basis."""
    x, limits = np.zeros((2, columns + rows))
    stands, basis = np.zeros(columns + rows, np.int64), np.zeros(rows, np.int64)
    return np.empty((rows + 1, columns + rows)), x, limits, stands, basis


@lean_kernel
def solve_in_place(needs: Array, columns: int, room: Any) -> None:
    """`solve_capped`, with a row for each of the `needs` and so many `columns`, into the room's x.

    The caller has put −A into the tableau, the costs into the row below it, and the caps into the
    limits. That last row holds the reduced costs.
    """
    rows, width = len(needs), columns + len(needs)
    tableau, x, limits, stands, basis = room
    basis, tolerance = basis[:rows], TOLERANCE
    for column in range(columns):
        x[column], stands[column] = 0.0, _AT_ZERO
    for row in range(rows):
        surplus = basis[row] = columns + row
        for other in range(rows + 1):
            tableau[other, surplus] = other == row
        x[surplus], limits[surplus], stands[surplus] = -needs[row], np.inf, _BASIC
        tolerance = max(tolerance, TOLERANCE * needs[row])
    for _ in range(_PIVOTS_PER_VARIABLE * width):
        row, way_back = _most_infeasible(x, limits, basis, tolerance)
        if row < 0:
            break
        entering = _cheapest_to_enter(tableau[row, :width], tableau[rows], stands, way_back)
        if entering < 0:
            break
        move = -way_back / tableau[row, entering]
        x[entering] += move
        for other in range(rows):
            x[basis[other]] -= tableau[other, entering] * move
        stands[basis[row]] = _AT_ZERO if way_back > 0 else _AT_CAP
        stands[entering], basis[row] = _BASIC, entering
        _pivot(tableau[: rows + 1], width, row, entering)
    for column in range(columns):
        x[column] = min(max(x[column], 0.0), limits[column])
