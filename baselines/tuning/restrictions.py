"""What the engine plays beyond the paper's model, and what of it is drawn anew for each play.

Raising a level by a unit raises every position by a unit, whatever the lots. So an order is
differentiated as if it were what was asked for.
"""

from typing import Any, NamedTuple

import numpy as np

from ato_gym.model.kits import Kits
from ato_gym.model.order_rules import LEAST, MOST, rules_by_component
from ato_gym.model.protection import protection_interval
from ato_gym.model.system import System
from ato_gym.simulation.periodic.demand import draw_phases, phase_tables
from ato_gym.simulation.streams import stream_keys
from ato_gym.validation import Array

# The column that follows those of the order rules.
LOT_SIZE = MOST + 1


class SamplePath(NamedTuple):
    """What one play needs beside its demand.

    | field | shape | meaning |
    |---|---|---|
    | `start` | | the time of the first step |
    | `rules` | (kits, 6) | the order rules, and the lot size of an (s, S) policy |
    | `offsets` | (kits, steps) | how the levels move with the season |
    | `first` | (kits, copies) | how far above its level each position starts, as lots leave it |
    | `surplus` | (rows, steps + max L) | the running total of mean usage beyond the average |
    | `late` | by kit | for each place of its path, the place up to which orders have come |
    """

    start: int
    rules: Array
    offsets: Array
    first: Array
    surplus: Array
    late: dict[int, Array]

    @property
    def arrays(self) -> tuple[Any, ...]:
        """As the kernels in `orders` take a path."""
        return self.surplus, self.rules, self.offsets, self.first, self.start

    @classmethod
    def plain(cls, kits: Kits) -> "SamplePath":
        """The path of a system without features: arrays without columns, and nothing late."""
        by_kit = np.zeros((len(kits), 0))
        return cls(0, by_kit, by_kit, by_kit, np.zeros((len(kits.rows), 0)), {})


class Restrictions:
    """A system's order rules, season and delays, by kit.

    `offsets` (cycle, n) and `lot_sizes` (n,) belong to the rule that is tuned. By kit,
    `longest_waits` is the most by which order days and delays lengthen its lead time, and `lots` is
    its smallest order.
    """

    def __init__(self, system: System, kits: Kits, offsets: Array, lot_sizes: Array) -> None:
        member = kits.leaders
        self._system, self._kits, self._member = system, kits, member
        self._rules = np.column_stack([rules_by_component(system), lot_sizes])[member].astype(float)
        by_phase = np.broadcast_to(offsets[:, member], (system.demand.cycle, len(kits)))
        self._offsets = by_phase.T.astype(float)
        self._surplus = system.demand.running_surplus(kits.rows_in(system).astype(float)).T
        self.longest_waits = (protection_interval(system).longest - system.lead_times)[member]
        self.lots = np.maximum(self._rules[:, LEAST], self._rules[:, LOT_SIZE])

    def draw(self, rng: np.random.Generator, steps: int, copies: int) -> tuple[Array, SamplePath]:
        """Demand (products, steps, copies) from a random time on, and the rest of a play."""
        system, kits = self._system, self._kits
        start = int(rng.integers(min(system.cycle, 2**40)))
        demand = np.empty((len(system.products), steps * copies), np.int64)
        phases = system.demand.phase_at(start + np.arange(steps + int(kits.leads.max())))
        keys = stream_keys(rng, steps * copies)
        draw_phases(keys, demand, phases[:steps].repeat(copies), phase_tables(system))
        surplus = np.zeros((len(kits.rows), 0))
        if system.demand.cycle > 1:
            surplus = self._surplus[:, phases]
        above_reorder_point = rng.random((len(kits), copies)) * (self.lots[:, None] - 1)
        path = SamplePath(
            start=start,
            rules=self._rules,
            offsets=self._offsets[:, phases[:steps]].copy(),
            first=above_reorder_point - (self._rules[:, [LOT_SIZE]] - 1),
            surplus=np.ascontiguousarray(surplus),
            late={
                kit: _delivered_places(system.delays[j], steps, copies, rng)
                for kit, j in enumerate(self._member.tolist())
                if system.longest_delays[j]
            },
        )
        return demand.reshape(-1, steps, copies), path


def _delivered_places(
    chances: tuple[float, ...], steps: int, copies: int, rng: np.random.Generator
) -> Array:
    """One kit's entry of `SamplePath.late`, under these `chances` of each delay.

    When an order is due, the one of i steps before is overdue if it is more than i late.
    """
    delays = np.searchsorted(np.cumsum(chances)[:-1], rng.random((steps, copies)), "right")
    overdue = np.zeros((steps, copies), np.int64)
    for i in range(min(len(chances) - 1, steps)):
        overdue[i:][delays[: steps - i] > i] = i + 1
    delivered = np.maximum(np.arange(steps)[:, None] - overdue, 0)
    return (delivered * copies + np.arange(copies)).ravel()
