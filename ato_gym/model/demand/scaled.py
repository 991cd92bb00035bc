"""What a season and regimes share: a steady law, with its arrival rates multiplied by factors."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from ato_gym.model.demand.baskets import Baskets
from ato_gym.model.demand.law import Demand
from ato_gym.validation import Array, frozen, numbers

# Rows of factors times kinds of order. Each such pair takes a few numbers.
_MOST_RATES = 20_000_000


class Scaled(Demand):
    """In each period one row of `factors` multiplies the rates of `law`. A subclass says which.

    `factors` is (rows,), or (rows, products) if each order is for one product. The `baskets` are
    those of the average period.
    """

    law: Demand
    factors: Array

    def _keep(self, law: Demand, factors: ArrayLike, row: str, most_rows: int, remedy: str) -> None:
        """Check and store the two arguments. `row` is what a row of factors stands for."""
        if not isinstance(law, Demand):
            raise ValueError(f"law is {law!r:.60}; give a steady law, such as Poisson([2, 3])")
        if isinstance(law, Scaled):
            raise ValueError(
                f"law is {law!r:.60}; give a steady law, such as Poisson([2, 3]), since demand has "
                "one season or one chain of regimes"
            )
        if not law.baskets.poisson:
            raise ValueError(
                f"{type(law).__name__} demand has no rates to scale; use Poisson, "
                "GeometricPoisson or CompoundPoisson"
            )
        table = numbers("factors", factors)
        _check_shape(table, law.baskets, row)
        most_rows = min(most_rows, _MOST_RATES // len(law.baskets.weights))
        if len(table) > most_rows:
            raise ValueError(
                f"factors has {len(table):,} {row}s, and the limit for this law is {most_rows:,}; "
                + remedy
            )
        vars(self).update(law=law, factors=frozen(table))

    def _scaled_rates(self) -> Array:
        """The baskets' rates times each row of factors, as (rows, baskets)."""
        baskets = self.law.baskets
        if self.factors.ndim == 1:
            return self.factors[:, None] * baskets.weights
        product = np.zeros(len(baskets.weights), np.int64)
        product[baskets.lines[:, 0]] = baskets.lines[:, 1]
        return self.factors[:, product] * baskets.weights

    def _scaled_means(self) -> Array:
        """The steady law's mean times each row of factors, as (rows, products)."""
        return self.factors.reshape(len(self.factors), -1) * self.law.mean

    def _set_average(self, rates: Array) -> None:
        super().__init__(replace(self.law.baskets, weights=rates))

    @property
    def average(self) -> Demand:
        """The steady law with the long-run average of the rates."""
        return Average(self.baskets)


class Average(Demand):
    """A steady law that has nothing but its baskets."""

    parameters = ()


def _check_shape(factors: Array, baskets: Baskets, row: str) -> None:
    if factors.shape[1:] not in ((), (baskets.products,)) or not factors.ndim or not len(factors):
        raise ValueError(
            f"factors has shape {factors.shape}; give ({row}s,) or ({row}s, {baskets.products})"
        )
    if factors.ndim == 2 and np.diff(baskets.starts).max() > 1:
        raise ValueError(
            "factors by product need a law whose orders are for one product each, and some of "
            f"these hold several; give one factor for each {row}"
        )
