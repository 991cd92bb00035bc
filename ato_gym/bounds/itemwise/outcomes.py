"""Samples of what random prices may depend on, under changing demand, order days and delays.

At an instant t, component j lives on its position after the last order day s whose order has come.
Its *window* is (s, t]. An *outcome* is the phase of t in a common cycle, the demand before t, and
how many periods' orders each component has overdue. The phase of s is the component's *stage*.

Components are priced in turn, by rising mean window. A price depends on what the earlier ones have
left, so two rules keep it independent of all that was known at s. Components are *linked* if they
share a product, directly or through others that are priced between them.

- A window gets a price only if it is as long as the longest delay of its own component and of the
  earlier linked ones. Then no order that can still be late at t was due by s.
- A component *sees* demand only as far back as its own window, and as the shortest window in which
  a later linked one can get a price. The rest of its window counts at its mean, which by Jensen's
  inequality can only lower a convex cost.

Under regimes an outcome also has their path, and a stage is a phase of s and the regime at s. A
price may not look back further than its component sees, so it goes by the regime just before that
stretch. The outcome is then counted for its true stage, and with all the usage of its window.
"""

from typing import Any, NamedTuple

import numpy as np

from ato_gym.model.protection import interval_moments
from ato_gym.model.suppliers import overdue_law
from ato_gym.model.system import System
from ato_gym.runtime import effort
from ato_gym.runtime.compiling import kernel
from ato_gym.simulation.periodic.demand import draw_in_phases
from ato_gym.simulation.streams import stream_keys
from ato_gym.validation import Array

_NO_LIMIT = np.iinfo(np.int32).max


class Part(NamedTuple):
    """A component's windows. A *situation* is a stage and a length of the window, in that order.

    | field | shape | meaning |
    |---|---|---|
    | `component` | | its index in the system |
    | `products`, `quantities` | (its products,) | the selling products that need it, and how many |
    | `overdue` | (delays,) | the chances that 0, 1, ... periods' orders are overdue |
    | `situation` | (cycle, delays) | by the phase of t and what is overdue, in regime 0 |
    | `is_priced` | (lengths,) | whether such a window is long enough for a price |
    | `seen` | (stages, lengths) | how many periods of the window it sees |
    | `seen_mean`, `seen_sd` | (stages, lengths) | of the usage in those, the second roughly |
    | `unseen_mean` | (stages, lengths) | the mean usage in the rest of the window |
    """

    component: int
    products: Array
    quantities: Array
    overdue: Array
    situation: Array
    is_priced: Array
    seen: Array
    seen_mean: Array
    seen_sd: Array
    unseen_mean: Array

    @property
    def priced_share(self) -> float:
        """The share of all instants at which its window is long enough for a price."""
        return float(np.mean(self.is_priced[self.situation % len(self.is_priced)] @ self.overdue))


class Sample(NamedTuple):
    """Each part's situation, and the usage that it sees, as (parts, outcomes).

    Under regimes `whole` has the same for the whole windows, which is how they are counted.
    """

    situations: Array
    usages: Array
    whole: "Sample | None" = None


