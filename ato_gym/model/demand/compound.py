"""Compound Poisson demand, whose orders may hold several products."""

from __future__ import annotations

from numpy.typing import ArrayLike

from ato_gym.model.demand.baskets import Baskets
from ato_gym.model.demand.law import Demand, weighted_rows
from ato_gym.validation import Array, frozen, numbers


class CompoundPoisson(Demand):
    """Customers at `rate`, each of whom orders one row of `sizes`, drawn by `probabilities`."""

    parameters = ("rate", "sizes", "probabilities")

    def __init__(self, rate: float, sizes: ArrayLike, probabilities: ArrayLike) -> None:
        table, chances = weighted_rows("sizes", sizes, probabilities)
        rates = numbers("rate", rate, 0) * chances
        super().__init__(Baskets.one_per_row(rates, table, poisson=True))

    @classmethod
    def from_baskets(cls, baskets: Baskets) -> CompoundPoisson:
        """For baskets of fixed size, so many that a full table of `sizes` would be too large."""
        law = cls.__new__(cls)
        Demand.__init__(law, baskets)
        return law

    @property
    def rate(self) -> float:
        """Customers per period."""
        return self.baskets.rate

    @property
    def sizes(self) -> Array:
        """One order vector per row."""
        return frozen(self.baskets.sizes.toarray())

    @property
    def probabilities(self) -> Array:
        """The chance of each row of `sizes`."""
        return frozen(self.baskets.weights / (self.rate or 1))

    def per(self, length: float) -> Demand:
        """Over `length` periods, the same orders come `length` times as often."""
        return self.from_baskets(self.baskets.scaled(length))
