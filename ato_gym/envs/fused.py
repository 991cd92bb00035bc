"""Decode, step and observe in one compiled call, since for few copies the calls are the cost.

`listed` is a `TableList` of one entry: the action, room for the observation, `to_decode`,
`to_observe`, and the `constants` of the clock's own step. The first two have one row. The next two
come from `Encoding.kernel_tables`. Under continuous review `to_observe` ends with the buckets'
edges in ticks, above a row of the components, and room for the arrivals up to each edge.
"""

from typing import Any, NamedTuple

import numpy as np
from numba import typeof

from ato_gym.envs.scaling import squash
from ato_gym.runtime.compiling import lean_kernel, scalar_kernel
from ato_gym.runtime.compiling.table_list import TableList, entry_of
from ato_gym.simulation import Simulator
from ato_gym.simulation.actions import decode
from ato_gym.simulation.continuous.pipelines import arriving
from ato_gym.simulation.continuous.step import ELAPSED, MAY_ORDER, NOW, step_epoch
from ato_gym.simulation.periodic.step import step_period
from ato_gym.validation import Array


@scalar_kernel
def play_period(
    listed: Any,
    units: Array,
    log: Array,
    rates: Array,
    streams: Array,
    period: tuple[int, bool, bool],
    extras: None,
) -> tuple[float, float, int] | None:
    """One period of a system without features: play the action, and write the observation.

    Gives the two cost rates and the ticks that passed, or None for an action with NaN.
    """
    action, out, to_decode, to_observe, constants = entry_of(listed, 0)
    (ranges, room_to_decode), (entries, room_to_squash) = to_decode, to_observe
    now, _, is_first = period
    if not is_first and not decode(action, units, 0, ranges, None, room_to_decode):
        return None
    step_period(constants, units, log, rates, streams, period, extras)
    squash(units, log, now if is_first else now + 1, entries, out, 0, room_to_squash)
    return rates[0, 0], rates[1, 0], 1


@lean_kernel
def play_periods(
    entry: Any, units: Array, log: Array, rates: Array, streams: Array, period: Any, extras: Any
) -> bool | None:
    """`play_period` for a vector, with or without features.

    It takes the list's `entry` itself, whose actions and observations have a row for each copy.
    """
    actions, out, (ranges, room_to_decode), (entries, room_to_squash), constants = entry
    if not decode(actions, units, 0, ranges, None, room_to_decode):
        return None
    step_period(constants, units, log, rates, streams, period, extras)
    squash(units, log, period[0] + 1, entries, out, 0, room_to_squash)
    return True


@lean_kernel
def read_epoch(
    out: Array, to_observe: Any, units: Array, clock: Array, queue: Array, ends: Array
) -> None:
    """Write the observations (copies, size) of continuous review into `out`."""
    entries, room, edges, totals = to_observe
    for row in range(len(totals)):
        arriving(queue, ends, clock[NOW], edges[row], edges[-1], totals[row])
    squash(units, totals, len(totals) - 1, entries, out, 0, room)
    for k in range(len(out)):
        out[k, -1] = clock[MAY_ORDER, k]


@scalar_kernel
def play_epoch(
    listed: Any,
    units: Array,
    clock: Array,
    queue: Array,
    ends: Array,
    reviews: Array,
    incoming: Array,
    rates: Array,
    streams: Array,
    draws: bool,
) -> tuple[float, float, int] | None:
    """As `play_period`, under continuous review."""
    action, out, (ranges, reordered, room), to_observe, constants = entry_of(listed, 0)
    if not decode(action, units, 0, ranges, reordered, room):
        return None
    step_epoch(constants, units, clock, queue, ends, reviews, incoming, rates, streams, draws)
    read_epoch(out, to_observe, units, clock, queue, ends)
    return rates[0, 0], rates[1, 0], clock[ELAPSED, 0]


class FusedStep(NamedTuple):
    """One simulator's step: fill `action`, give `kernel` and `listed` to its `step_by`, and then
    read `observation`.

    `kernel` is the machine code itself. That spares numba's check of the arguments' types, which
    never change, and which would take a sixth of an environment's step.
    """

    action: Array
    kernel: Any
    listed: TableList
    observation: Array

    @classmethod
    def of(cls, simulator: Simulator, tables: tuple[Any, ...], observed: int) -> "FusedStep":
        """For a simulator of one copy, and observations of so many entries."""
        action = np.empty((1, sum(simulator.system.bom.shape)))
        out = np.empty((1, observed), np.float32)
        listed, types = TableList((action, out, *tables, simulator.constants)), list[Any]()
        simulator.step_by(lambda *arguments: types.extend(map(typeof, arguments)), listed)
        play = play_period if simulator.review == "periodic" else play_epoch
        return cls(action[0], play.compile(tuple(types)), listed, out[0])
