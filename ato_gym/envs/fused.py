"""Decode, step and observe in one compiled call, since for one copy the calls are the cost."""

from typing import Any

from ato_gym.compiling import lean_kernel
from ato_gym.envs.scaling import decode, squash
from ato_gym.simulation.events import ELAPSED, MAY_ORDER, NOW, arriving, epoch
from ato_gym.simulation.periods import period
from ato_gym.validation import Array


@lean_kernel
def play_period(
    action: Array,
    out: Array,
    coding: Any,
    units: Array,
    log: Array,
    rates: Array,
    streams: Array,
    constants: Any,
    now: int,
    draws: bool,
) -> tuple[float, float, int] | None:
    """The two cost rates and the ticks that passed, or None for an action with NaN."""
    if not decode(action[None], units, coding[0], coding[1]):
        return None
    period(units, log, rates, streams, constants, now, draws)
    squash(units, log, now + 1, coding[2], out[None])
    return rates[0, 0], rates[1, 0], 1


@lean_kernel
def read_epoch(
    out: Array, coding: Any, units: Array, clock: Array, queue: Array, ends: Array
) -> None:
    """The observations of continuous review. `Encoding._coding_for` says what `coding` holds."""
    layout, edges, totals = coding[2:]
    for row in range(len(totals)):
        arriving(queue, ends, clock[NOW], edges[row], edges[-1], totals[row])
    squash(units, totals, len(totals) - 1, layout, out)
    for k in range(len(out)):
        out[k, -1] = clock[MAY_ORDER, k]


@lean_kernel
def play_epoch(
    action: Array,
    out: Array,
    coding: Any,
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
    if not decode(action[None], units, coding[0], coding[1]):
        return None
    epoch(units, clock, queue, ends, reviews, incoming, rates, streams, constants, draws)
    read_epoch(out[None], coding, units, clock, queue, ends)
    return rates[0, 0], rates[1, 0], clock[ELAPSED, 0]
