"""Samples of demand for the sampled bounds, by the quickest means."""

from collections.abc import Callable

import numpy as np

from ato_gym.model.demand import Baskets
from ato_gym.simulation.periodic.demand import draw_periods, quick_tables
from ato_gym.validation import Array

# The sum of the products' standard deviations up to which tables are quick to build.
_WIDEST_TABLES = 3e5

# Draws a number of independent pieces of demand of one length, as (draws, products).
Draw = Callable[[np.random.Generator, int, float], Array]


def quickest_draw(baskets: Baskets, usual_length: float) -> Draw:
    """A `Draw` that takes pieces of the `usual_length` from tables, unless those would be huge."""
    can_be_scaled = baskets.poisson or usual_length == 1
    if not can_be_scaled or np.sqrt(usual_length * baskets.variance).sum() > _WIDEST_TABLES:
        return baskets.sample
    tables = quick_tables(baskets.scaled(usual_length))

    def draw(rng: np.random.Generator, count: int, length: float) -> Array:
        if length != usual_length:
            return baskets.sample(rng, count, length)
        return draw_periods(rng, count, baskets.products, tables).T

    return draw
