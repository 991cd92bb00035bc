"""Where demand comes from: a random stream per copy, or a history that is replayed.

A stream is one 64-bit word (SplitMix64), so a copy's customers depend neither on the actions nor
on the number of copies. Whole periods are drawn from tables, whatever their volume.
"""

from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from ato_gym.compiling import lean_kernel
from ato_gym.demand import Demand
from ato_gym.derived import per_system
from ato_gym.system import System
from ato_gym.usage import Pmf, Usage
from ato_gym.validation import Array

_POOLED = -1
# Entries in all tables of one period's demand, at 8 bytes each.
MAX_TABLE_ENTRIES = 500_000_000
# A guide only says where a search starts. A long table's has a cell for about this many entries.
_LONG_TABLE, _ENTRIES_PER_CELL = 2**14, 16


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
    if cells > _LONG_TABLE:
        cells = max(_LONG_TABLE, cells // _ENTRIES_PER_CELL)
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


@per_system
def customer_tables(system: System) -> tuple[Array, ...]:
    """The last four arguments of `draw_customers`."""
    demand = system.demand
    lines, chances = _lines_and_chances(demand, demand._baskets.weights)
    return *_table(chances), lines, np.append(demand._baskets.success, 1.0)


@per_system
def period_tables(system: System) -> tuple[Array, ...]:
    """The last five arguments of `draw_periods`.

    A source is a table of counts, with the lines that each count multiplies. Its row holds the
    guide's offset and length, the shift from index to count, and its range of lines. Rare baskets
    share one source, and the last row is the table that picks among them.
    """
    baskets = system.demand._baskets
    rare = (baskets.weights < 0.5) & (baskets.success == 1)
    pooled = rare & (rare.sum() > 4) if baskets.poisson else np.ones(len(rare), bool)
    sources: list[tuple[Any, ...]] = [
        (*_what_to_count(baskets.weights[k], baskets.success[k]), *baskets.starts[k : k + 2])
        for k in np.flatnonzero(~pooled & (baskets.weights > 0))
    ]
    pooled_rate = baskets.weights[pooled].sum()
    if pooled_rate > 0:
        sources.append((_Count(pooled_rate, 1.0) if baskets.poisson else None, 1.0, *[_POOLED] * 2))
    lines, chances = _lines_and_chances(system.demand, baskets.weights * pooled)
    choice = Pmf(0, chances if pooled_rate > 0 else np.ones(1))
    cdf, guide, places = _joined_tables([count for count, *_ in sources], choice)
    ranges = [source[2:] for source in sources] + [(0, 0)]
    success = np.array([source[1] for source in sources] + [1.0])
    return np.column_stack([places, ranges]).astype(np.int64), cdf, guide, lines, success


class _Count(NamedTuple):
    """The sum of geometric numbers with this `success` chance, which come at this `rate`."""

    rate: float
    success: float

    def law(self) -> Usage:
        return Usage(np.array([self.rate]), np.ones(1), np.array([self.success]), poisson=True)

    def entries(self) -> int:
        low, high = self.law().support(1)
        return high - low + 1


def _what_to_count(rate: float, success: float) -> tuple[_Count, float]:
    """A basket's units; or, where their table would be too long, its orders and their `success`."""
    units = _Count(rate, success)
    if success == 1 or units.entries() <= (2**14 if rate < 20 else 2**21):
        return units, 1.0
    return _Count(rate, 1.0), success


def _joined_tables(counts: list[_Count | None], last: Pmf) -> tuple[Array, Array, list[Any]]:
    """One cdf and one guide for all `counts` and then `last`, and where in them each stands.

    None is a count that is always 1. Equal counts share a table.
    """
    distinct = list(dict.fromkeys(counts))
    size = sum(count.entries() if count else 1 for count in distinct) + len(last.probabilities)
    if size > MAX_TABLE_ENTRIES:
        raise ValueError(
            f"the tables to draw this demand from have {size:,} entries, and the limit is "
            f"{MAX_TABLE_ENTRIES:,} (4 GB); count demand in larger units, such as boxes"
        )
    laws = (count.law().pmf(1) if count else Pmf(1, np.ones(1)) for count in distinct)
    joined, guides, places, entries, cells = np.empty(size), [], [], 0, 0
    for law in chain(laws, [last]):
        cdf, guide = _table(law.probabilities)
        joined[entries : entries + len(cdf)] = cdf
        guides.append(guide + np.int32(entries))
        places.append((cells, len(guide), law.first - entries))
        entries, cells = entries + len(cdf), cells + len(guide)
    place_of = dict(zip(distinct, places, strict=False))
    return joined, np.concatenate(guides), [*(place_of[count] for count in counts), places[-1]]