class Outcomes:
    """The `parts` of a `system` in the order of pricing, and samples of their windows.

    The season and all order days must repeat within `system.cycle`, which should be short.
    """

    def __init__(self, system: System) -> None:
        self.system, self.cycle = system, system.cycle
        order = pricing_order(system)
        phases, shortest = np.arange(self.cycle), _shortest_priced_windows(system, order)
        sights = np.full((len(system.products), self.cycle), _NO_LIMIT)
        self.parts: list[Part] = []
        for j in order[::-1].tolist():  # each limits the sight of those before it
            products = _products_of(system, j)
            lead, sight = system.lead_times[j], sights[products].min(axis=0)
            self.parts.insert(0, _part(system, j, sight, shortest[j]))
            punctual = lead + (phases - lead) % system.order_every[j]
            sights[products] = np.minimum(sight, np.maximum(punctual, shortest[j]))
        self._windows = [
            system.lead_times[part.component] + np.arange(len(part.is_priced))
            for part in self.parts
        ]
        read = self._windows if system.demand.has_regimes else [part.seen for part in self.parts]
        self.periods_drawn = max((int(periods.max()) for periods in read), default=0)

    def sample(self, per_phase: int, rng: np.random.Generator) -> Sample:
        """So many outcomes for each phase of the cycle."""
        phases = np.arange(self.cycle).repeat(per_phase)
        situations = np.empty((len(self.parts), len(phases)), np.int32)
        seen = np.empty_like(situations)
        for k, part in enumerate(self.parts):
            uniforms = rng.random(len(phases) if len(part.overdue) > 1 else 0)
            _pick(part.situation, np.cumsum(part.overdue)[:-1], uniforms, situations[k])
            part.seen.take(situations[k], out=seen[k])
        pool = self._pool(len(phases), rng)
        if not self.system.demand.has_regimes:
            demand = self.system.demand
            by_age = demand.phase_at(
                np.arange(demand.cycle)[:, None] - np.arange(self.periods_drawn)
            )
            return Sample(situations, self._usages(pool, by_age, demand.phase_at(phases), seen))

        outcomes, counts = np.arange(len(phases)), np.array([[len(w)] for w in self._windows])
        path = self.system.demand.chain.paths(rng, self.periods_drawn + 1, len(phases))
        by_age = np.ascontiguousarray(path[::-1].T)

        def over(periods: Array) -> Sample:
            with_regimes = (situations + by_age[outcomes, periods] * counts).astype(np.int32)
            return Sample(with_regimes, self._usages(pool, by_age, outcomes, periods))

        shortest = np.array([[window[0]] for window in self._windows])
        windows, as_seen = (shortest + situations % counts).astype(np.int32), over(seen)
        return as_seen._replace(whole=as_seen if (windows == seen).all() else over(windows))

    def _usages(
        self, pool: tuple[Array, Array], by_age: Array, rows: Array, periods: Array
    ) -> Array:
        """Each part's usage in its last `periods`. An outcome's phases are a row of `by_age`."""
        starts = np.cumsum([0] + [len(part.products) for part in self.parts])
        products = np.concatenate([part.products for part in self.parts])
        quantities = np.concatenate([part.quantities for part in self.parts])
        return _usages(*pool, by_age, rows, periods, starts, products, quantities)

    def _pool(self, outcomes: int, rng: np.random.Generator) -> tuple[Array, Array]:
        """Independent periods (phases, draws, products), and where each age starts to read them.

        Drawing every period of every window would take longer than pricing them. No outcome reads
        a draw twice, so each has exactly the right law. Different samples share no draw.
        """
        system, ages = self.system, np.arange(self.periods_drawn)
        season, phases, products = system.demand.cycle, system.demand.phases, len(system.products)
        draws = effort.pool_draws(outcomes, len(ages), season, products * len(system.demand.chain))
        keys = stream_keys(rng, phases * draws)
        drawn = draw_in_phases(system, keys, np.arange(phases).repeat(draws))
        # Ages that lie whole seasons apart read one phase's draws, so their offsets must differ.
        by_season = rng.choice(draws, len(ages) // season + 1, replace=False)
        offsets = by_season[ages // season] + rng.integers(draws, size=season)[ages % season]
        pool = np.ascontiguousarray(drawn.T, float).reshape(phases, draws, products)
        return pool, offsets % draws


def pricing_order(system: System) -> Array:
    """The components that need a price: those in use that are not free to hold.

    They go by the mean window of a punctual supplier, or by the longest delay if that is more.
    Ties go by rising delays, rising window and falling h·σ.
    """
    used = system.components_in_use
    used = used[system.holding_costs[used] > 0]
    windows, _ = interval_moments(system.lead_times, system.order_every, np.ones(1))
    delays, stakes = system.longest_delays, system.holding_costs * system.lead_time_sd
    keys = np.array([-stakes, windows, delays, np.maximum(windows, delays)])
    return used[np.lexsort(keys[:, used])]


def with_long_delays(system: System) -> Array:
    """Which components have delays that leave a window without a price, theirs or another's."""
    is_long = np.zeros(len(system.components), bool)
    shortest_leads = np.full(len(system.products), _NO_LIMIT)
    for j in pricing_order(system)[::-1].tolist():
        products = _products_of(system, j)
        shortest = min(system.lead_times[j], shortest_leads[products].min())
        is_long[j], shortest_leads[products] = system.longest_delays[j] > shortest, shortest
    return is_long


def _shortest_priced_windows(system: System, order: Array) -> Array:
    """By component, the longest delay among itself and the earlier linked ones."""
    shortest, by_product = system.longest_delays.copy(), np.zeros(len(system.products), np.int64)
    for j in order.tolist():
        products = _products_of(system, j)
        shortest[j] = by_product[products] = max(shortest[j], by_product[products].max())
    return shortest


def _products_of(system: System, j: int) -> Array:
    return np.flatnonzero(system.bom[j] * system.sells)


def _part(system: System, j: int, sight: Array, shortest_priced: int) -> Part:
    """Component j, which by the phase of t may see so many periods."""
    lead, every, cycle = int(system.lead_times[j]), int(system.order_every[j]), len(sight)
    overdue = overdue_law(system.delays[j])
    phases, late = np.arange(cycle)[:, None], np.arange(len(overdue))
    extra = late + (phases - late - lead) % every
    stage = (phases - lead - extra) % cycle // every
    opened = np.arange(0, cycle, every)[:, None]
    lengths = lead + np.arange(every + len(overdue) - 1)
    now = opened + lengths
    seen = np.minimum(lengths, sight[now % cycle])
    surplus = system.demand.running_surplus(system.bom[[j]])[:, 0]

    def mean_usage(after: Array, until: Array) -> Array:
        seasonal = surplus[system.demand.phase_at(until)] - surplus[system.demand.phase_at(after)]
        return np.maximum(system.mean_usage[j] * (until - after) + seasonal, 0)

    products, regimes = _products_of(system, j), len(system.demand.chain)
    seen_mean, unseen_mean, of_regimes = (
        mean_usage(now - seen, now),
        mean_usage(opened, now - seen),
        0.0,
    )
    if regimes > 1:  # these only place the bins and guide the learning, so they may be rough
        seen_mean, of_regimes = _moments_by_regime(system, j, seen)
        unseen_mean, _ = _moments_by_regime(system, j, lengths - seen)
    within = system.usage_sd[j] * np.sqrt(seen_mean / system.mean_usage[j])
    return Part(
        component=j,
        products=products,
        quantities=system.bom[j, products].astype(float),
        overdue=overdue,
        situation=stage * regimes * len(lengths) + extra,
        is_priced=lengths >= shortest_priced,
        seen=seen.repeat(regimes, axis=0).astype(np.int32),
        seen_mean=seen_mean,
        seen_sd=np.hypot(within, np.sqrt(of_regimes)),
        unseen_mean=unseen_mean,
    )


def _moments_by_regime(system: System, j: int, periods: Array) -> tuple[Array, Any]:
    """The mean usage in so many `periods` (days, lengths) after each regime, and its variance.

    Both are (stages, lengths).
    """
    usages = np.tile(system.demand.means @ system.bom[j], (periods.size, 1)).T
    first, second = (
        each.reshape(-1, *periods.shape).swapaxes(0, 1).reshape(-1, periods.shape[1])
        for each in system.demand.chain.moments_of_sums(usages, periods.ravel())
    )
    return first, np.maximum(second - first**2, 0)


@kernel
def _pick(table: Array, thresholds: Array, uniforms: Array, out: Array) -> None:
    """For each outcome, the entry of `table` for its phase and for a draw of what is overdue."""
    per_phase = len(out) // len(table)
    for phase in range(len(table)):
        for outcome in range(phase * per_phase, (phase + 1) * per_phase):
            late = 0
            for threshold in thresholds:
                late += uniforms[outcome] >= threshold
            out[outcome] = table[phase, late]


@kernel
def _usages(
    pool: Array,
    offsets: Array,
    by_age: Array,
    rows: Array,
    seen: Array,
    starts: Array,
    products: Array,
    quantities: Array,
) -> Array:
    """Each part's usage in the last `seen` periods. Part k has the lines from `starts[k]` on."""
    _, draws, width = pool.shape
    usages, totals = np.empty(seen.shape), np.zeros((len(offsets) + 1, width))
    for outcome in range(len(rows)):
        phases, first = by_age[rows[outcome]], outcome % draws
        for age in range(len(offsets)):
            phase, draw = phases[age], first + offsets[age]
            draw -= draws * (draw >= draws)
            for product in range(width):
                totals[age + 1, product] = totals[age, product] + pool[phase, draw, product]
        for k in range(len(seen)):
            usage = 0.0
            for line in range(starts[k], starts[k + 1]):
                usage += quantities[line] * totals[seen[k, outcome], products[line]]
            usages[k, outcome] = usage
    return usages
