"""Drawing a whole period's demand from tables, in a time that does not grow with its volume.

Demand is a sum over *sources*. A source draws one count from its table, and is of three kinds:

- The count is how many times one basket is ordered, with its geometric sizes already summed.
- Where that table would be too long, the count is the basket's orders, and each draws its size.
- Rare baskets are *pooled*: the count is their orders, and each draws its basket from a last table.
  `Discrete` demand is one such source, whose count is always 1.
"""

from dataclasses import replace
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from ato_gym.model.demand.baskets import Baskets
from ato_gym.model.demand.usage import Pmf, Usage
from ato_gym.model.system import System
from ato_gym.runtime.compiling import inline_kernel, lean_kernel
from ato_gym.runtime.derived import per_system
from ato_gym.runtime.threads import in_threads_each_step, is_large_step
from ato_gym.simulation.streams import (
    BASKET,
    PER_BIT,
    PRODUCT,
    QUANTITY,
    cdf_and_guide,
    geometric,
    invert,
    lines_and_chances,
    next_bits,
    stream_keys,
    uniform,
)
from ato_gym.validation import Array

# Entries in all tables together, at 8 bytes each.
MAX_TABLE_ENTRIES = 500_000_000

# The columns of `sources`: its cells of the guide, what turns an index of the cdf into a count, and
# its range of lines. The last row is no source, but the table that picks a pooled basket's line.
_FIRST_CELL, _CELLS, _SHIFT, _FIRST_LINE, _LAST_LINE = range(5)
_POOLED = -1

# These choose how a system is drawn, so `-v0`'s trajectories depend on them.
# Baskets of fixed size below this rate are pooled, if there are more than so many.
_RARE, _FEW = 0.5, 4
# The longest table of a basket's units. It may be longer where orders are too many to draw each.
_LONGEST, _LONGEST_IF_BUSY, _BUSY = 2**14, 2**21, 20
# In `quick_tables` the baskets share so many entries evenly, and few take all their share.
_QUICK_ENTRIES = 20_000_000
# To the threads, a draw from one source is as much work as so many numbers.
_NUMBERS_PER_DRAW = 3


@inline_kernel
def _add_pooled_order(
    u: float, out: Array, k: int, sources: Array, cdf: Array, guide: Array, lines: Array
) -> None:
    line = (
        invert(u, sources[-1, _FIRST_CELL], sources[-1, _CELLS], cdf, guide) + sources[-1, _SHIFT]
    )
    basket = lines[line, BASKET]
    while lines[line, BASKET] == basket:
        out[lines[line, PRODUCT], k] += lines[line, QUANTITY]
        line += 1


@lean_kernel
def draw_period(streams: Array, out: Array, tables: Any) -> None:
    """One period's demand into `out` (m, copies), from a system's `period_tables`."""
    sources, cdf, guide, lines, success = tables
    copies, highest_product = len(streams), -1
    for product in range(len(out)):
        for k in range(copies):
            out[product, k] = 0
    for s in range(len(sources) - 1):
        first_cell, cells, shift = sources[s, _FIRST_CELL], sources[s, _CELLS], sources[s, _SHIFT]
        first, last = sources[s, _FIRST_LINE], sources[s, _LAST_LINE]
        if last == first + 1 and success[s] == 1.0:  # the usual case, in loops with no branch
            demand, quantity = out[lines[first, PRODUCT]], lines[first, QUANTITY]
            if lines[first, PRODUCT] > highest_product:
                # The product's row is still empty, so it can hold the random bits. Drawing them in
                # a loop of their own lets that loop use vector instructions.
                for k in range(copies):
                    demand[k] = next_bits(streams, k)
                for k in range(copies):
                    count = invert(demand[k] * PER_BIT, first_cell, cells, cdf, guide) + shift
                    demand[k] = count * quantity
                highest_product = lines[first, PRODUCT]
                continue
        # A basket's lines are sorted by product. Pooled baskets come last.
        highest_product = max(highest_product, lines[last - 1, PRODUCT])
        log_failure = np.log1p(-success[s]) if success[s] < 1 else 0.0
        for k in range(copies):
            count = invert(uniform(streams, k), first_cell, cells, cdf, guide) + shift
            if first == _POOLED:
                for _ in range(count):
                    _add_pooled_order(uniform(streams, k), out, k, sources, cdf, guide, lines)
                continue
            if success[s] < 1.0:
                orders = count
                for _ in range(orders):
                    count += geometric(uniform(streams, k), log_failure) - 1
            for line in range(first, last):
                out[lines[line, PRODUCT], k] += count * lines[line, QUANTITY]


