"""The entries that end a default observation under delays, order days, a season or regimes.

`Encoding` lists them.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from ato_gym.envs.scaling import BOUND, unbounded
from ato_gym.model.demand.history import RECENT_SPANS
from ato_gym.model.system import System
from ato_gym.runtime.compiling import kernel, lean_kernel
from ato_gym.validation import Array, nearest

# A time is recovered from its remainders while their common cycle is below this.
_LONGEST_CYCLE = 2**40


class Known(NamedTuple):
    """What these entries are made of, with the copies along the last axis.

    The `phases` are not read under hidden regimes, and `recent` (spans, m, copies) only then.
    """

    times: Array
    phases: Array
    overdue: Array
    recent: Array | None


class Calendar:
    """Writes these entries into observations, and reads from them what they show."""

    def __init__(self, system: System) -> None:
        demand = self._demand = system.demand
        self._delayed = np.flatnonzero(system.longest_delays)
        self._overdue_scale = np.maximum(system.mean_usage + system.usage_sd, 1)[self._delayed]
        self._every = system.order_every[system.order_every > 1]
        self._by_phase = _phase_table(system)
        self._components = len(system.components)
        # The centre and the scale of each product's recent demand, if that is shown.
        shown = slice(None if demand.is_hidden else 0)
        self._recent = demand.mean[shown].copy(), np.maximum(np.sqrt(demand.variance), 1)[shown]
        self._widths = (
            *(len(self._delayed), len(self._every), self._by_phase.shape[1]),
            len(RECENT_SPANS) * len(self._recent[0]),
        )
        self.size = sum(self._widths)
        # Two calendars of one shape give their entries the same meaning.
        of_suppliers = self._delayed.tolist(), system.order_every.tolist()
        self.shape = *of_suppliers, self._by_phase.shape, demand.features

    def write(self, known: Known, observations: Array) -> None:
        """Fill in the last `size` entries."""
        times, phases, overdue, recent = known
        if self._widths[-1]:  # `_by_phase` then has no columns, so the phases are not read
            _write_recent(recent, *self._recent, observations)
        if self.size > self._widths[-1]:
            tables = self._delayed, self._overdue_scale, self._every, self._by_phase
            _write(times, phases, overdue, tables, observations, observations.shape[1] - self.size)

    def read(self, observations: Array) -> dict[str, Array]:
        """The arguments of `State` that these entries show. Its time is the earliest that fits."""
        entries = observations[:, observations.shape[1] - self.size :]
        late, waits, of_phase, _ = np.hsplit(entries, np.cumsum(self._widths[:-1]))
        overdue = np.zeros((len(entries), self._components), np.int64)
        overdue[:, self._delayed] = nearest(self._overdue_scale * unbounded(late.clip(0)))
        shown, cycle = {"overdue": overdue}, self._demand.cycle
        if self._demand.is_hidden:
            shown["demand"] = nearest(self.recent_in(observations)[:, 0])
        elif self._demand.has_regimes:
            shown["regime"] = of_phase.argmax(axis=1)
        times = nearest(of_phase[:, :1].sum(axis=1) * cycle) % cycle
        for every, wait in zip(self._every.tolist(), nearest(waits * self._every).T, strict=True):
            if cycle < _LONGEST_CYCLE and cycle % every:
                candidates = times[:, None] + cycle * np.arange(every)
                times += cycle * np.argmax((candidates + wait[:, None]) % every == 0, axis=1)
                cycle = math.lcm(cycle, every)
        return shown | {"time": times}

    def recent_in(self, observations: Array) -> Array:
        """The recent demand (copies, spans, m) that they show under hidden regimes."""
        (centre, scale), entries = self._recent, observations[:, -self._widths[-1] :]
        z = unbounded(entries).reshape(len(entries), len(RECENT_SPANS), len(centre))
        return np.maximum(centre + scale * z, 0)


def calendar_names(system: System) -> list[str]:
    """A name for each entry that a system's `Calendar` writes."""
    components = np.array(system.components)
    names = [f"overdue[{j}]" for j in components[system.longest_delays > 0]]
    names += [f"until_order_day[{j}]" for j in components[system.order_every > 1]]
    if "season" in system.features:
        names += ["phase", *(f"coming_demand[{i}]" for i in system.products)]
        names += [f"coming_usage[{j}]" for j in components]
    if system.demand.is_hidden:
        names += [f"recent_demand[{i}, {span}]" for span in RECENT_SPANS for i in system.products]
    elif system.demand.has_regimes:
        names += [f"regime[{regime}]" for regime in range(system.demand.phases)]
    return names


def _phase_table(system: System) -> Array:
    """A row for each phase that is shown, or one empty row."""
    demand, cycle = system.demand, system.demand.cycle
    if demand.has_regimes and not demand.is_hidden:
        return np.eye(demand.phases)
    if "season" not in system.features:
        return np.zeros((1, 0))
    next_period = demand.next_surplus / np.maximum(np.sqrt(demand.variance), 1)
    lead_time = system.coming_surplus(system.lead_times) / np.maximum(system.lead_time_sd, 1)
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
    delayed, scale, every, by_phase = tables
    for e in range(len(delayed)):
        units = overdue[delayed[e]]
        for k in range(len(times)):
            out[k, first + e] = units[k] / (scale[e] + units[k] * (1 / BOUND))
    first += len(delayed)
    for e in range(len(every)):
        for k in range(len(times)):
            is_as_before = k and times[k] == times[k - 1]  # which spares a slow division
            out[k, first + e] = (
                out[k - 1, first + e] if is_as_before else -times[k] % every[e] / every[e]
            )
    first += len(every)
    for k in range(len(times) if by_phase.shape[1] else 0):
        row, entries = out[k][first:], by_phase[np.uint64(phases[k])]
        for e in range(len(entries)):
            row[e] = entries[e]


@kernel
def _write_recent(recent: Array, centres: Array, scales: Array, out: Array) -> None:
    """The last entries of `out`, scaled as `scaling.squash` does.

    Each is first worked out for all copies side by side, where vector instructions can divide.
    """
    spans, products, copies = recent.shape
    entry, first = np.empty(copies, np.float32), out.shape[1] - spans * products
    for e in range(spans * products):
        product, column = e % products, out[:, first + e]
        means, centre, scale = (
            recent[e // products, product],
            centres[product],
            np.float32(scales[product]),
        )
        for k in range(copies):
            excess = np.float32(means[k] - centre)
            entry[k] = excess / (scale + abs(excess) * np.float32(1 / BOUND))
        for k in range(copies):
            column[k] = entry[k]
