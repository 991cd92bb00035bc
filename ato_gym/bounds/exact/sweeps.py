"""The compiled passes over a table of values. Each works along one axis, on all cores.

A table is a contiguous array. A pass sees it as (outer, axis, inner), where `outer` and `inner`
join all axes before and after its own. No pass adds up numbers across threads, so no result
depends on how many there are.
"""

from functools import partial
from typing import NamedTuple, Self

import numpy as np
from scipy.sparse import csr_array

from ato_gym.runtime.compiling import lean_kernel
from ato_gym.runtime.threads import in_threads
from ato_gym.validation import Array

# A pass takes the inner axis in tiles of this many values, so that all rows that it combines stay
# in the processor's cache.
_TILE = 512


class Links(NamedTuple):
    """A sparse matrix by rows: row r links to `targets[starts[r]:starts[r + 1]]`, with `weights`."""

    starts: Array
    targets: Array
    weights: Array

    @classmethod
    def of(cls, matrix: csr_array) -> Self:
        """The entries that the `matrix` stores, each row's by rising target."""
        matrix.sum_duplicates()
        starts, targets = (a.astype(np.int32, copy=False) for a in (matrix.indptr, matrix.indices))
        return cls(starts, targets, matrix.data)

    @property
    def rows(self) -> int:
        """How many rows it has."""
        return len(self.starts) - 1


def charge(
    table: Array, values: Array, rows: Array, stems: Array, costs: tuple[Array, Array]
) -> None:
    """Set `table[b, u]` to `values[rows[b], stems[u]] + costs[0][b] + costs[1][u]`."""
    in_threads(partial(_charge, table, values, rows, stems, *costs), len(stems), len(rows))


@lean_kernel
def _charge(
    table: Array,
    values: Array,
    rows: Array,
    stems: Array,
    by_row: Array,
    by_column: Array,
    first: int,
    last: int,
) -> None:
    stems, by_column = stems[first:last], by_column[first:last]
    for b in range(len(rows)):
        new, old, cost = table[b, first:last], values[rows[b]], by_row[b]
        for u in range(len(new)):
            new[u] = old[np.uint32(stems[u])] + by_column[u] + cost


def serve(table: Array, successors: tuple[Array, Array], *, relaxed: bool) -> None:
    """Let one product be served, in place. `table` is (outer, backlog, inner, stocks).

        W(B, u) ← min(W(B, u), W(B − 1, v)),  over the `successors` (u, v), by rising B.

    The pairs are sorted by u, and no v lies after its u. On a `relaxed` axis the last backlog may
    truly be higher, so serving may leave it as it is.
    """
    outer, levels, inner, stocks = table.shape
    rows, top = outer * inner, levels - 1

    def step_down(level: int, first: int, last: int) -> None:
        begin, end = successors[0].searchsorted(np.array([first, last], np.int32))
        own = (side[begin:end] for side in successors)
        _serve_unit(table, *own, level, level - 1, 0, rows)

    for level in range(1, levels):
        in_threads(partial(step_down, level), stocks, rows)
    if relaxed:  # this pass reads what it has written, so each thread takes whole rows
        in_threads(partial(_serve_unit, table, *successors, top, top), rows, stocks)


@lean_kernel
def _serve_unit(
    table: Array, sources: Array, targets: Array, level: int, after: int, first: int, last: int
) -> None:
    for row in range(first, last):
        outer, inner = divmod(row, table.shape[2])
        own, served = table[outer, level, inner], table[outer, after, inner]
        for link in range(len(sources)):
            u, v = np.uint32(sources[link]), np.uint32(targets[link])
            own[u] = min(own[u], served[v])


def serve_lone(table: Array, successors: Links, price: float, tails: Array, firsts: Array) -> Array:
    """Serve a lost product that has no axis, and take the mean over its demand D.

    `table` is W (rows, stocks), and is used up. A unit that is lost costs p = `price`. If d units
    are asked for, the value is p·d + G_d, where

        G_0 = W,    G_d(u) = min(G_{d−1}(u), G_{d−1}(v) − p)  over the successors v of u.

    Its mean is p·E D + G_0 + Σ_d P(D ≥ d)·(G_d − G_{d−1}). `tails[d − 1]` is P(D ≥ d). No stock
    before `firsts[d − 1]` can build d − 1 units, so there G has stopped changing, in both of the
    arrays that hold it in turns.
    """
    mean, older, newer = table + price * tails.sum(), table, np.empty_like(table)
    links = successors.starts, successors.targets
    for tail, first in zip(tails.tolist(), firsts.tolist(), strict=True):
        sweep = partial(_serve_lone_unit, mean, older, newer, *links, price, tail, first)
        in_threads(sweep, table.shape[1] - first, 2 * len(table))
        older, newer = newer, older
    return mean


