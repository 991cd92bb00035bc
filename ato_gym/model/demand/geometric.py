"""Compound Poisson demand with geometric order sizes, also known as Pólya–Aeppli."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from ato_gym.model.demand.baskets import Baskets
from ato_gym.model.demand.law import Demand
from ato_gym.validation import Array, numbers, refuse

# The largest mean order size. A table of one order's size is about forty times as long.
_MAX_ORDER_SIZE = 2e5
# A variance this little above the mean is Poisson's, but for rounding.
_ROUNDING = 1e-12


class GeometricPoisson(Demand):
    """Independent products with this `mean` and `sd` per period, and geometric order sizes.

    Sizes are geometric on 1, 2, ... with success chance `q = 2 / (1 + sd² / mean)`, and orders
    come at rate `q·mean`. Where `sd² ≤ mean` demand is Poisson, the steadiest such law.
    """

    parameters = ("mean", "sd")
    sd: Array

    def __init__(self, mean: ArrayLike, sd: ArrayLike) -> None:
        mean, sd = numbers("mean", mean, 1), numbers("sd", sd, 1)
        if mean.shape != sd.shape:
            raise ValueError(f"mean has {len(mean)} entries and sd {len(sd)}; give one per product")
        refuse("sd", sd, (mean == 0) & (sd > 0), "it must be 0 where the mean is 0")
        remedy = f"that implies orders above {_MAX_ORDER_SIZE:g} units, so count in larger units"
        refuse("sd", sd, sd**2 > 2 * _MAX_ORDER_SIZE * mean, remedy)
        dispersion = sd**2 / np.where(mean > 0, mean, 1)
        success = np.where(dispersion > 1 + _ROUNDING, 2 / (1 + dispersion), 1.0)
        super().__init__(Baskets.one_per_product(success * mean, success), mean=mean, sd=sd)

    def per(self, length: float) -> Demand:
        """Over `length` periods, the mean and the variance both grow by that factor."""
        return GeometricPoisson(self.mean * length, self.sd * np.sqrt(length))
