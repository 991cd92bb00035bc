"""Poisson demand."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from ato_gym.model.demand.baskets import Baskets
from ato_gym.model.demand.law import Demand
from ato_gym.validation import Array, numbers


class Poisson(Demand):
    """Independent customers for single units, at one rate per product."""

    parameters = ("rates",)
    rates: Array

    def __init__(self, rates: ArrayLike) -> None:
        rates = numbers("rates", rates, 1)
        super().__init__(Baskets.one_per_product(rates.copy(), np.ones(len(rates))), rates=rates)

    def per(self, length: float) -> Demand:
        """Over `length` periods, the rates grow by that factor."""
        return Poisson(self.rates * length)