@lean_kernel
def _serve_lone_unit(
    mean: Array,
    older: Array,
    newer: Array,
    starts: Array,
    targets: Array,
    price: float,
    tail: float,
    offset: int,
    first: int,
    last: int,
) -> None:
    first, last = first + offset, last + offset
    starts = starts[first : last + 1]
    for row in range(len(mean)):
        total, new, after = mean[row, first:last], newer[row, first:last], older[row]
        old = after[first:last]
        for u in range(len(new)):
            least = old[u]
            for link in range(np.uint32(starts[u]), np.uint32(starts[u + 1])):
                least = min(least, after[np.uint32(targets[link])] - price)
            new[u] = least
            total[u] += tail * (least - old[u])


def mean_along(table: Array, chances: Links, costs: Array) -> Array:
    """`costs[r] + Σ_k chance(r, k)·table[:, k, :]`, for each row r of the `chances`."""
    result = np.empty((len(table), chances.rows, table.shape[2]))
    _in_pieces(partial(_mean_along, result, table, *chances, costs), result, chances)
    return result


def mean_along_in_place(table: Array, chances: Links, costs: Array) -> None:
    """`mean_along` with no second table, if no row links to an earlier one.

    A thread takes all rows of a tile, in order, so no value is read after it was replaced.
    """
    sweep = partial(_mean_along, table, table, *chances, costs)
    _in_pieces(sweep, table, chances, together=chances.rows)


def least_along(table: Array, costs: Links, chosen: Array | None = None) -> Array:
    """`min_k cost(r, k) + table[:, k, :]`, for each row r of the `costs`.

    `chosen`, if given, has the result's shape, and gets the number of the first link that is least.
    """
    result = np.empty((len(table), costs.rows, table.shape[2]))
    _in_pieces(partial(_least_along, result, table, *costs, chosen), result, costs)
    return result


def _in_pieces(sweep: partial[None], result: Array, links: Links, together: int = 1) -> None:
    """Run `sweep` on all pieces of the `result`, so many `together`. A piece is a tile of a row."""
    outer, rows, inner = result.shape
    per_piece = min(inner, _TILE) * (1 + len(links.targets) // rows)
    lots = outer * -(-inner // _TILE) * rows // together
    in_threads(
        lambda first, last: sweep(first * together, last * together), lots, per_piece * together
    )


@lean_kernel
def _piece(number: int, shape: tuple[int, int, int]) -> tuple[int, int, int]:
    """A piece's outer index, its row, and where its tile begins. Rows run fastest."""
    rest, row = divmod(number, shape[1])
    outer, tile = divmod(rest, -(-shape[2] // _TILE))
    return outer, row, tile * _TILE


@lean_kernel
def _mean_along(
    result: Array,
    table: Array,
    starts: Array,
    targets: Array,
    chances: Array,
    costs: Array,
    first: int,
    last: int,
) -> None:
    for number in range(first, last):
        outer, row, begin = _piece(number, result.shape)
        mean = result[outer, row, begin : begin + _TILE]
        # In place, only the first link can lead to this very row, so it is read before any other.
        link, cost = starts[row], costs[row]
        chance, value = chances[link], table[outer, targets[link], begin : begin + _TILE]
        for k in range(len(mean)):
            mean[k] = cost + chance * value[k]
        for link in range(starts[row] + 1, starts[row + 1]):
            chance, value = chances[link], table[outer, targets[link], begin : begin + _TILE]
            for k in range(len(mean)):
                mean[k] += chance * value[k]


@lean_kernel
def _least_along(
    result: Array,
    table: Array,
    starts: Array,
    targets: Array,
    costs: Array,
    chosen: Array | None,
    first: int,
    last: int,
) -> None:
    for number in range(first, last):
        outer, row, begin = _piece(number, result.shape)
        least = result[outer, row, begin : begin + _TILE]
        if len(least) == 1 and chosen is None:  # the last axis has nothing to do side by side
            values, best = table[outer, :, begin], np.inf
            for link in range(np.uint32(starts[row]), np.uint32(starts[row + 1])):
                best = min(best, costs[link] + values[np.uint32(targets[link])])
            least[0] = best
            continue
        least[:] = np.inf
        for link in range(starts[row], starts[row + 1]):
            cost, value = costs[link], table[outer, targets[link], begin : begin + _TILE]
            for k in range(len(least)):
                if chosen is not None and cost + value[k] < least[k]:
                    chosen[outer, row, begin + k] = link
                least[k] = min(least[k], cost + value[k])
