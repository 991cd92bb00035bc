"""A lexicographic dual simplex method, for the millions of tiny LPs of a simulation or a bound.

It solves  min c·x  subject to  Gᵀx ≥ r, x ≥ 0,  where c ≥ 0 and x has few entries. On these a call
into HiGHS costs far more than the solve; benchmarks/lp.py measures by how much.

The method keeps a *vertex* x, fixed by as many binding constraints as x has entries, and the
*edges* that leave it, one for each binding constraint that could be let go. No edge lowers the
cost, so the vertex is optimal for its binding constraints alone. It starts from x = 0. While a
constraint is violated, it moves along the cheapest edge until that one binds. Ties in cost go to
the edge with the lexicographically least change in x, which prevents cycling and makes the optimum
unique.

The `tableau` (size + 1, size + 1) has a row for each edge and a last one for the vertex. Column 0
holds costs and the rest holds x. An edge's cost is the dual value of its constraint. That is row
`binding[edge]` of Gᵀx ≥ r, or one of x ≥ 0 where that is −1.
"""

from typing import Any

import numpy as np

from ato_gym.runtime.compiling import inline_kernel, kernel, lean_kernel
from ato_gym.validation import Array

# Violations, rates and entries of x below this count as 0.
TOLERANCE = 1e-9
# A violation must also exceed this share of the largest right-hand side.
_RELATIVE_TOLERANCE = 1e-11
# Costs this close, relatively, are a tie. The first margin joins costs that are equal on paper but
# were summed in another order. The second forgives only the last few bits.
PAPER_TIE, ROUNDING_TIE = 1e-10, 1e-14
# Costs are scaled to at most 1. Near 0, a tie is measured against this instead.
_LEAST_SCALE = 1e-3
# Far more pivots than any LP that keeps its precision needs.
_PIVOTS_PER_ENTRY = 200

# The rows of the scratch array `work`. A caller fills the first two.
RIGHT_SIDE, COSTS, _RESIDUALS, _RATES, WORK_ROWS = range(5)


@inline_kernel
def _start_at_zero(tableau: Array, size: int, work: Array, binding: Array) -> None:
    for row in range(size + 1):
        for column in range(size + 1):
            tableau[row, column] = 0.0
    for edge in range(size):
        tableau[edge, 0], tableau[edge, edge + 1], binding[edge] = work[COSTS, edge], 1.0, -1


@inline_kernel
def _most_violated(
    G: Array, size: int, rows: int, tableau: Array, work: Array, threshold: float
) -> tuple[float, int, int]:
    """The largest violation above `threshold`, with its row of Gᵀx ≥ r and its entry of x ≥ 0.

    The entry counts only if the row is −1. Both are −1 if x is feasible.
    """
    violation, violated_row, negative_entry = threshold, -1, -1
    for row in range(rows):
        work[_RESIDUALS, row] = work[RIGHT_SIDE, row]
    for entry in range(size):
        x = tableau[size, entry + 1]
        if x != 0.0:
            for row in range(rows):
                work[_RESIDUALS, row] -= G[entry, row] * x
            if -x > violation:
                violation, negative_entry = -x, entry
    for row in range(rows):
        if work[_RESIDUALS, row] > violation:
            violation, violated_row = work[_RESIDUALS, row], row
    return violation, violated_row, negative_entry


@inline_kernel
def _find_rates(G: Array, size: int, tableau: Array, work: Array, row: int, entry: int) -> None:
    """How fast each edge mends the violated `row`, or if that is −1, the negative `entry`."""
    for edge in range(size):
        work[_RATES, edge] = tableau[edge, entry + 1] if row < 0 else 0.0
    if row >= 0:
        for used in range(size):
            if G[used, row] != 0.0:
                for edge in range(size):
                    work[_RATES, edge] += G[used, row] * tableau[edge, used + 1]


@lean_kernel
def _comes_before(tableau: Array, size: int, work: Array, a: int, b: int, tie: float) -> bool:
    """Whether edge `a` is lexicographically less than edge `b`, per unit of progress."""
    for column in range(size + 1):
        left, right = tableau[a, column] / work[_RATES, a], tableau[b, column] / work[_RATES, b]
        margin = tie * (abs(left) + abs(right) + _LEAST_SCALE) if column == 0 else TOLERANCE
        if abs(left - right) > margin:
            return left < right
    return False


