"""What the engine plays beyond the paper's model, and what of it is drawn anew for each play.

Raising a level by a unit raises every position by a unit, whatever the lots. So an order is
differentiated as if it were what was asked for.
"""

from typing import NamedTuple

import numpy as np

from ato_gym.bounds.program import Program
from ato_gym.runtime.compiling import kernel
from ato_gym.simulation.periodic.demand import draw_phases, phase_tables
from ato_gym.simulation.periodic.extras import accepted
from ato_gym.simulation.streams import stream_keys
from ato_gym.system import System
from ato_gym.validation import Array

# The columns of `rules`.
_EVERY, _LEAST, _PACK, _MOST, _GAP = range(5)


class Circumstances(NamedTuple):
    """One play's. In a plain system, `rules` and `surplus` have no columns and nothing is `late`.

    | field | shape | meaning |
    |---|---|---|
    | `start` | | the time of the first step |
    | `rules` | (kits, 5) | the order rules, and the gap of an (s, S) policy |
    | `offsets` | (kits, steps) | how the levels move with the season |
    | `first` | (kits, copies) | how far above its level each position starts, as lots leave it |
    | `surplus` | (rows, steps + max L) | the running total of mean usage beyond the average |
    | `late` | by kit | for each place of its path, the place whose orders have then come instead |
    """

    start: int
    rules: Array
    offsets: Array
    first: Array
    surplus: Array
    late: dict[int, Array]

    @classmethod
    def plain(cls, program: Program) -> "Circumstances":
        by_kit = np.zeros((program.kits, 0))
        return cls(0, by_kit, by_kit, by_kit, np.zeros((len(program.rows), 0)), {})


class Restrictions:
    """`offsets` (cycle, n) and `gaps` (n,) belong to the rule that is tuned."""

    def __init__(self, system: System, program: Program, offsets: Array, gaps: Array) -> None:
        member = program.components[program.first_members]
        self._system, self._program, self._member = system, program, member
        self._rules = np.column_stack([system.order_every, *system.lots, gaps])[member].astype(
            float
        )
        self._offsets = offsets[:, member].T.astype(float)
        self.spread = (system.longest_delays + system.order_every - 1)[member]
        self.lots = np.maximum(self._rules[:, _LEAST], self._rules[:, _GAP])

    def draw(
        self, rng: np.random.Generator, steps: int, copies: int
    ) -> tuple[Array, Circumstances]:
        """Demand (products, steps, copies) from a random time on, and the rest of a play."""
        system, program = self._system, self._program
        start = int(rng.integers(min(system.cycle, 2**40)))
        demand = np.empty((len(system.products), steps * copies), np.int64)
        times = start + np.arange(steps + int(program.leads.max()))
        keys = stream_keys(rng, steps * copies)
        draw_phases(keys, demand, times[:steps].repeat(copies), phase_tables(system))
        surplus = np.zeros((len(program.rows), 0))
        if system.demand.cycle > 1:
            by_phase = program.rows @ (system.demand.means - system.demand.mean)[:, system.sells].T
            surplus = np.cumsum(by_phase[:, times % system.demand.cycle], axis=1)
        circumstances = Circumstances(
            start=start,
            rules=self._rules,
            offsets=self._offsets[:, times[:steps] % self._offsets.shape[1]].copy(),
            first=rng.random((program.kits, copies)) * (self.lots[:, None] - 1)
            - (self._rules[:, [_GAP]] - 1),
            surplus=np.ascontiguousarray(surplus),
            late={
                kit: _places_come(system.delays[j], steps, copies, rng)
                for kit, j in enumerate(self._member.tolist())
                if system.longest_delays[j]
            },
        )
        return demand.reshape(-1, steps, copies), circumstances


def _places_come(
    chances: tuple[float, ...], steps: int, copies: int, rng: np.random.Generator
) -> Array:
    """When an order is due, the one of i steps before is overdue if it is more than i late."""
    delays = np.searchsorted(np.cumsum(chances)[:-1], rng.random((steps, copies)), "right")
    overdue = np.zeros((steps, copies), np.int64)
    for i in range(min(len(chances) - 1, steps)):
        overdue[i:][delays[: steps - i] > i] = i + 1
    come = np.maximum(np.arange(steps)[:, None] - overdue, 0)
    return (come * copies + np.arange(copies)).ravel()


@kernel
def follow_rules(
    wanted: Array, rule: Array, offsets: Array, first: Array, start: int, total: Array
) -> None:
    """Write the cumulative orders `total` of one kit, which would like them to be `wanted`."""
    copies = len(first)
    for k in range(copies):
        total[k] = max(wanted[k] + offsets[0] + first[k], 0.0)
    for t in range(1, len(offsets)):
        is_order_day = (start + t) % int(rule[_EVERY]) == 0
        for at in range(t * copies, (t + 1) * copies):
            total[at] = total[at - copies]
            shortfall = wanted[at] + offsets[t] - total[at]
            if is_order_day and shortfall > rule[_GAP] - 1:
                is_in_lots = rule[_LEAST] > 1
                lot = accepted(shortfall, rule[_LEAST], rule[_PACK], rule[_MOST])
                total[at] += lot if is_in_lots else min(shortfall, rule[_MOST])
