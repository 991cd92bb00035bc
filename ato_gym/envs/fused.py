"""Decode, step and observe in one compiled call, since for one copy the calls are the cost.

`tables` comes from `Encoding.kernel_tables`. It holds the range table, the lines to reorder and the
entry table. Continuous review adds the buckets' edges in ticks, above a row of the components, and
room for the arrivals up to each edge. The arguments after it are those of the clock's own step.
"""

from typing import Any

from ato_gym.envs.scaling import squash
from ato_gym.runtime.compiling import lean_kernel, scalar_kernel
from ato_gym.simulation.actions import decode
from ato_gym.simulation.continuous.pipelines import arriving
from ato_gym.simulation.continuous.step import ELAPSED, MAY_ORDER, NOW, step_epoch
from ato_gym.simulation.periodic.step import step_period
from ato_gym.validation import Array


@scalar_kernel
def play_period(
    action: Array,
    out: Array,
    tables: Any,
    units: Array,
    log: Array,
    rates: Array,
    streams: Array,
    constants: Any,
    period: tuple[int, bool],
    extras: None,
) -> tuple[float, float, int] | None:
    """One period of a system without features: play `action`, and write the observation to `out`.

    Gives the two cost rates and the ticks that passed, or None for an action with NaN.
    """
    if not decode(action.reshape(1, len(action)), units, tables[0], tables[1]):
        return None
    step_period(units, log, rates, streams, constants, period, extras)
    now, _ = period
    squash(units, log, now + 1, tables[2], out.reshape(1, len(out)))
    return rates[0, 0], rates[1, 0], 1


@lean_kernel
def read_epoch(
    out: Array, tables: Any, units: Array, clock: Array, queue: Array, ends: Array
) -> None:
    """Write the observations (copies, size) of continuous review into `out`."""
    entries, edges, totals = tables[2:]
    for row in range(len(totals)):
        arriving(queue, ends, clock[NOW], edges[row], edges[-1], totals[row])
    squash(units, totals, len(totals) - 1, entries, out)
    for k in range(len(out)):
        out[k, -1] = clock[MAY_ORDER, k]


@scalar_kernel
def play_epoch(
    action: Array,
    out: Array,
    tables: Any,
    units: Array,
    clock: Array,
    queue: Array,
    ends: Array,
    reviews: Array,
    incoming: Array,
    rates: Array,
    streams: Array,
    constants: Any,
    draws: bool,
) -> tuple[float, float, int] | None:
    """As `play_period`, under continuous review."""
    if not decode(action.reshape(1, len(action)), units, tables[0], tables[1]):
        return None
    step_epoch(units, clock, queue, ends, reviews, incoming, rates, streams, constants, draws)
    read_epoch(out.reshape(1, len(out)), tables, units, clock, queue, ends)
    return rates[0, 0], rates[1, 0], clock[ELAPSED, 0]
