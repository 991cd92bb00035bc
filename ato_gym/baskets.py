"""The kinds of order that customers place: the form in which every demand law is computed."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from ato_gym.usage import Usage
from ato_gym.validation import Array


@dataclass(frozen=True, eq=False)
class Baskets:
    """Basket `k` is its `lines` times a geometric number with success chance `success[k]`.

    With `poisson` it arrives at rate `weights[k]`. Without, each period brings one basket, and
    `weights` are probabilities. `lines` has rows (basket, product, quantity), in sorted order.
    """

    weights: Array
    success: Array
    lines: Array
    products: int
    poisson: bool = True

    @classmethod
    def single(cls, rates: Array, success: Array) -> "Baskets":
        """One basket per product."""
        index = np.arange(len(rates))
        return cls(rates, success, np.column_stack([index, index, np.ones_like(index)]), len(rates))

    @classmethod
    def of(cls, weights: Array, sizes: Array, *, poisson: bool) -> "Baskets":
        """One basket per row of `sizes`."""
        basket, product = np.nonzero(sizes)
        lines = np.column_stack([basket, product, sizes[basket, product]])
        return cls(weights, np.ones(len(weights)), lines, sizes.shape[1], poisson)

    def scaled(self, factor: float) -> "Baskets":
        return replace(self, weights=self.weights * factor)

    def only(self, products: Array) -> "Baskets":
        """The demand for these products alone, which are given in rising order."""
        lines = self.lines[np.isin(self.lines[:, 1], products)]
        kept = np.unique(lines[:, 0]) if self.poisson else np.arange(len(self.weights))
        basket, product = np.searchsorted(kept, lines[:, 0]), np.searchsorted(products, lines[:, 1])
        lines = np.column_stack([basket, product, lines[:, 2]])
        return Baskets(self.weights[kept], self.success[kept], lines, len(products), self.poisson)

    @cached_property
    def starts(self) -> Array:
        """Basket `k` owns `lines[starts[k]:starts[k + 1]]`."""
        return np.searchsorted(self.lines[:, 0], np.arange(len(self.weights) + 1))

    @cached_property
    def sizes(self) -> Any:
        """The sparse (baskets, products) table of quantities."""
        from scipy.sparse import csr_array

        shape = (len(self.weights), self.products)
        return csr_array((self.lines[:, 2], (self.lines[:, 0], self.lines[:, 1])), shape=shape)

    @cached_property
    def mean(self) -> Array:
        basket, product, quantity = self.lines.T
        return np.bincount(product, (self.weights / self.success)[basket] * quantity, self.products)

    @cached_property
    def variance(self) -> Array:
        basket, product, quantity = self.lines.T
        second = np.bincount(product, self._moments[basket] * quantity**2.0, self.products)
        return second if self.poisson else np.maximum(second - self.mean**2, 0)

    @property
    def _moments(self) -> Array:
        return self.weights * (2 - self.success) / self.success**2

    def times_covariance(self, rows: Array) -> Array:
        """`rows` (k, products) times the covariance matrix of one period's demand."""
        if self.poisson and np.diff(self.starts).max() <= 1:
            return rows * self.variance
        second = rows @ (self.sizes.T @ (self.sizes * self._moments[:, None]))
        return second if self.poisson else second - np.outer(rows @ self.mean, self.mean)

    def usage(self, row: Array) -> Usage:
        """The law of `row · demand`."""
        basket, product, quantity = self.lines.T
        sizes = np.bincount(basket, row[product] * quantity, len(self.weights))
        return Usage(self.weights, sizes, self.success, poisson=self.poisson)

    def sample(self, rng: np.random.Generator, count: int, duration: float = 1) -> Array:
        """`count` draws of the total demand over `duration`, as (count, products)."""
        orders = self.weights.sum() * duration
        few = orders < len(self.weights) / 4 and bool((self.success == 1).all())
        draw = self._by_order if few else self._by_kind
        step = max(1, int(2e6 / max(1, orders if few else len(self.weights))))
        total = np.empty((count, self.products), np.int64)
        for first in range(0, count, step):
            total[first : first + step] = draw(rng, min(step, count - first), duration)
        return total

    def _by_kind(self, rng: np.random.Generator, count: int, duration: float) -> Array:
        if self.poisson:
            orders = rng.poisson(self.weights * duration, (count, len(self.weights)))
        else:
            orders = rng.multinomial(round(duration), self.weights / self.weights.sum(), count)
        row, kind = np.nonzero((orders > 0) & (self.success < 1))
        orders[row, kind] += rng.negative_binomial(orders[row, kind], self.success[kind])
        return orders @ self.sizes

    def _by_order(self, rng: np.random.Generator, count: int, duration: float) -> Array:
        from scipy.sparse import csr_array

        rate = self.weights.sum()
        orders = rng.poisson(rate * duration, count) if self.poisson else round(duration)
        row = np.repeat(np.arange(count), orders)
        if not len(row):
            return np.zeros((count, self.products), np.int64)
        kind = rng.choice(len(self.weights), len(row), p=self.weights / rate)
        placed = csr_array((np.ones_like(row), (row, kind)), shape=(count, len(self.weights)))
        return (placed @ self.sizes).toarray()
