"""The compiled passes over a table of values. Each works along one axis, on all cores.

A table is a contiguous array. A pass sees it as (outer, axis, inner), where `outer` and `inner`
join all axes before and after its own. No pass adds up numbers across threads, so no result
depends on how many there are.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple, Self

import numpy as np
from scipy.sparse import csr_array

from ato_gym.runtime.compiling import inline_kernel, lean_kernel
from ato_gym.runtime.threads import in_threads
from ato_gym.validation import Array

# A pass takes the inner axis in tiles of this many values, so that all rows that it combines stay
# in the processor's cache.
_TILE = 512


class Room:
    """Memory for the passes of one operator's steps. To get it anew would double their time."""

    def __init__(self) -> None:
        self._tables: dict[str, Array] = {}

    def table(self, name: str, *shape: int) -> Array:
        """The table of this name, with whatever it held last."""
        if name not in self._tables:
            self._tables[name] = np.empty(shape)
        return self._tables[name]


class Links(NamedTuple):
    """A sparse matrix: row r links to `targets[starts[r]:starts[r + 1]]`, with `weights`."""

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
    in_threads(partial(_serve, table, *successors, relaxed), outer * inner, levels * stocks)


@inline_kernel
def _lower_to(own: Array, served: Array, sources: Array, targets: Array) -> None:
    for link in range(len(sources)):
        u, v = np.uint32(sources[link]), np.uint32(targets[link])
        own[u] = min(own[u], served[v])


@lean_kernel
def _serve(
    table: Array, sources: Array, targets: Array, relaxed: bool, first: int, last: int
) -> None:
    top = table.shape[1] - 1
    for row in range(first, last):
        outer, inner = divmod(row, table.shape[2])
        for level in range(1, top + 1):
            _lower_to(table[outer, level, inner], table[outer, level - 1, inner], sources, targets)
        if relaxed:
            _lower_to(table[outer, top, inner], table[outer, top, inner], sources, targets)


def mean_along(result: Array, table: Array, chances: Links, costs: Array) -> None:
    """Set `result[:, r, :]` to `costs[r] + Σ_k chance(r, k)·table[:, k, :]`.

    The `result` may be the `table` itself, if no row links to an earlier one. A thread then takes
    all rows of a tile, in order, so that no value is read after it was replaced.
    """
    together = chances.rows if result is table else 1

    def sweep(first: int, last: int) -> None:
        _mean_along(result, table, *chances, costs, np.empty(_TILE), first, last)

    _in_pieces(sweep, result, chances, together)


def least_along(result: Array, table: Array, costs: Links, chosen: Array | None) -> None:
    """Set `result[:, r, :]` to `min_k cost(r, k) + table[:, k, :]`.

    `chosen`, if given, has the result's shape, and gets the number of the first link that is least.
    """
    _in_pieces(partial(_least_along, result, table, *costs, chosen), result, costs, 1)


def _in_pieces(
    sweep: Callable[[int, int], None], result: Array, links: Links, together: int
) -> None:
    """Run `sweep` on all pieces of the `result`, so many `together`. A piece is a tile of a row."""
    outer, rows, inner = result.shape
    pieces = outer * -(-inner // _TILE) * rows
    per_piece = min(inner, _TILE) * (1 + len(links.targets) // rows)

    def sweep_sets(first: int, last: int) -> None:
        sweep(first * together, last * together)

    in_threads(sweep_sets, pieces // together, per_piece * together)


@inline_kernel
def _piece(number: int, shape: tuple[int, int, int]) -> tuple[int, int, int, int]:
    """A piece's outer index, its row, and where its tile begins and ends. Rows run fastest."""
    rest, row = divmod(number, shape[1])
    outer, tile = divmod(rest, -(-shape[2] // _TILE))
    return outer, row, tile * _TILE, min(tile * _TILE + _TILE, shape[2])


@lean_kernel
def _weighted_sum(total: Array, table: Array, begin: int, rows: Array, weights: Array) -> None:
    """Add `weights · table[rows, begin:]` to the `total`. Four rows at a time take half as long."""
    fours = len(rows) // 4 * 4
    for r in range(0, fours, 4):
        a, b = table[rows[r], begin:], table[rows[r + 1], begin:]
        c, d = table[rows[r + 2], begin:], table[rows[r + 3], begin:]
        of_a, of_b, of_c, of_d = weights[r], weights[r + 1], weights[r + 2], weights[r + 3]
        for k in range(len(total)):
            total[k] += (of_a * a[k] + of_b * b[k]) + (of_c * c[k] + of_d * d[k])
    for r in range(fours, len(rows)):
        a, of_a = table[rows[r], begin:], weights[r]
        for k in range(len(total)):
            total[k] += of_a * a[k]


@lean_kernel
def _mean_along(
    result: Array,
    table: Array,
    starts: Array,
    targets: Array,
    chances: Array,
    costs: Array,
    scratch: Array,
    first: int,
    last: int,
) -> None:
    for number in range(first, last):
        outer, row, begin, end = _piece(number, result.shape)
        links, mean = slice(starts[row], starts[row + 1]), scratch[: end - begin]
        mean[:] = costs[row]
        _weighted_sum(mean, table[outer], begin, targets[links], chances[links])
        piece = result[outer, row, begin:end]
        for k in range(len(piece)):
            piece[k] = mean[k]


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
        outer, row, begin, end = _piece(number, result.shape)
        least = result[outer, row, begin:end]
        if len(least) == 1 and chosen is None:  # the last axis has nothing to do side by side
            values, best = table[outer, :, begin], np.inf
            for link in range(np.uint32(starts[row]), np.uint32(starts[row + 1])):
                best = min(best, costs[link] + values[np.uint32(targets[link])])
            least[0] = best
            continue
        least[:] = np.inf
        for link in range(starts[row], starts[row + 1]):
            cost, value = costs[link], table[outer, targets[link], begin:end]
            for k in range(len(least)):
                if chosen is not None and cost + value[k] < least[k]:
                    chosen[outer, row, begin + k] = link
                least[k] = min(least[k], cost + value[k])
