"""The default observations' arithmetic: their table, and the kernel that reads it.

`Encoding` says what it means. An *entry table* has a row for each entry of an observation.
"""

from typing import Any

import numpy as np

from ato_gym.model.system import System
from ato_gym.runtime.compiling import lean_kernel
from ato_gym.runtime.compiling.conversion import as_float
from ato_gym.runtime.threads import in_threads_each_step
from ato_gym.simulation import layout
from ato_gym.validation import Array

# Every entry lies strictly within ± this.
BOUND = 10.0
# Under continuous review a pipeline is shown in this many buckets.
BUCKETS = 4

# The columns of an entry table. With a lag of 0, the quantity is row `INDEX` of the units. With a
# lag, it is how much a running total of component `INDEX` grew that many rows before the latest.
CENTRE, SCALE, LAG, INDEX = range(4)

# Observations are written in tiles of so many copies and entries, which stay in the cache.
_COPIES_PER_TILE, _ENTRIES_PER_TILE = 128, 32
_ZEROS = np.zeros(_COPIES_PER_TILE, np.int64)


def periodic_entries(system: System) -> Array:
    """The entry table of `ATO-v0`: stock, backlog, position, and each pipeline slot."""
    usage, leads = system.mean_usage, system.lead_times
    blocks = _block_entries(
        system,
        on_hand=(usage, system.lead_time_sd),
        backlog=(system.demand.mean, np.sqrt(system.demand.variance)),
        position=((leads - 1) * usage, system.lead_time_sd),
    )
    # Each component's L − 1 slots, soonest first: the order of L − 1 periods ago, down to 1.
    component = np.repeat(np.arange(len(leads)), leads - 1)
    lag = np.cumsum(leads - 1)[component] - np.arange(len(component))
    scale = np.maximum(system.usage_sd[component], 1)
    return np.vstack([blocks, np.column_stack([usage[component], scale, lag, component])])


def continuous_entries(system: System) -> Array:
    """The entry table of `ATO-Continuous-v0`: stock, backlog, position, demand and buckets."""
    (n, m), demand = system.bom.shape, system.demand
    typical_order = demand.variance / np.where(system.sells, demand.mean, 1)
    blocks = _block_entries(
        system,
        on_hand=(np.zeros(n), system.lead_time_sd),
        backlog=(np.zeros(m), np.sqrt(demand.variance * system.lead_times.min())),
        position=(system.lead_time_usage, system.lead_time_sd),
        demand=(np.zeros(m), typical_order),
    )
    component, lag = np.repeat(np.arange(n), BUCKETS), np.tile(np.arange(BUCKETS, 0, -1), n)
    centre = system.lead_time_usage[component] / BUCKETS
    scale = np.maximum(system.lead_time_sd[component] / np.sqrt(BUCKETS), 1)
    return np.vstack([blocks, np.column_stack([centre, scale, lag, component])])


def _block_entries(system: System, **blocks: tuple[Array, Array]) -> Array:
    """The entries that show whole blocks of the units, each given as its centres and scales."""
    rows = layout.slices(system.bom.shape)
    return np.vstack(
        [
            np.column_stack([centre, np.maximum(scale, 1), 0 * centre, np.r_[rows[name]]])
            for name, (centre, scale) in blocks.items()
        ]
    )


def entry_names(system: System, entries: Array, continuous: bool) -> list[str]:
    """A name for each row of an entry table."""
    of_units = [
        f"{name}[{item}]"
        for name, (_, _, of_components) in layout.BLOCKS.items()
        for item in (system.components if of_components else system.products)
    ]

    def of_pipeline(j: int, lag: int) -> str:
        if continuous:
            return f"pipeline_quarter[{system.components[j]}, {BUCKETS - lag}]"
        return f"pipeline[{system.components[j]}, {system.lead_times[j] - 1 - lag}]"

    places = entries[:, [INDEX, LAG]].astype(int).tolist()
    return [of_pipeline(index, lag) if lag else of_units[index] for index, lag in places]


def unsquash(observations: Array, entries: Array) -> Array:
    """The real numbers of units behind observations (copies, entries). It undoes `squash`."""
    return entries[:, CENTRE] + entries[:, SCALE] * unbounded(observations[:, : len(entries)])


def unbounded(entries: Array) -> Array:
    """The z behind entries of the form z / (1 + |z|/BOUND)."""
    inside = np.clip(entries, 1e-6 - BOUND, BOUND - 1e-6)
    return inside / (1 - np.abs(inside) / BOUND)


def write_observations(units: Array, totals: Array, now: int, entries: Array, out: Array) -> None:
    """`squash` for all copies, on as many cores as pay."""

    def write(first: int, last: int) -> None:
        squash(units, totals, now, entries, out[first:last], first, room_to_squash())

    in_threads_each_step(write, *out.shape)


def room_to_squash() -> tuple[Array, Array]:
    """What `squash` takes as `room`: a row of zeros, and a tile (entries, copies)."""
    return _ZEROS, np.empty((_ENTRIES_PER_TILE, _COPIES_PER_TILE), np.float32)


@lean_kernel
def squash(
    units: Array, totals: Array, now: int, entries: Array, out: Array, start: int, room: Any
) -> None:
    """Write z / (1 + |z|/BOUND), for z = (x − centre) / scale, into `out` (copies, entries).

    Its rows are the copies from `start` on. An entry is first worked out for many copies side by
    side, which lets the divisions use vector instructions.
    """
    nothing, tile = room
    for first in range(0, len(out), _COPIES_PER_TILE):
        copies, copy = min(_COPIES_PER_TILE, len(out) - first), start + first
        for e in range(len(entries)):
            centre, scale = entries[e, CENTRE], entries[e, SCALE]
            lag, index, row = int(entries[e, LAG]), int(entries[e, INDEX]), e % _ENTRIES_PER_TILE
            after = totals[now + 1 - lag, index, copy:] if lag else units[index, copy:]
            before = totals[now - lag, index, copy:] if lag else nothing
            for k in range(copies):
                excess = as_float(after[k] - before[k]) - centre
                tile[row, k] = excess / (scale + abs(excess) * (1 / BOUND))
            if row + 1 == _ENTRIES_PER_TILE or e + 1 == len(entries):
                for k in range(copies):
                    observed = out[first + k, e - row :]
                    for filled in range(row + 1):
                        observed[filled] = tile[filled, k]
