"""A compiled dual simplex for the millions of tiny LPs in a simulation or a stochastic program.

On these a call into HiGHS costs far more than the solve; benchmarks/lp.py measures by how much.
"""

import numpy as np

from ato_gym.compiling import kernel
from ato_gym.validation import Array

_TOLERANCE = 1e-9
# Reduced costs this close, relatively, are a tie: one for costs that are equal on paper but were
# summed in another order, and one for nothing but the last few bits.
PAPER_TIE, ROUNDING_TIE = 1e-10, 1e-14


@kernel
def _lexically_less(
    T: Array, size: int, a: int, rate_a: float, b: int, rate_b: float, tie: float
) -> bool:
    """Whether edge `a` of the tableau, per unit of progress, comes before edge `b`."""
    for v in range(size + 1):
        left, right = T[a, v] / rate_a, T[b, v] / rate_b
        if abs(left - right) > (tie * (abs(left) + abs(right) + 1e-3) if v == 0 else _TOLERANCE):
            return left < right
    return False


@kernel
def _solve(G: Array, size: int, rows: int, T: Array, work: Array, held: Array, tie: float) -> None:
    """The lexicographically least optimum of min c·x subject to Gᵀx ≥ r, x ≥ 0, for c ≥ 0.

    G is (size, rows). On entry work[0] is r and work[1] is c. On return T[size] is (c·x, x), and
    for each edge e < size with held[e] ≥ 0, that row binds and has the dual value T[e, 0].
    """
    for e in range(size + 1):
        for v in range(size + 1):
            T[e, v] = 0.0
    for e in range(size):
        T[e, 0], T[e, e + 1], held[e] = work[1, e], 1.0, -1
    scale = 1.0
    for j in range(rows):
        scale = max(scale, work[0, j])
    for _ in range(200 * (size + 10)):
        for j in range(rows):
            work[2, j] = work[0, j]
        worst, row, bound = 1e-11 * scale + _TOLERANCE, -1, -1
        for v in range(size):
            x = T[size, v + 1]
            if x != 0.0:
                for j in range(rows):
                    work[2, j] -= G[v, j] * x
                if -x > worst:
                    worst, bound = -x, v
        for j in range(rows):
            if work[2, j] > worst:
                worst, row = work[2, j], j
        if row < 0 and bound < 0:
            return
        for e in range(size):
            work[1, e] = T[e, bound + 1] if row < 0 else 0.0
        if row >= 0:
            for v in range(size):
                if G[v, row] != 0.0:
                    for e in range(size):
                        work[1, e] += G[v, row] * T[e, v + 1]
        best = -1
        for e in range(size):
            if work[1, e] > _TOLERANCE and (
                best < 0 or _lexically_less(T, size, e, work[1, e], best, work[1, best], tie)
            ):
                best = e
        if best < 0:
            break
        for v in range(size + 1):
            T[best, v] /= work[1, best]
            T[size, v] += worst * T[best, v]
        for e in range(size):
            rate = work[1, e]
            if e != best and rate != 0.0:
                for v in range(size + 1):
                    T[e, v] -= rate * T[best, v]
                T[e, 0] = max(T[e, 0], 0.0)
        held[best] = row
    raise ArithmeticError("the simplex method lost precision; bring the costs closer in scale")


@kernel
def cover(
    first: int,
    last: int,
    needs: Array,
    levels: Array,
    starts: Array,
    columns: Array,
    amounts: Array,
    costs: Array,
    tie: float,
    values: Array,
    solutions: Array,
    duals: Array,
) -> None:
    """Solve min c·x subject to Ax ≥ needs[s] − levels, x ≥ 0, for s from `first` to `last`.

    A ≥ 0 is given by rows, so only rows with a positive need count. They fall into blocks that
    share no column, which are solved apart. `solutions` and `duals` start as zeros, or are empty.
    """
    d, m = len(levels), len(costs)
    G, T = np.zeros((m, d)), np.zeros((m + 1, m + 1))
    work, held = np.zeros((3, max(d, m))), np.zeros(m, np.int64)
    short, block = np.zeros(d, np.int64), np.zeros(d, np.int64)
    family, slot, members = np.full(m, -1), np.zeros(m, np.int64), np.zeros(m, np.int64)
    for s in range(first, last):
        count = 0
        for j in range(d):
            short[count] = j
            count += needs[s, j] - levels[j] > _TOLERANCE
        values[s] = 0.0
        for k in range(count):
            j = short[k]
            root = -1
            for e in range(starts[j], starts[j + 1]):
                i = columns[e]
                if family[i] < 0:
                    family[i] = i
                while family[i] != i:
                    family[i] = family[family[i]]
                    i = family[i]
                if root < 0:
                    root = i
                family[i] = root
        while count:
            root, size, rows, left = -1, 0, 0, 0
            for i in range(m):
                top = i
                while top >= 0 and family[top] != top:
                    top = family[top]
                if top >= 0 and (root < 0 or top == root):
                    root, members[size], slot[i] = top, i, size
                    size += 1
            for v in range(size):
                family[members[v]], work[1, v] = -1, costs[members[v]]
            for k in range(count):
                j = short[k]
                if family[columns[starts[j]]] >= 0:
                    short[left] = j
                    left += 1
                    continue
                for v in range(size):
                    G[v, rows] = 0.0
                for e in range(starts[j], starts[j + 1]):
                    G[slot[columns[e]], rows] = amounts[e]
                block[rows], work[0, rows] = j, needs[s, j] - levels[j]
                rows += 1
            count = left
            _solve(G, size, rows, T, work, held, tie)
            for v in range(size):
                values[s] += costs[members[v]] * T[size, v + 1]
                if len(solutions) and T[size, v + 1] > _TOLERANCE:
                    solutions[s, members[v]] = T[size, v + 1]
                if len(duals) and held[v] >= 0:
                    duals[s, block[held[v]]] = T[v, 0]


@kernel
def parametric(
    first: int,
    last: int,
    points: Array,
    G: Array,
    offsets: Array,
    slopes: Array,
    costs: Array,
    solutions: Array,
    gradients: Array,
    binding: Array,
) -> None:
    """Solve min c·x subject to Gᵀx ≥ offsets + points[s] @ slopes, x ≥ 0, for each s in range.

    Gives x, adds the gradient of the optimal value with respect to the point, and marks the rows
    that bind.
    """
    size, rows = G.shape
    T, held = np.zeros((size + 1, size + 1)), np.zeros(size, np.int64)
    work = np.zeros((3, max(size, rows)))
    for s in range(first, last):
        for j in range(rows):
            work[0, j] = offsets[j]
        for p in range(len(slopes)):
            x = points[s, p]
            for j in range(rows):
                work[0, j] += x * slopes[p, j]
        for v in range(size):
            work[1, v] = costs[v]
        _solve(G, size, rows, T, work, held, PAPER_TIE)
        for v in range(size):
            solutions[s, v] = T[size, v + 1]
            if held[v] >= 0:
                binding[held[v]] = True
                for p in range(len(slopes)):
                    gradients[s, p] += T[v, 0] * slopes[p, held[v]]
