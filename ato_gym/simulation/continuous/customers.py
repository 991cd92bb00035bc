"""Drawing customers one by one: an exponential gap, then a basket, then its geometric size."""

from typing import Any

import numpy as np

from ato_gym.model.system import System
from ato_gym.runtime.compiling import lean_kernel
from ato_gym.runtime.derived import per_system
from ato_gym.simulation.streams import (
    BASKET,
    PRODUCT,
    QUANTITY,
    cdf_and_guide,
    geometric,
    invert,
    lines_and_chances,
    uniform,
)
from ato_gym.validation import Array

# In ticks. A longer gap would overflow the clock.
_LONGEST_GAP = 2.0**61


@lean_kernel
def draw_customers(
    streams: Array, wanted: Array, ticks: Array, out: Array, mean_gap: float, tables: Any
) -> None:
    """For each `wanted` copy: the next customer's order into `out`, and `ticks` moved on to it."""
    cdf, guide, lines, success = tables
    for k in range(len(streams)):
        if not wanted[k]:
            continue
        gap = -np.log1p(-uniform(streams, k)) * mean_gap
        ticks[k] += max(1, int(min(0.5 + gap, _LONGEST_GAP)))
        for product in range(len(out)):
            out[product, k] = 0
        line = invert(uniform(streams, k), 0, len(guide), cdf, guide)
        basket = lines[line, BASKET]
        count, chance = 1, success[basket]
        if chance < 1.0:
            count = geometric(uniform(streams, k), np.log1p(-chance))
        while lines[line, BASKET] == basket:
            out[lines[line, PRODUCT], k] = count * lines[line, QUANTITY]
            line += 1


@per_system
def customer_tables(system: System) -> tuple[Array, ...]:
    """The cdf and guide that pick a basket's first line, the lines, and each basket's `success`."""
    baskets = system.demand.baskets
    lines, chances = lines_and_chances(baskets, baskets.weights)
    return *cdf_and_guide(chances), lines, np.append(baskets.success, 1.0)