def pays_to_share(copies: int, tables: Any) -> bool:
    """Whether `draw_in_threads` would use a second core, if there is one."""
    return is_large_step(copies, _NUMBERS_PER_DRAW * len(tables[0]))


def draw_in_threads(streams: Array, out: Array, tables: Any) -> None:
    """`draw_period`, with the copies shared out among the cores."""

    def draw(first: int, last: int) -> None:
        draw_period(streams[first:last], out[:, first:last], tables)

    in_threads_each_step(draw, len(streams), _NUMBERS_PER_DRAW * len(tables[0]))


@lean_kernel
def draw_phases(streams: Array, out: Array, phases: Array, tables: Any) -> None:
    """As `draw_period`, from `phase_tables`, for copies that are each in their own phase."""
    sources, cdf, guide, lines, success, rows_by_phase = tables
    first = 0
    while first < len(phases):  # neighbours in one phase are drawn together
        last = first + 1
        while last < len(phases) and phases[last] == phases[first]:
            last += 1
        low, high = rows_by_phase[phases[first]]
        of_phase = sources[low:high], cdf, guide, lines, success[low:high]
        draw_period(streams[first:last], out[:, first:last], of_phase)
        first = last


@lean_kernel
def draw_mixed(streams: Array, out: Array, phases: Array, tables: Any, room: Array) -> None:
    """As `draw_phases`, for neighbours whose phases differ. The copies of a phase are gathered.

    `room` (m + 2, copies + 1) is room to work in. A stream moves on even in a phase without demand,
    or else the next reset would repeat the last.
    """
    sources, cdf, guide, lines, success, rows_by_phase = tables
    drawn, members, keys = room[:-2], room[-2].view(np.uint64), room[-1].view(np.uint64)
    for phase in range(len(rows_by_phase)):
        size, (low, high) = np.uint64(0), rows_by_phase[phase]
        for k in range(len(phases)):  # without a branch, which could not be foreseen
            members[size], keys[size] = k, streams[k]
            size += np.uint64(phases[k] == phase)
        draw_period(keys[:size], drawn, (sources[low:high], cdf, guide, lines, success[low:high]))
        for at in range(size if high == low + 1 else 0):
            next_bits(keys, at)
        for at in range(size):
            streams[members[at]] = keys[at]
        for product in range(len(out)):
            demand, gathered = out[product], drawn[product]
            for at in range(size):
                demand[members[at]] = gathered[at]


def room_to_draw(products: int, copies: int) -> Array:
    """What `draw_mixed` takes as `room`."""
    return np.empty((products + 2, copies + 1), np.int64)


def draw_in_phases(system: System, streams: Array, phases: Array) -> Array:
    """A period's demand (m, copies) from each of the `streams`, which move on, as a step has it."""
    demand = np.empty((len(system.products), len(streams)), np.int64)
    if system.demand.has_regimes:
        draw_mixed(streams, demand, phases, phase_tables(system), room_to_draw(*demand.shape))
    else:
        draw_phases(streams, demand, phases, phase_tables(system))
    return demand


def draw_periods(rng: np.random.Generator, count: int, products: int, tables: Any) -> Array:
    """Independent periods (products, count). All at once, each table is read while it is cached."""
    demand = np.empty((products, count), np.int64)
    draw_period(stream_keys(rng, count), demand, tables)
    return demand


class _Count(NamedTuple):
    """The sum of geometric numbers with this `success` chance, which come at this `rate`."""

    rate: float
    success: float

    def law(self) -> Usage:
        return Usage.of_count(np.array([self.rate]), np.array([self.success]))

    def entries(self) -> int:
        low, high = self.law().support(1)
        return high - low + 1


class _Source(NamedTuple):
    """A `law` of None always gives 1. With a `success` below 1, each order draws its size."""

    law: _Count | None
    success: float
    lines: tuple[int, int]


@per_system
def period_tables(system: System) -> tuple[Array, ...]:
    """The tables of a system's period. Where demand changes, that is the average one."""
    return _tables_of(system.demand.baskets)


