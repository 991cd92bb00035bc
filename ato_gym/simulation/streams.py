"""Each copy's own stream of random numbers, and drawing from tables with it.

A stream is one 64-bit word of SplitMix64 (Steele, Lea and Flood 2014), so a copy's customers depend
neither on the actions nor on the number of copies. A law is drawn by inverting its cdf, with a
guide table (Chen and Asau 1974) that says where to start the search.
"""

from typing import Any

import numpy as np

from ato_gym.model.demand import Baskets
from ato_gym.runtime.compiling import lean_kernel
from ato_gym.validation import Array

# The columns of a demand law's lines.
BASKET, PRODUCT, QUANTITY = range(3)
# A guide has a cell for each entry of its table, and at least the first of these. Past the second,
# it saves memory with a cell for every so many entries.
_LEAST_CELLS, _LONG_TABLE, _ENTRIES_PER_CELL = 256, 2**14, 16
_NO_BASKET = -2
# Turns 53 bits into a number in [0, 1).
PER_BIT = 2.0**-53


def stream_keys(rng: np.random.Generator, copies: int) -> Array:
    """A new stream for each copy, as (copies,) 64-bit words."""
    return rng.integers(0, 2**64, copies, dtype=np.uint64)


@lean_kernel
def next_bits(streams: Array, k: int) -> Any:
    """The next 53 random bits of copy k. The constants are SplitMix64's."""
    streams[k] += np.uint64(0x9E3779B97F4A7C15)
    z = streams[k]
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return np.int64((z ^ (z >> np.uint64(31))) >> np.uint64(11))


@lean_kernel
def uniform(streams: Array, k: int) -> float:
    """The next number of copy k in [0, 1)."""
    return float(next_bits(streams, k)) * PER_BIT


@lean_kernel
def invert(u: float, first_cell: int, cells: int, cdf: Array, guide: Array) -> Any:
    """The first index at which a table's cdf exceeds `u`.

    Unsigned indices skip a wraparound check.
    """
    at = np.uint64(guide[np.uint64(first_cell + int(u * cells))])
    while cdf[at] <= u:
        at += np.uint64(1)
    return np.int64(at)


@lean_kernel
def geometric(u: float, log_failure: float) -> int:
    """A geometric number on 1, 2, ..., by inversion. `log_failure` is log(1 − the success chance).

    1 − u is exact for a stream's u, and `log` takes a third of the time of `log1p`.
    """
    return 1 + int(np.log(1 - u) / log_failure)


def cdf_and_guide(probabilities: Array) -> tuple[Array, Array]:
    """For each of many equal cells of [0, 1), the guide has the index where its search starts."""
    cdf = np.cumsum(probabilities)
    cdf /= cdf[-1]
    cells = max(_LEAST_CELLS, 1 << len(cdf).bit_length())
    if cells > _LONG_TABLE:
        cells = max(_LONG_TABLE, cells // _ENTRIES_PER_CELL)
    return cdf, np.searchsorted(cdf, np.arange(cells) / cells, "right").astype(np.int32)


def lines_and_chances(baskets: Baskets, weights: Array) -> tuple[Array, Array]:
    """The baskets' lines, and a weight for each: a basket's on its first line, and 0 on the rest.

    Drawing a line thus draws a basket, which runs on while its number does. Two lines are added:
    one that orders nothing, for all empty baskets, and one that ends the last basket.
    """
    lines = np.vstack([baskets.lines, [[len(weights), 0, 0], [_NO_BASKET, 0, 0]]])
    first_line = np.where(np.diff(baskets.starts) > 0, baskets.starts[:-1], len(baskets.lines))
    return lines, np.bincount(first_line, weights, len(lines) - 1)
