"""What the engine plays beyond the paper's model, and what of it is drawn anew for each play.

Raising a level by a unit raises every position by a unit, whatever the lots. So an order is
differentiated as if it were what was asked for.
"""

from typing import Any, NamedTuple

import numpy as np

from ato_gym.model.kits import Kits
from ato_gym.model.order_rules import LEAST, rules_by_component
from ato_gym.model.protection import protection_interval
from ato_gym.model.system import System
from ato_gym.simulation.filtering import belief_points
from ato_gym.simulation.order_up_to import OrderUpToRule
from ato_gym.simulation.periodic.demand import draw_in_phases
from ato_gym.simulation.periodic.regimes import chances_along, sample_paths
from ato_gym.simulation.state import filter_of
from ato_gym.simulation.streams import stream_keys
from ato_gym.validation import Array


class SamplePath(NamedTuple):
    """What one play needs beside its demand.

    | field | shape | meaning |
    |---|---|---|
    | `start` | | the time of the first step |
    | `phases` | (path,) | the phase of demand that the rule knows, in each step and copy |
    | `rules` | (kits, 5) | the order rules |
    | `offsets`, `lot_sizes` | (kits, phases) | those of the rule |
    | `first` | (kits, copies) | how far above its level each position starts, as lots leave it |
    | `surplus` | (kits, partners, phases) | by how much a partner's mean usage in the kit's |
    | | | coming lead time exceeds the average; without phases, it has none |
    | `late` | by kit | for each place of its path, the place up to which orders have come |
    """

    start: int
    phases: Array
    rules: Array
    offsets: Array
    lot_sizes: Array
    first: Array
    surplus: Array
    late: dict[int, Array]

    @property
    def arrays(self) -> tuple[Any, ...]:
        """As the kernels in `orders` take a path."""
        by_kit = self.rules, self.offsets, self.lot_sizes, self.first
        return self.phases, self.surplus, *by_kit, self.start


class Restrictions:
    """A system's order rules, phases and delays by kit, with the offsets and lots of a `rule`.

    By kit, `longest_waits` is the most by which order days and delays lengthen its lead time, and
    `lots` is its smallest order.
    """

    def __init__(self, system: System, kits: Kits, rule: OrderUpToRule) -> None:
        member, by_phase = kits.leaders, (system.demand.phases, len(rule.levels))
        self._system, self._kits, self._member = system, kits, member
        self._rules = rules_by_component(system)[member].astype(float)
        self._offsets, self._lot_sizes = (
            np.ascontiguousarray(np.broadcast_to(table, by_phase).T[member], float)
            for table in (rule.offsets, rule.lot_sizes_by_phase)
        )
        self._usual_lot_sizes = rule.lot_sizes[member]
        self._surplus: dict[bytes, Array] = {}
        self.longest_waits = (protection_interval(system).longest - system.lead_times)[member]
        self.lots = np.maximum(self._rules[:, LEAST], self._usual_lot_sizes)

    def draw(
        self, rng: np.random.Generator, steps: int, copies: int, partners: Array
    ) -> tuple[Array, SamplePath]:
        """Demand (products, steps, copies) from a random time on, and the rest of a play."""
        system, kits = self._system, self._kits
        start = int(rng.integers(min(system.cycle, 2**40)))
        demand, phases = self._demand_and_phases(rng, start, steps, copies)
        above_reorder_point = rng.random((len(kits), copies)) * (self.lots[:, None] - 1)
        path = SamplePath(
            start=start,
            phases=phases,
            rules=self._rules,
            offsets=self._offsets,
            lot_sizes=self._lot_sizes,
            first=above_reorder_point - (self._usual_lot_sizes[:, None] - 1),
            surplus=self._surplus_of(partners),
            late={
                kit: _delivered_places(system.delays[j], steps, copies, rng)
                for kit, j in enumerate(self._member.tolist())
                if system.longest_delays[j]
            },
        )
        return demand, path

    def _demand_and_phases(
        self, rng: np.random.Generator, start: int, steps: int, copies: int
    ) -> tuple[Array, Array]:
        system = self._system
        if not system.demand.has_regimes:
            phases = system.demand.phase_at(start + np.arange(steps)).repeat(copies)
            demand = draw_in_phases(system, stream_keys(rng, steps * copies), phases)
            return demand.reshape(-1, steps, copies), phases
        regimes, demand = sample_paths(system, rng, steps, copies)
        if not system.demand.is_hidden:
            return demand, regimes.ravel()
        chances = chances_along(system, demand).reshape(regimes.size, -1)
        return demand, belief_points(chances, filter_of(system))

    def _surplus_of(self, partners: Array) -> Array:
        """`SamplePath.surplus`. A descent keeps its partners, so it is worked out once."""
        if self._system.demand.phases == 1 or not partners.size:
            return np.zeros((*partners.shape, 0))
        if (key := partners.tobytes()) not in self._surplus:
            horizons = self._kits.leads.repeat(partners.shape[1])
            surplus = self._system.coming_surplus(horizons, self._member[partners].ravel())
            self._surplus = {key: np.ascontiguousarray(surplus.T).reshape(*partners.shape, -1)}
        return self._surplus[key]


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