@per_system
def phase_tables(system: System) -> tuple[Array, ...]:
    """The tables of all phases, joined, and for each phase its range of rows among the sources.

    Hidden regimes count as seen here.
    """
    demand = system.demand.revealed
    if demand.phases == 1:
        return *period_tables(system), np.array([[0, len(period_tables(system)[0])]])
    rates, phase_of = np.unique(demand.rates_by_phase, axis=0, return_inverse=True)
    tables, entries, cells = [], 0, 0
    for weights in rates:
        sources, cdf, guide, lines, success = _tables_of(
            replace(system.demand.baskets, weights=weights), entries
        )
        sources[:, _FIRST_CELL] += cells
        sources[:, _SHIFT] -= entries
        tables.append((sources, cdf, guide + np.int32(entries), success))
        entries, cells = entries + len(cdf), cells + len(guide)
    ends = np.cumsum([0] + [len(table[0]) for table in tables])
    sources, cdf, guide, success = map(np.concatenate, zip(*tables, strict=True))
    rows_by_phase = np.column_stack([ends[:-1], ends[1:]])[phase_of.ravel()]
    return sources, cdf, guide, lines, success, rows_by_phase


def quick_tables(baskets: Baskets) -> tuple[Array, ...]:
    """Tables for draws that need not be an environment's, and so may take more memory for speed.

    Drawing each order's size is several times slower than a look-up in a long table.
    """
    affordable = _QUICK_ENTRIES // max(len(baskets.weights), 1)
    return _tables_of(baskets, longest=min(max(affordable, _LONGEST), _LONGEST_IF_BUSY))


def first_period_tables(system: System) -> tuple[Array, ...]:
    """The tables of phase 0, in the form of `period_tables`."""
    sources, cdf, guide, lines, success, rows_by_phase = phase_tables(system)
    rows = slice(*rows_by_phase[0])
    return sources[rows], cdf, guide, lines, success[rows]


def _tables_of(
    baskets: Baskets, other_entries: int = 0, longest: int = _LONGEST
) -> tuple[Array, ...]:
    """The sources, their joined cdf and guide, the baskets' lines, and each source's `success`."""
    rare = (baskets.weights < _RARE) & (baskets.success == 1)
    pooled = rare & (rare.sum() > _FEW) if baskets.poisson else np.ones(len(rare), bool)
    sources = [
        _source_of(
            baskets.weights[k], baskets.success[k], tuple(baskets.starts[k : k + 2]), longest
        )
        for k in np.flatnonzero(~pooled & (baskets.weights > 0))
    ]
    pooled_rate = baskets.weights[pooled].sum()
    if pooled_rate > 0:
        orders = _Count(pooled_rate, 1.0) if baskets.poisson else None
        sources.append(_Source(orders, 1.0, (_POOLED, _POOLED)))
    lines, chances = lines_and_chances(baskets, baskets.weights * pooled)
    choice = Pmf(0, chances if pooled_rate > 0 else np.ones(1))
    cdf, guide, places = _joined_tables([source.law for source in sources], choice, other_entries)
    ranges = [source.lines for source in sources] + [(0, 0)]
    success = np.array([source.success for source in sources] + [1.0])
    return np.column_stack([places, ranges]).astype(np.int64), cdf, guide, lines, success


def _source_of(rate: float, success: float, lines: Any, longest: int) -> _Source:
    units = _Count(rate, success)
    if success == 1 or units.entries() <= (longest if rate < _BUSY else _LONGEST_IF_BUSY):
        return _Source(units, 1.0, lines)
    return _Source(_Count(rate, 1.0), success, lines)


def _joined_tables(
    counts: list[_Count | None], last: Pmf, other_entries: int
) -> tuple[Array, Array, list[Any]]:
    """One cdf and one guide for all `counts` and then `last`, and where in them each stands.

    Equal counts share a table.
    """
    distinct = list(dict.fromkeys(counts))
    size = sum(count.entries() if count else 1 for count in distinct) + len(last.probabilities)
    in_all = size + other_entries
    if in_all > MAX_TABLE_ENTRIES:
        raise ValueError(
            f"the tables to draw this demand from have {in_all:,} entries, and the limit is "
            f"{MAX_TABLE_ENTRIES:,} (4 GB); count demand in larger units, such as boxes"
        )
    laws = (count.law().pmf(1) if count else Pmf(1, np.ones(1)) for count in distinct)
    joined, guides, places, entries, cells = np.empty(size), [], [], 0, 0
    for law in chain(laws, [last]):
        cdf, guide = cdf_and_guide(law.probabilities)
        joined[entries : entries + len(cdf)] = cdf
        guides.append(guide + np.int32(entries))
        places.append((cells, len(guide), law.first - entries))
        entries, cells = entries + len(cdf), cells + len(guide)
    place_of = dict(zip(distinct, places, strict=False))
    return joined, np.concatenate(guides), [*(place_of[count] for count in counts), places[-1]]
