"""Where demand comes from: a random stream per copy, or a history that is replayed.

A stream is one 64-bit word (SplitMix64), so a copy's customers depend neither on the actions nor
on the number of copies. Whole periods are drawn from tables, whatever their volume.
"""

from functools import lru_cache
from typing import Any

import numpy as np

from ato_gym.compiling import lean_kernel
from ato_gym.demand import Demand
from ato_gym.usage import Pmf, Usage
from ato_gym.validation import Array

_POOLED = -1


def stream_keys(rng: np.random.Generator, copies: int) -> Array:
    return rng.integers(0, 2**64, copies, dtype=np.uint64)


@lean_kernel
def _uniform(streams: Array, k: int) -> float:
    streams[k] += np.uint64(0x9E3779B97F4A7C15)
    z = streams[k]
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return float(np.int64((z ^ (z >> np.uint64(31))) >> np.uint64(11))) * 2.0**-53


@lean_kernel
def _invert(u: float, offset: int, cells: int, cdf: Array, guide: Array) -> Any:
    """The first index at which a table's cdf exceeds `u`; the guide says where to start."""
    at = np.uint64(guide[np.uint64(offset + int(u * cells))])
    while cdf[at] <= u:
        at += np.uint64(1)
    return np.int64(at)


@lean_kernel
def _geometric(u: float, success: float) -> int:
    return 1 + int(np.log1p(-u) / np.log1p(-success))


@lean_kernel
def draw_periods(
    streams: Array, out: Array, sources: Array, cdf: Array, guide: Array, lines: Array, q: Array
) -> None:
    """One period's demand into `out` (m, copies). See `period_tables` for the rest."""
    copies = len(streams)
    for i in range(len(out)):
        for k in range(copies):
            out[i, k] = 0
    for s in range(len(sources) - 1):
        offset, cells, shift = sources[s, 0], sources[s, 1], sources[s, 2]
        first, last = sources[s, 3], sources[s, 4]
        if last == first + 1 and q[s] == 1.0:
            product, quantity = np.uint64(lines[first, 1]), lines[first, 2]
            for k in range(copies):
                count = _invert(_uniform(streams, k), offset, cells, cdf, guide) + shift
                out[product, k] += count * quantity
            continue
        for k in range(copies):
            count = _invert(_uniform(streams, k), offset, cells, cdf, guide) + shift
            if first == _POOLED:
                for _ in range(count):
                    u = _uniform(streams, k)
                    e = _invert(u, sources[-1, 0], sources[-1, 1], cdf, guide) + sources[-1, 2]
                    basket = lines[e, 0]
                    while lines[e, 0] == basket:
                        out[lines[e, 1], k] += lines[e, 2]
                        e += 1
                continue
            if q[s] < 1.0:
                for _ in range(count):
                    count += _geometric(_uniform(streams, k), q[s]) - 1
            for e in range(first, last):
                out[lines[e, 1], k] += count * lines[e, 2]


@lean_kernel
def draw_customers(
    streams: Array,
    wanted: Array,
    ticks: Array,
    out: Array,
    mean_gap: float,
    cdf: Array,
    guide: Array,
    lines: Array,
    q: Array,
) -> None:
    """For each `wanted` copy: the next customer's order into `out`, and `ticks` moved on to it."""
    for k in range(len(streams)):
        if wanted[k]:
            ticks[k] += max(1, int(min(0.5 - np.log1p(-_uniform(streams, k)) * mean_gap, 2.0**61)))
            for i in range(len(out)):
                out[i, k] = 0
            e = _invert(_uniform(streams, k), 0, len(guide), cdf, guide)
            basket = lines[e, 0]
            count = 1 if q[basket] == 1.0 else _geometric(_uniform(streams, k), q[basket])
            while lines[e, 0] == basket:
                out[lines[e, 1], k] = count * lines[e, 2]
                e += 1


def _table(probabilities: Array) -> tuple[Array, Array]:
    """A cdf, and for each of many equal cells of [0, 1) the index at which its search starts."""
    cdf = np.cumsum(probabilities)
    cdf /= cdf[-1]
    cells = max(256, 1 << len(cdf).bit_length())
    return cdf, np.searchsorted(cdf, np.arange(cells) / cells, "right").astype(np.int32)


def _lines_and_chances(demand: Demand, weights: Array) -> tuple[Array, Array]:
    """The lines with a closing row, and each basket's weight on its first line.

    Empty baskets share one more row, which orders nothing.
    """
    baskets = demand._baskets
    lines = np.vstack([baskets.lines, [[0, 0, 0], [-2, 0, 0]]])
    lines[-2, 0] = len(weights)
    first = np.where(np.diff(baskets.starts) > 0, baskets.starts[:-1], len(baskets.lines))
    return lines, np.bincount(first, weights, len(lines) - 1)


@lru_cache(maxsize=16)
def customer_tables(demand: Demand) -> tuple[Array, ...]:
    """The last four arguments of `draw_customers`."""
    lines, chances = _lines_and_chances(demand, demand._baskets.weights)
    return *_table(chances), lines, np.append(demand._baskets.success, 1.0)


@lru_cache(maxsize=16)
def period_tables(demand: Demand) -> tuple[Array, ...]:
    """The last five arguments of `draw_periods`.

    A source is a table of counts, with the lines that each count multiplies. Its row holds the
    guide's offset and length, the shift from index to count, and its range of lines. Rare baskets
    share one source, and the last row is the table that picks among them.
    """
    baskets = demand._baskets
    rare = (baskets.weights < 0.5) & (baskets.success == 1)
    pooled = rare & (rare.sum() > 4) if baskets.poisson else np.ones(len(rare), bool)
    sources: list[Any] = [
        (*_counts(baskets.weights[k], baskets.success[k]), *baskets.starts[k : k + 2])
        for k in np.flatnonzero(~pooled & (baskets.weights > 0))
    ]
    rate = baskets.weights[pooled].sum()
    if rate > 0:
        orders = _counts(rate, 1.0)[0] if baskets.poisson else Pmf(1, np.ones(1))
        sources.append((orders, 1.0, _POOLED, _POOLED))
    lines, chances = _lines_and_chances(demand, baskets.weights * pooled)
    sources.append((Pmf(0, chances if rate > 0 else np.ones(1)), 1.0, 0, 0))
    rows, cdfs, guides, entries, cells = [], [], [], 0, 0
    for pmf, _, first, last in sources:
        cdf, guide = _table(pmf.probabilities)
        rows.append((cells, len(guide), pmf.first - entries, first, last))
        cdfs.append(cdf)
        guides.append(guide + np.int32(entries))
        entries, cells = entries + len(cdf), cells + len(guide)
    success = np.array([source[1] for source in sources])
    return np.array(rows, np.int64), np.concatenate(cdfs), np.concatenate(guides), lines, success


def _counts(rate: float, success: float) -> tuple[Pmf, float]:
    """The table of a basket's units; or of its orders, where that one would be too long."""
    units = Usage(np.array([rate]), np.ones(1), np.array([success]), poisson=True)
    low, high = units.support(1)
    if success == 1 or high - low < (2**14 if rate < 20 else 2**21):
        return units.pmf(1), 1.0
    return _counts(rate, 1.0)[0], success
