"""The dual bound under a season, order days and delays, with no excess.

At an instant t, kit j lives on the position Y_j(s) of its last order day s whose order has come. So
its window (s, t] is longer than its lead time, by what the calendar and the delays say. The prices
must keep Aᵀπ ≤ c, and for every s,

    Σ over the instants t that s covers of (π_j(t) − h_j)

must have the mean 0, given all that is known at s. Then Y_j(s) drops out as before, and every
policy costs at least the mean of Σ_j (π_j − h_j)·X_j. One level serves several instants, so the
bound counts the stock that is held between order days, and what a delay of unknown length costs.

An outcome is a phase of the cycle, the demand before it, and how many periods' orders each kit has
overdue. A kit's outcomes are grouped by the phase of s, and get the mean price h in each group.
Two things keep a price independent of what was known at s:

- It sees demand only as far back as every kit that is priced later does. The rest of its window
  counts at its mean.
- It sees a delay only if that is no longer than the lead time of its own kit and of those later
  ones. Then no order that can still be late was due by s. Longer delays are left out, and the
  kit's order days with them, since only a supplier who takes orders on any day can imitate a late
  one.
"""

from typing import NamedTuple

import numpy as np

from ato_gym.bounds.bound import Fallbacks
from ato_gym.bounds.duality.prices import feasible_share
from ato_gym.bounds.program import Program
from ato_gym.model.protection import interval_moments
from ato_gym.model.suppliers import overdue_law
from ato_gym.model.system import System, common_cycle
from ato_gym.simulation.periodic.demand import draw_phases, phase_tables
from ato_gym.simulation.streams import stream_keys
from ato_gym.validation import Array

# Order days are kept as far as their common cycle stays within this. A kit whose own does not fit
# may also order in between, which is a relaxation.
_LONGEST_CYCLE = 420


class _Kit(NamedTuple):
    """A kit's windows, in periods.

    | field | meaning |
    |---|---|
    | `number` | its index in the program |
    | `punctual` | by phase, the length of its window if no order is overdue |
    | `sight` | by phase, how far back its price may depend on demand |
    | `overdue` | the chances that 0, 1, ... periods' orders are overdue |
    """

    number: int
    punctual: Array
    sight: Array
    overdue: Array


