"""The entries that end a default observation where a system has delays, order days or a season.

`Encoding` lists them.
"""

import math
from typing import Any

import numpy as np

from ato_gym.envs.scaling import BOUND
from ato_gym.model.system import System
from ato_gym.runtime.compiling import lean_kernel
from ato_gym.validation import Array, nearest

# A time is recovered from its remainders while their common cycle is below this.
_LONGEST_CYCLE = 2**40


class Calendar:
    """Writes these entries into observations, and reads the time and the delays back from them."""

    def __init__(self, system: System) -> None:
        self._delayed = np.flatnonzero(system.longest_delays)
        self._overdue_scale = np.maximum(system.mean_usage + system.usage_sd, 1)[self._delayed]
        self._every = system.order_every[system.order_every > 1]
        self._season = _season_table(system)
        self._components = len(system.components)
        self.size = len(self._delayed) + len(self._every) + self._season.shape[1]
        # Two calendars of one shape give their entries the same meaning.
        self.shape = self._delayed.tolist(), system.order_every.tolist(), self._season.shape

    def write(self, times: Array, phases: Array, overdue: Array, observations: Array) -> None:
        """Fill in the last `size` entries, for `overdue` (n, copies)."""
        tables = self._delayed, self._overdue_scale, self._every, self._season
        _write(times, phases, overdue, tables, observations, observations.shape[1] - self.size)

    def read(self, observations: Array) -> tuple[Array, Array]:
        """The earliest times that these entries fit, and what is overdue (copies, n)."""
        entries = observations[:, observations.shape[1] - self.size :]
        ends = np.cumsum([len(self._delayed), len(self._every)])
        late, waits, season = np.hsplit(entries, ends)
        late = np.clip(late, 0, BOUND - 1e-6)
        overdue = np.zeros((len(entries), self._components), np.int64)
        overdue[:, self._delayed] = nearest(self._overdue_scale * late / (1 - late / BOUND))
        cycle = len(self._season)
        times = nearest(season[:, :1].sum(axis=1) * cycle) % cycle
        for every, wait in zip(self._every.tolist(), nearest(waits * self._every).T, strict=True):
            if cycle < _LONGEST_CYCLE and cycle % every:
                candidates = times[:, None] + cycle * np.arange(every)
                times += cycle * np.argmax((candidates + wait[:, None]) % every == 0, axis=1)
                cycle = math.lcm(cycle, every)
        return times, overdue


def calendar_names(system: System) -> list[str]:
    """A name for each entry that a system's `Calendar` writes."""
    components = np.array(system.components)
    names = [f"overdue[{j}]" for j in components[system.longest_delays > 0]]
    names += [f"until_order_day[{j}]" for j in components[system.order_every > 1]]
    if "season" in system.features:
        names += ["phase", *(f"coming_demand[{i}]" for i in system.products)]
        names += [f"coming_usage[{j}]" for j in components]
    return names


def _season_table(system: System) -> Array:
    """A row for each phase. A steady system's one row is empty."""
    demand, cycle = system.demand, system.demand.cycle
    if "season" not in system.features:
        return np.zeros((1, 0))
    next_period = demand.surplus[demand.next_phases] / np.maximum(np.sqrt(demand.variance), 1)
    lead_time = system.seasonal_surplus(system.lead_times) / np.maximum(system.lead_time_sd, 1)
    z = np.hstack([next_period, lead_time])
    return np.column_stack([np.arange(cycle) / cycle, z / (1 + np.abs(z) / BOUND)])


@lean_kernel
def _write(
    times: Array,
    phases: Array,
    overdue: Array,
    tables: Any,
    out: Array,
    first: int,
) -> None:
    delayed, scale, every, season = tables
    for e in range(len(delayed)):
        units = overdue[delayed[e]]
        for k in range(len(times)):
            out[k, first + e] = units[k] / (scale[e] + units[k] * (1 / BOUND))
    first += len(delayed)
    for k in range(len(times)):
        if k and times[k] == times[k - 1] and phases[k] == phases[k - 1]:
            for e in range(first, out.shape[1]):
                out[k, e] = out[k - 1, e]
            continue
        for e in range(len(every)):
            out[k, first + e] = -times[k] % every[e] / every[e]
        for e in range(season.shape[1]):
            out[k, first + len(every) + e] = season[phases[k], e]
