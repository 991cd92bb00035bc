"""Linked components and products, in the order in which they form the axes of a table."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from ato_gym.model.system import System
from ato_gym.validation import Array


@dataclass(frozen=True, eq=False)
class Family:
    """Components that share no product with any others, and the selling products that use them.

    | field | meaning |
    |---|---|
    | `components` | their indices in the system, the longest pipeline first |
    | `groups` | the products that have an axis, in sets whose demands are independent |
    | `lone` | a lost product with independent demand, which needs no axis; or None |
    """

    system: System
    components: Array
    groups: list[Array]
    lone: int | None

    @classmethod
    def of(cls, system: System, components: Array) -> Self:
        """The family of these `components`, which `kits.families` gives."""
        products = np.flatnonzero(system.bom[components].any(axis=0) & system.sells)
        groups = [products[group] for group in system.demand.baskets.only(products).groups]
        candidates = [int(first) for first, *others in groups if system.loses[first] and not others]
        # The one with the most demand would have the longest axis.
        lone = max(candidates, key=lambda i: system.demand.mean[i], default=None)
        depths = (system.lead_times + system.longest_delays)[components]
        by_depth = components[np.argsort(-depths, kind="stable")]
        return cls(system, by_depth, [group for group in groups if group[0] != lone], lone)

    @cached_property
    def products(self) -> Array:
        """The products that have an axis, group by group."""
        return np.concatenate([np.zeros(0, np.int64), *self.groups])

    @property
    def axes(self) -> int:
        """How many axes a table has: one for each of `components`, then of `products`."""
        return len(self.components) + len(self.products)

    @cached_property
    def cycle(self) -> int:
        """After so many periods, the season and the family's order days repeat together."""
        every = self.system.order_every[self.components]
        return math.lcm(self.system.demand.cycle, *every.tolist())


class Cut(NamedTuple):
    """Where the axes of a family's tables end, and what happens there. Both are (axes,).

    `widths` are the most units of a component, on hand and on order together, and the most units
    that customers of a product can ask for. An axis that is `relaxed` lets its last entry stand
    for everything beyond it, so that no policy is made dearer. Any other is *restricted*: no
    order may pass its end, and customers who would are turned away at a high price.
    """

    widths: Array
    relaxed: Array