class CyclicProgram:
    """A system's kits with their windows in each phase of a common `cycle`.

    `fallbacks` names the components whose delays or order days the bound leaves out.
    """

    def __init__(self, system: System) -> None:
        used, self._system = system.components_in_use, system
        self.cycle = common_cycle(system, _LONGEST_CYCLE)
        every = np.gcd(system.order_every, self.cycle)
        # Late suppliers are late each on their own, so their parts form no kits.
        labels = np.where(system.longest_delays > 0, -1 - np.arange(len(every)), every)
        self.program = program = Program.of(system, used, labels=labels)
        member = used[program.first_members]
        self._rows = program.rows[program.row].astype(float)
        self._surplus = system.demand.running_surplus(system.bom[member])
        self._kits = self._in_pricing_order(every[member], member)
        kept = {kit.number: kit for kit in self._kits}
        self.fallbacks: Fallbacks = [
            ("the dual leaves out the delays", system.components[j])
            for number, j in enumerate(member.tolist())
            if len(kept[number].overdue) < len(system.delays[j])
        ] + [
            ("the dual allows more order days", system.components[j])
            for j in used[(every < system.order_every)[used]].tolist()
        ]
        self.longest_window = max(
            int(kit.punctual.max()) + len(kit.overdue) - 1 for kit in self._kits
        )

    def _in_pricing_order(self, every: Array, member: Array) -> list[_Kit]:
        """By rising mean window. Going backwards, each kit limits those that share its products."""
        program, system, phases = self.program, self._system, np.arange(self.cycle)
        leads, delays = program.leads.astype(int), system.longest_delays[member]
        mean_windows, _ = interval_moments(leads, every, overdue=np.ones(1))
        order = np.lexsort((-program.holding * program.window_sd, delays, mean_windows))
        no_limit = np.iinfo(np.int32).max
        sights = np.full((len(program.costs), self.cycle), no_limit)
        shortest_leads, kits = np.full(len(program.costs), no_limit), []
        for j in order[::-1].tolist():
            products = np.flatnonzero(self._rows[j])
            shortest = min(leads[j], shortest_leads[products].min())
            chances, days = (
                (system.delays[member[j]], every[j]) if delays[j] <= shortest else ((1.0,), 1)
            )
            punctual, sight = leads[j] + (phases - leads[j]) % days, sights[products].min(axis=0)
            kits.append(_Kit(j, punctual, sight, overdue_law(chances)))
            sights[products], shortest_leads[products] = np.minimum(sight, punctual), shortest
        return kits[::-1]

    def bound(self, per_phase: int, rng: np.random.Generator) -> float:
        """The bound on one sample, with so many outcomes in each phase."""
        program, phase = self.program, np.repeat(np.arange(self.cycle), per_phase)
        windows = [self._windows(kit, phase, rng) for kit in self._kits]
        seen = [
            np.minimum(each, kit.sight[phase])
            for each, kit in zip(windows, self._kits, strict=True)
        ]
        usages = self._usages(seen, per_phase, rng)
        unspent = np.repeat(program.costs[:, None], len(phase), axis=1)
        value, least_means = 0.0, np.empty(len(program))
        for kit, window, looked, usage in zip(self._kits, windows, seen, usages, strict=True):
            products = np.flatnonzero(self._rows[kit.number])
            quantities = self._rows[kit.number, products, None]
            usage += self._mean_usage(kit.number, phase - window, phase - looked)
            group = np.unique((phase - window) % self.cycle, return_inverse=True)[1]
            room = np.maximum((unspent[products] / quantities).min(axis=0), 0)
            prices = _greedy_prices(usage, room, group, program.holding[kit.number])
            unspent[products] -= quantities * prices
            sizes = np.bincount(group)
            value += (prices * (usage - (np.bincount(group, usage) / sizes)[group])).mean()
            least_means[kit.number] = (np.bincount(group, prices) / sizes).min()
        return value * feasible_share(program, program.costs - least_means @ self._rows)

    def _windows(self, kit: _Kit, phase: Array, rng: np.random.Generator) -> Array:
        """The length of the kit's window in each outcome."""
        if not kit.overdue[1:].any():
            return kit.punctual[phase].astype(np.int32)
        late = rng.choice(len(kit.overdue), len(phase), p=kit.overdue)
        return (late + kit.punctual[(phase - late) % self.cycle]).astype(np.int32)

    def _usages(self, lengths: list[Array], per_phase: int, rng: np.random.Generator) -> Array:
        """Each kit's usage (kits, outcomes) over the last `lengths` periods.

        As in `windows`, periods come from a pool, in which no outcome uses a draw twice.
        """
        system, outcomes = self._system, self.cycle * per_phase
        drawn = np.empty((len(system.products), outcomes), np.int64)
        phases = system.demand.phase_at(np.arange(self.cycle)).repeat(per_phase)
        draw_phases(stream_keys(rng, outcomes), drawn, phases, phase_tables(system))
        pool = drawn[system.sells].reshape(-1, self.cycle, per_phase).astype(float)
        demand, usages = np.zeros((len(pool), outcomes)), np.zeros((len(lengths), outcomes))
        extremes = [(each.min(), each.max()) for each in lengths]
        # Ages that lie whole cycles apart read one phase's pool, so their offsets must differ.
        by_cycle, by_phase = rng.permutation(per_phase), rng.integers(per_phase, size=self.cycle)
        for age in range(self.longest_window):
            offset = by_cycle[age // self.cycle] + by_phase[age % self.cycle]
            demand += np.roll(pool, (age, offset), (1, 2)).reshape(demand.shape)
            for k, (shortest, longest) in enumerate(extremes):
                if shortest <= age + 1 <= longest:
                    row = self._rows[self._kits[k].number]
                    usage = np.einsum("i,ik->k", row[row > 0], demand[row > 0])
                    np.copyto(usages[k], usage, where=lengths[k] == age + 1)
        return usages

    def _mean_usage(self, kit: int, after: Array, until: Array) -> Array:
        """The kit's mean usage in the periods (after, until]."""
        demand, surplus = self._system.demand, self._surplus[:, kit]
        seasonal = surplus[demand.phase_at(until)] - surplus[demand.phase_at(after)]
        return self.program.mean[self.program.row[kit]] * (until - after) + seasonal


def _greedy_prices(usage: Array, room: Array, group: Array, mean: float) -> Array:
    """In each group, outcomes get all their room, from the highest usage down, up to this mean.

    Ties go by the outcomes' order in the sample, which says nothing of their demand.
    """
    order, sizes = np.lexsort((-usage, group)), np.bincount(group)
    given_before = np.cumsum(room[order]) - room[order]
    given_before -= np.repeat(given_before[np.cumsum(sizes) - sizes], sizes)
    prices = np.empty(len(usage))
    prices[order] = np.clip(np.repeat(mean * sizes, sizes) - given_before, 0, room[order])
    return prices
