"""Kits: components that are only useful together, and so are stocked as one."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from scipy.sparse import bmat, csr_array
from scipy.sparse.csgraph import connected_components

from ato_gym.model.demand.baskets import Baskets
from ato_gym.model.system import System
from ato_gym.validation import Array


@dataclass(frozen=True, eq=False)
class Kits:
    """Some components of a system as kits, with the selling products that use them.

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
    ) -> Self:
        """The kits of the `components` with these indices.

        `windows` and `backlog_costs` take the place of the system's lead times and b.

        `labels` has an entry for each of the system's components. Components with different labels
        go into different kits, and with labels no kit counts in a larger unit than its components.
        """
        bom = system.bom[components]
        products = np.flatnonzero(bom.any(axis=0) & system.sells)
        bom, holding = bom[:, products], system.holding_costs[components]
        backlog = (system.shortage_costs if backlog_costs is None else backlog_costs)[products]
        scale = np.gcd.reduce(bom, axis=1)
        rows, row = np.unique(bom // scale[:, None], axis=0, return_inverse=True)
        if len(rows) > 1 or labels is not None:
            # Counting in a larger unit restricts the levels to its multiples. That loses nothing
            # only if there is one row.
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

    def __len__(self) -> int:
        return len(self.row)

    @cached_property
    def first_members(self) -> Array:
        """For each kit, the place of its first component among `components`."""
        return np.unique(self.kit, return_index=True)[1]

    @property
    def leaders(self) -> Array:
        """For each kit, the system's index of its first component, which stands for it."""
        return self.components[self.first_members]

    def rows_in(self, system: System) -> Array:
        """`rows`, with columns of zeros for the products that do not sell. For all kits in use."""
        rows = np.zeros((len(self.rows), len(system.products)), np.int64)
        rows[:, system.sells] = self.rows
        return rows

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

    def write_levels(self, levels: Array, into: Array) -> None:
        """Write the kits' `levels` into an array over the system's components."""
        into[self.components] = levels[self.kit] * self.scale

    @cached_property
    def dearest(self) -> Array:
        """The most that one more unit short in a row adds to the backlog LP: min c_i / a_ri."""
        return cost_per_unit(self.rows, self.costs)

    @property
    def window_usage(self) -> Array:
        """Each kit's mean usage over its window: μ·L."""
        return self.mean[self.row] * self.leads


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
