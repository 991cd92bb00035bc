"""A system reduced to what its stochastic programs depend on."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import bmat, csr_array
from scipy.sparse.csgraph import connected_components

from ato_gym.backlog_lp import BacklogLP
from ato_gym.baskets import Baskets
from ato_gym.system import System
from ato_gym.usage import TooLarge, Usage
from ato_gym.validation import Array

# The dearest of linked products' backlog and holding costs, over the cheapest. A bound is then a
# difference of sums this many times its size, which leaves about six of a double's digits.
MAX_COST_RATIO = 1e8
# What rounding may add to a sum, relative to its largest term. Exact bounds are lowered by it.
ROUNDING = 1e-15


@dataclass(frozen=True, eq=False)
class Program:
    """Some components of a system, with the selling products that use them.

    Components with one row of `A` and one lead time always have the same best level, so they form
    one *kit*. Kit `g` has the row `rows[row[g]]`, and kits are sorted by row, then by lead time.
    Component `components[k]` is in kit `kit[k]`, `scale[k]` times.
    """

    rows: Array
    backlog: Array
    costs: Array
    baskets: Baskets
    row: Array
    leads: Array
    holding: Array
    components: Array
    kit: Array
    scale: Array

    @classmethod
    def of(
        cls,
        system: System,
        components: Array,
        leads: Array | None = None,
        backlog_costs: Array | None = None,
    ) -> "Program":
        bom = system.bom[components]
        products = np.flatnonzero(bom.any(axis=0) & (system.demand.mean > 0))
        bom, holding = bom[:, products], system.holding_costs[components]
        backlog = system.backlog_costs if backlog_costs is None else backlog_costs
        costs = backlog[products] + holding @ bom
        scale = np.gcd.reduce(bom, axis=1)
        rows, row = np.unique(bom // scale[:, None], axis=0, return_inverse=True)
        if len(rows) > 1:
            # A whole level of a larger unit would be a restriction here; with one row it is none.
            scale = np.ones_like(scale)
            rows, row = np.unique(bom, axis=0, return_inverse=True)
        own = (system.lead_times if leads is None else leads)[components]
        kits, kit = np.unique(row.ravel() + 1j * own, return_inverse=True)
        return cls(
            rows=rows,
            backlog=backlog[products],
            costs=costs,
            baskets=system.demand._baskets.only(products),
            row=kits.real.astype(int),
            leads=kits.imag.copy(),
            holding=np.bincount(kit, holding * scale),
            components=components,
            kit=kit,
            scale=scale,
        )

    @cached_property
    def lp(self) -> BacklogLP:
        return BacklogLP(self.rows, self.costs, exact=True)

    @cached_property
    def stages(self) -> list[tuple[float, float]]:
        """Each distinct lead time, shortest first, with how far it exceeds the one before."""
        leads = np.unique(self.leads)
        return list(zip(leads.tolist(), np.diff(leads, prepend=0).tolist(), strict=True))

    @cached_property
    def mean(self) -> Array:
        """Each row's mean usage per period."""
        return self.rows @ self.baskets.mean

    @cached_property
    def sd(self) -> Array:
        variance = (self.baskets.times_covariance(self.rows) * self.rows).sum(axis=1)
        return np.sqrt(np.maximum(variance, 0))

    @cached_property
    def usages(self) -> list[Usage]:
        return [self.baskets.usage(row) for row in self.rows]

    @cached_property
    def dearest(self) -> Array:
        """The most that a unit short in each row can cost: its largest dual value."""
        return np.where(self.rows > 0, self.costs / np.maximum(self.rows, 1), np.inf).min(axis=1)

    @cached_property
    def tail(self) -> float:
        """A probability so small that no event this rare changes a cost's leading digits."""
        prices = np.concatenate([self.holding, self.backlog])
        cheapest = prices[prices > 0].min(initial=self.costs.max())
        # Where an order is itself a rare event, the whole cost is that much smaller.
        orders = min(1.0, self.baskets.weights.sum() * self.leads.min())
        return float(max(1e-8 * orders * cheapest / (self.costs.max() or 1), 1e-18))

    @cached_property
    def cheapest(self) -> Array:
        """The least that a unit short in each row can cost in backlog alone: min b_i / a_ri."""
        return np.where(self.rows > 0, self.backlog / np.maximum(self.rows, 1), np.inf).min(axis=1)

    @cached_property
    def make_to_order_cost(self) -> float:
        """What it costs to buy each customer's parts so that they arrive together, and hold none.

        No bound can be higher, so a sampled one that is has erred, and is cut back to this.
        """
        waits = ((self.rows[self.row] > 0) * self.leads[:, None]).max(axis=0)
        return float(self.backlog @ (self.baskets.mean * waits))

    def highest_level(self, kit: int | np.integer) -> int:
        """No optimum needs more: past this, one more unit costs more than it can ever save."""
        row = self.row[kit]
        chance = max(self.holding[kit] / self.dearest[row], 1e-18)
        return self.usages[row].support(self.leads[kit], min(chance, 0.5))[1]

    def spread(self, levels: Array, into: Array) -> None:
        """Write the kits' `levels` into an array over the system's components."""
        into[self.components] = levels[self.kit] * self.scale


def blocks(system: System) -> list[Array]:
    """The components in use, in sets that share no product. Their costs simply add up."""
    used = np.flatnonzero(system._usage > 0)
    links = csr_array(system.bom[used][:, system.demand.mean > 0] > 0)
    labels = connected_components(bmat([[None, links], [links.T, None]]), directed=False)[1]
    return [used[labels[: len(used)] == label] for label in np.unique(labels[: len(used)])]


def check_cost_ratio(system: System) -> None:
    """Refuse a system whose costs lie too far apart for a bound to be computed in doubles."""
    holding = system.holding_costs @ system.bom
    for components in blocks(system):
        products = np.flatnonzero(system.bom[components].any(axis=0) & (system.demand.mean > 0))
        costs = [
            (float(cost), f"the {kind} of {system.products[i]}")
            for i in products
            for cost, kind in (
                (system.backlog_costs[i], "backlog cost"),
                (holding[i], "holding cost of the parts"),
            )
            if cost > 0
        ]
        (least, cheapest), (most, dearest) = min(costs), max(costs)
        if most > MAX_COST_RATIO * least * (1 + 1e-6):
            raise TooLarge(
                f"{dearest} is {most:g} and {cheapest} is {least:g}; no bound is computed past a "
                f"ratio of {MAX_COST_RATIO:g}, so bring the costs closer together"
            )
