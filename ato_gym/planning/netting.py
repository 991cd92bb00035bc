"""Stock of products and sub-assemblies, netted against what is needed, from the top down.

An item's net requirement is its gross requirement less its stock, and only that is passed on to
what it is made of. So a seat in stock spares a frame only for a product that takes a seat.
"""

from bisect import bisect_left
from collections.abc import Mapping

import numpy as np

from ato_gym.files.assemblies import Assemblies
from ato_gym.model.system import System
from ato_gym.validation import Array

# What sums of fractions may lack of a whole number.
ROUNDING = 1e-6


class Netting:
    """Nets requirements against `stock`: units of products and sub-assemblies, by name."""

    def __init__(self, system: System, assemblies: Assemblies, stock: Mapping[str, float]) -> None:
        self._system, self._assemblies, self._stock = system, assemblies, dict(stock)
        self._component = {name: j for j, name in enumerate(system.components)}
        self._place = {name: k for k, name in enumerate(assemblies)}

    def spared(self, wanted: Array) -> Array:
        """The whole units of components (n,) that the stock spares for `wanted` products (m,)."""
        if not self._stock:
            return np.zeros(len(self._component), np.int64)
        return self._net(dict(zip(self._system.products, wanted.tolist(), strict=True)))[0]

    def build(self, requested: Array, waiting: Array, on_hand: Array) -> Array:
        """How much of each product to build, dearest first. This uses up the assembled stock.

        Each gets what is `requested`, as far as the parts are there. Then the rest of those
        `waiting` are built if they can draw on sub-assemblies, which no other product could use.
        """
        built, parts = np.zeros_like(waiting), on_hand.copy()
        dearest_first = np.argsort(-self._system.unit_costs, kind="stable").tolist()
        for limits, needs_stock in ((np.minimum(requested, waiting), False), (waiting, True)):
            for i in (i for i in dearest_first if built[i] < limits[i]):
                units = self._most(i, int(limits[i] - built[i]), parts)
                spared, taken = self._net({self._system.products[i]: units})
                if taken or not needs_stock:
                    built[i] += units
                    parts -= units * self._system.bom[:, i] - spared
                    for name, each in taken.items():
                        self._stock[name] -= each
        return built

    def _most(self, product: int, limit: int, parts: Array) -> int:
        """The most units, up to `limit`, that the parts and the stock suffice for; by bisection."""
        name, column = self._system.products[product], self._system.bom[:, product]

        def lacks_parts(units: int) -> bool:
            return bool((units * column - self._net({name: units})[0] > parts).any())

        return bisect_left(range(1, limit + 1), True, key=lacks_parts)

    def _net(self, wanted: Mapping[str, float]) -> tuple[Array, dict[str, float]]:
        """The components that are spared, and what is taken from the stock."""
        # For each item: what would be required with no stock, and what is required.
        gross, net = dict(wanted), dict(wanted)
        spared, taken = np.zeros(len(self._component)), {}
        for name in self._below(wanted):
            if (from_stock := min(net[name], self._stock.get(name, 0))) > 0:
                taken[name] = from_stock
            to_make = net[name] - from_stock
            for child, quantity in self._assemblies[name].items():
                if child in self._component:
                    spared[self._component[child]] += quantity * (gross[name] - to_make)
                else:
                    gross[child] = gross.get(child, 0) + quantity * gross[name]
                    net[child] = net.get(child, 0) + quantity * to_make
        return np.floor(spared + ROUNDING).astype(np.int64), taken

    def _below(self, products: Mapping[str, float]) -> list[str]:
        """The `products` and their sub-assemblies, each after all its parents."""
        reached, frontier = set(products), list(products)
        while frontier:
            made_of = self._assemblies[frontier.pop()].keys() - self._component.keys() - reached
            reached |= made_of
            frontier += made_of
        return sorted(reached, key=self._place.__getitem__)