@inline_kernel
def _ratio_test(tableau: Array, size: int, work: Array, tie: float) -> int:
    """The cheapest edge that makes progress, or −1 if none does."""
    best = -1
    for edge in range(size):
        if work[_RATES, edge] > TOLERANCE and (
            best < 0 or _comes_before(tableau, size, work, edge, best, tie)
        ):
            best = edge
    return best


@inline_kernel
def _pivot(tableau: Array, size: int, work: Array, chosen: int, violation: float) -> None:
    """Move along the `chosen` edge, and turn the others so that they keep the new constraint."""
    for column in range(size + 1):
        tableau[chosen, column] /= work[_RATES, chosen]
        tableau[size, column] += violation * tableau[chosen, column]
    for edge in range(size):
        rate = work[_RATES, edge]
        if edge != chosen and rate != 0.0:
            for column in range(size + 1):
                tableau[edge, column] -= rate * tableau[chosen, column]
            tableau[edge, 0] = max(tableau[edge, 0], 0.0)


@inline_kernel
def solve_one_row(
    G: Array, size: int, tableau: Array, work: Array, binding: Array, tie: float
) -> None:
    """`solve` for one row with positive entries. It writes x, and the one edge's cost that binds.

    That is the method's only pivot, without the size² entries of a tableau. Of entries that are
    equally cheap for the row, the last gives the lexicographically least x.
    """
    best, least, need = -1, 0.0, work[RIGHT_SIDE, 0]
    for entry in range(size):
        tableau[size, entry + 1], binding[entry] = 0.0, -1
        price = work[COSTS, entry] / G[entry, 0]
        if best < 0 or price - least <= tie * (price + least + _LEAST_SCALE):
            best, least = entry, price
    if need > _RELATIVE_TOLERANCE * max(need, 1.0) + TOLERANCE:
        tableau[size, best + 1] = need * (1 / G[best, 0])
        tableau[best, 0], binding[best] = least, 0


@lean_kernel
def solve(
    G: Array, size: int, rows: int, tableau: Array, work: Array, binding: Array, tie: float
) -> None:
    """Solve the LP in `G[:size, :rows]`, whose r and c stand in `work`.

    The result is left in `tableau` and `binding`. `tie` is `PAPER_TIE` or `ROUNDING_TIE`.
    """
    _start_at_zero(tableau, size, work, binding)
    largest = 1.0
    for row in range(rows):
        largest = max(largest, work[RIGHT_SIDE, row])
    threshold = _RELATIVE_TOLERANCE * largest + TOLERANCE
    for _ in range(_PIVOTS_PER_ENTRY * (size + 10)):
        violation, row, entry = _most_violated(G, size, rows, tableau, work, threshold)
        if row < 0 and entry < 0:
            return
        _find_rates(G, size, tableau, work, row, entry)
        edge = _ratio_test(tableau, size, work, tie)
        if edge < 0:
            break
        _pivot(tableau, size, work, edge, violation)
        binding[edge] = row
    raise ArithmeticError("the simplex method lost precision; bring the costs closer in scale")


@kernel
def solve_parametric(
    first: int, last: int, points: Array, constraints: Any, costs: Array, results: Any
) -> None:
    """Solve the LP with r = offsets + points[k] @ slopes, for k from `first` to `last`.

    `constraints` are G (size, rows), the offsets (rows,) and the slopes (parameters, rows).

    `results` are three arrays. The first (k, size) gets x. To the second (k, parameters) is added
    the gradient of the optimal value with respect to the point, which is `slopes` times the dual
    values. The third (rows,) is set to True for each row that binds at some point.
    """
    G, offsets, slopes = constraints
    solutions, gradients, ever_binding = results
    size, rows = G.shape
    tableau, binding = np.zeros((size + 1, size + 1)), np.zeros(size, np.int64)
    work = np.zeros((WORK_ROWS, max(size, rows)))
    work[COSTS, :size] = costs
    for k in range(first, last):
        for row in range(rows):
            work[RIGHT_SIDE, row] = offsets[row]
        for parameter in range(len(slopes)):
            value = points[k, parameter]
            for row in range(rows):
                work[RIGHT_SIDE, row] += value * slopes[parameter, row]
        solve(G, size, rows, tableau, work, binding, PAPER_TIE)
        for edge in range(size):
            solutions[k, edge] = tableau[size, edge + 1]
            if binding[edge] >= 0:
                ever_binding[binding[edge]] = True
                for parameter in range(len(slopes)):
                    gradients[k, parameter] += tableau[edge, 0] * slopes[parameter, binding[edge]]
