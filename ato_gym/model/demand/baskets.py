"""The kinds of order that customers place: the form in which every demand law is computed.

Basket k has a vector of quantities s_k. An order of that kind is for G·s_k, where G is geometric on
1, 2, ... with success chance q_k, so E G = 1/q and E G² = (2 − q)/q². With weights w_k, one
period's demand has

    mean        μ = Σ w_k·E G_k·s_k
    covariance  Σ w_k·E G_k²·s_k·s_kᵀ,  less μ·μᵀ if each period brings exactly one order.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from ato_gym.model.demand.usage import Usage
from ato_gym.validation import MAX_DEMAND, Array

# Drawing order by order is quicker than kind by kind with this many kinds for each order.
_KINDS_PER_ORDER = 4
# How many random numbers are drawn at once, which limits the memory.
_BATCH = 2e6


@dataclass(frozen=True, eq=False)
class Baskets:
    """With `poisson`, basket k arrives at rate `weights[k]`.

    Without, each period brings one basket, and `weights` are probabilities. `lines` has rows
    (basket, product, quantity), in sorted order.
    """

    weights: Array
    success: Array
    lines: Array
    products: int
    poisson: bool = True

    @classmethod
    def one_per_product(cls, rates: Array, success: Array) -> "Baskets":
        """Independent products, each ordered in a geometric number of units."""
        index = np.arange(len(rates))
        return cls(rates, success, np.column_stack([index, index, np.ones_like(index)]), len(rates))

    @classmethod
    def one_per_row(cls, weights: Array, sizes: Array, *, poisson: bool) -> "Baskets":
        """Orders of fixed size, one kind for each row of `sizes` (baskets, products)."""
        basket, product = np.nonzero(sizes)
        lines = np.column_stack([basket, product, sizes[basket, product]])
        return cls(weights, np.ones(len(weights)), lines, sizes.shape[1], poisson)

    @classmethod
    def with_moments(cls, mean: Array, variance: Array) -> "Baskets":
        """Independent products with this mean and variance, or Poisson's where that is larger.

        The variance over the mean is the size of the order that the average unit comes in, so each
        product's units are split between orders of the two whole sizes around that.
        """
        size = (variance / np.where(mean > 0, mean, 1)).clip(1, MAX_DEMAND)
        smaller, in_larger = np.floor(size), size % 1
        sizes = np.append(smaller, smaller + 1).astype(np.int64)
        rates = np.append(mean * (1 - in_larger), mean * in_larger) / sizes
        kinds = np.flatnonzero(rates > 0)
        lines = np.column_stack([np.arange(len(kinds)), kinds % len(mean), sizes[kinds]])
        return cls(rates[kinds], np.ones(len(kinds)), lines, len(mean))

    def joined(self, other: "Baskets") -> "Baskets":
        """The Poisson orders of both."""
        lines = np.vstack([self.lines, other.lines + np.array([len(self.weights), 0, 0])])
        weights = np.append(self.weights, other.weights)
        return Baskets(weights, np.append(self.success, other.success), lines, self.products)

    def line_by_line(self) -> "Baskets":
        """Each line as a Poisson order of its own, so that the products are independent."""
        basket = self.lines[:, 0]
        lines = np.column_stack([np.arange(len(basket)), self.lines[:, 1:]])
        return Baskets(self.weights[basket], self.success[basket], lines, self.products)

    def scaled(self, factor: float) -> "Baskets":
        """The same kinds of order, each `factor` times as often."""
        return replace(self, weights=self.weights * factor)

    def only(self, products: Array) -> "Baskets":
        """The demand for these products alone, which are given in rising order."""
        lines = self.lines[np.isin(self.lines[:, 1], products)]
        kept = np.unique(lines[:, 0]) if self.poisson else np.arange(len(self.weights))
        basket, product = np.searchsorted(kept, lines[:, 0]), np.searchsorted(products, lines[:, 1])
        lines = np.column_stack([basket, product, lines[:, 2]])
        return Baskets(self.weights[kept], self.success[kept], lines, len(products), self.poisson)

    @property
    def definition(self) -> tuple[Any, ...]:
        """Every field, in a form that can be compared and hashed."""
        arrays = self.weights, self.success, self.lines
        return *(array.tobytes() for array in arrays), self.products, self.poisson

    @property
    def rate(self) -> float:
        """Orders per period."""
        return float(self.weights.sum())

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
    def groups(self) -> list[Array]:
        """The products, in sets whose demands are independent.

        Under Poisson arrivals, products are independent unless a chain of baskets links them.
        """
        products = np.arange(self.products)
        if not self.poisson:
            return [products]
        if np.diff(self.starts).max(initial=0) <= 1:
            return list(products[:, None])
        from scipy.sparse.csgraph import connected_components

        count, labels = connected_components(self.sizes.T @ self.sizes, directed=False)
        return [products[labels == label] for label in range(count)]

    @cached_property
    def mean(self) -> Array:
        """μ: each product's mean demand in one period."""
        basket, product, quantity = self.lines.T
        return np.bincount(product, (self.weights / self.success)[basket] * quantity, self.products)

    @cached_property
    def variance(self) -> Array:
        """The diagonal of the covariance: each product's variance in one period."""
        basket, product, quantity = self.lines.T
        second = np.bincount(product, self._second_moments[basket] * quantity**2.0, self.products)
        return second if self.poisson else np.maximum(second - self.mean**2, 0)

    @property
    def _second_moments(self) -> Array:
        """w·E G² by basket."""
        return self.weights * (2 - self.success) / self.success**2

    def times_covariance(self, rows: Array) -> Array:
        """`rows` (k, products) times the covariance matrix of one period's demand."""
        if self.poisson and np.diff(self.starts).max() <= 1:
            return rows * self.variance  # no order holds two products, so they are independent
        second = rows @ (self.sizes.T @ (self.sizes * self._second_moments[:, None]))
        return second if self.poisson else second - np.outer(rows @ self.mean, self.mean)

    def sd_of(self, rows: Array) -> Array:
        """The standard deviation of `row · demand` in one period, for each of `rows`."""
        return np.sqrt(np.maximum((self.times_covariance(rows) * rows).sum(axis=1), 0))

    def usage(self, row: Array) -> Usage:
        """The law of `row · demand`."""
        basket, product, quantity = self.lines.T
        sizes = np.bincount(basket, row[product] * quantity, len(self.weights))
        return Usage(self.weights, sizes, self.success, poisson=self.poisson)

    def sample(self, rng: np.random.Generator, count: int, duration: float = 1) -> Array:
        """`count` draws of the total demand over `duration`, as (count, products)."""
        orders, kinds = self.rate * duration, len(self.weights)
        by_order = orders < kinds / _KINDS_PER_ORDER and bool((self.success == 1).all())
        draw = self._by_order if by_order else self._by_kind
        step = max(1, int(_BATCH / max(1, orders if by_order else kinds)))
        total = np.empty((count, self.products), np.int64)
        for first in range(0, count, step):
            total[first : first + step] = draw(rng, min(step, count - first), duration)
        return total

    def _by_kind(self, rng: np.random.Generator, count: int, duration: float) -> Array:
        if self.poisson:
            orders = rng.poisson(self.weights * duration, (count, len(self.weights)))
        else:
            orders = rng.multinomial(round(duration), self.weights / self.rate, count)
        # A sum of N geometric numbers is N plus a negative binomial one.
        draw, kind = np.nonzero((orders > 0) & (self.success < 1))
        orders[draw, kind] += rng.negative_binomial(orders[draw, kind], self.success[kind])
        return orders @ self.sizes

    def _by_order(self, rng: np.random.Generator, count: int, duration: float) -> Array:
        from scipy.sparse import csr_array

        orders = rng.poisson(self.rate * duration, count) if self.poisson else round(duration)
        draw = np.repeat(np.arange(count), orders)
        if not len(draw):
            return np.zeros((count, self.products), np.int64)
        kind = rng.choice(len(self.weights), len(draw), p=self.weights / self.rate)
        placed = csr_array((np.ones_like(draw), (draw, kind)), shape=(count, len(self.weights)))
        return (placed @ self.sizes).toarray()
