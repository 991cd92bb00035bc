"""Any law of one period's demand, as a table."""

from __future__ import annotations

from numpy.typing import ArrayLike

from ato_gym.model.demand.baskets import Baskets
from ato_gym.model.demand.law import Demand, weighted_rows
from ato_gym.validation import Array


class Discrete(Demand):
    """Each period's demand is one row of `values`, drawn by `probabilities`. Periodic only."""

    parameters = ("values", "probabilities")
    values: Array
    probabilities: Array

    def __init__(self, values: ArrayLike, probabilities: ArrayLike) -> None:
        table, chances = weighted_rows("values", values, probabilities)
        baskets = Baskets.one_per_row(chances.copy(), table, poisson=False)
        super().__init__(baskets, values=table, probabilities=chances)
