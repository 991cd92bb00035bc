"""A system reduced to what its stochastic programs depend on.

Every program here chooses a level y_j for each component, and pays

    E[φ(X − y) − h·(X − y)],

where X_j is the usage of component j over a window of time that ends at one common instant. The
programs differ in the windows, and in how much demand is known when each level is chosen.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.sparse import bmat, csr_array
from scipy.sparse.csgraph import connected_components

from ato_gym.demand.baskets import Baskets
from ato_gym.demand.usage import Usage
from ato_gym.lp.backlog import BacklogLP
from ato_gym.system import System
from ato_gym.validation import Array

# Outcomes may be left out if they cannot change a cost by more than this share of it.
_NEGLIGIBLE = 1e-8
# No chance below this is worked with.
_RAREST = 1e-18


class Stage(NamedTuple):
    """A distinct `lead` time, and the `span` by which it exceeds the next shorter one."""

    lead: float
    span: float


@dataclass(frozen=True, eq=False)
class Program:
    """Some components of a system, with the selling products that use them.

    Components with one row of `A` and one lead time are only useful in equal numbers, so they
    always have the same best level and form one *kit*. Kits are sorted by row, then by lead time.

    | field | shape | meaning |
    |---|---|---|
    | `rows` | (rows, products) | the distinct rows of A |
    | `backlog`, `costs`, `baskets` | (products,) | b, c = b + Aᵀh, and the demand |
    | `row`, `leads`, `holding` | (kits,) | each kit's row, window and holding cost |
    | `components` | (components,) | their indices in the system |
    | `kit`, `scale` | (components,) | each one's kit, and its units in one unit of that kit |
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
        windows: Array | None = None,
        backlog_costs: Array | None = None,
        labels: Array | None = None,
    ) -> "Program":
        """`windows` and `backlog_costs` take the place of the system's lead times and b.

        Components with different `labels` go into different kits, each in its own units.
        """
        bom = system.bom[components]
        products = np.flatnonzero(bom.any(axis=0) & system.sells)
        bom, holding = bom[:, products], system.holding_costs[components]
        backlog = (system.shortage_costs if backlog_costs is None else backlog_costs)[products]
        scale = np.gcd.reduce(bom, axis=1)
        rows, row = np.unique(bom // scale[:, None], axis=0, return_inverse=True)
        if len(rows) > 1 or labels is not None:
            # A whole level of a larger unit would be a restriction here; with one row it is none.
            scale = np.ones_like(scale)
            rows, row = np.unique(bom, axis=0, return_inverse=True)
        leads = (system.lead_times if windows is None else windows)[components]
        label = np.zeros(len(leads)) if labels is None else labels[components]
        keys = np.column_stack([row.ravel(), leads, label]).astype(float)
        kits, kit = np.unique(keys, axis=0, return_inverse=True)
        return cls(
            rows=rows,
            backlog=backlog,
            costs=backlog + holding @ bom,
            baskets=system.demand.baskets.only(products),
            row=kits[:, 0].astype(int),
            leads=kits[:, 1].copy(),
            holding=np.bincount(kit.ravel(), holding * scale),
            components=components,
            kit=kit.ravel(),
            scale=scale,
        )

    @property
    def kits(self) -> int:
        return len(self.row)

    @cached_property
    def first_members(self) -> Array:
        """For each kit, the place of its first component among `components`."""
        return np.unique(self.kit, return_index=True)[1]

    @cached_property
    def lp(self) -> BacklogLP:
        """φ, over the rows."""
        return BacklogLP(self.rows, self.costs, exact=True)

    @cached_property
    def stages(self) -> list[Stage]:
        """Shortest lead time first. Their spans hold independent demand."""
        leads = np.unique(self.leads)
        return list(map(Stage, leads.tolist(), np.diff(leads, prepend=0).tolist()))

    @cached_property
    def mean(self) -> Array:
        """Each row's mean usage per period."""
        return self.rows @ self.baskets.mean

    @cached_property
    def sd(self) -> Array:
        """The standard deviation of each row's usage in one period."""
        return self.baskets.sd_of(self.rows)

    @cached_property
    def window_sd(self) -> Array:
        """The standard deviation of each kit's usage over its window."""
        return self.sd[self.row] * np.sqrt(self.leads)

    @cached_property
    def usages(self) -> list[Usage]:
        """The law of each row's usage."""
        return [self.baskets.usage(row) for row in self.rows]

    @cached_property
    def dearest(self) -> Array:
        """The most that one more unit short in each row can add to φ: min c_i / a_ri."""
        return cost_per_unit(self.rows, self.costs)

    @cached_property
    def cheapest(self) -> Array:
        """The least that a unit short in each row costs in backlog alone: min b_i / a_ri."""
        return cost_per_unit(self.rows, self.backlog)

    @cached_property
    def tail(self) -> float:
        """A probability so small that no event this rare changes a cost's leading digits."""
        prices = np.concatenate([self.holding, self.backlog])
        cheapest = prices[prices > 0].min(initial=self.costs.max())
        # Where an order is itself a rare event, the whole cost is that much smaller.
        orders = min(1.0, self.baskets.rate * self.leads.min())
        return float(max(_NEGLIGIBLE * orders * cheapest / (self.costs.max() or 1), _RAREST))

    @cached_property
    def make_to_order_cost(self) -> float:
        """What it costs to buy each customer's parts so that they arrive together, and hold none.

        No bound can be higher, so a sampled one that is has erred, and is cut back to this.
        """
        waits = ((self.rows[self.row] > 0) * self.leads[:, None]).max(axis=0)
        return float(self.backlog @ (self.baskets.mean * waits))

    def highest_level(self, kit: int | np.integer) -> int:
        """No optimum needs a higher level than this, whatever the other kits' levels are.

        Taking one unit off a level y saves h, and adds at most `dearest` to φ, only if X ≥ y. So it
        pays wherever P(X ≥ y) ≤ h / `dearest`.
        """
        row = self.row[kit]
        chance = np.clip(self.holding[kit] / self.dearest[row], _RAREST, 0.5)
        return self.usages[row].support(self.leads[kit], chance)[1]

    def write_levels(self, levels: Array, into: Array) -> None:
        """Write the kits' `levels` into an array over the system's components."""
        into[self.components] = levels[self.kit] * self.scale


def cost_per_unit(rows: Array, costs: Array) -> Array:
    """For each row, the least of cost_i / a_ri over the products that use it."""
    return np.where(rows > 0, costs / np.maximum(rows, 1), np.inf).min(axis=1)


def families(system: System) -> list[Array]:
    """The components in use, in sets that share no product. Their costs simply add up."""
    used = system.components_in_use
    links = csr_array(system.bom[used][:, system.sells] > 0)
    graph = bmat([[None, links], [links.T, None]])  # components and products are its nodes
    labels = connected_components(graph, directed=False)[1][: len(used)]
    return [used[labels == label] for label in np.unique(labels)]
