"""Whether two systems are the same problem, and so have the same optimum.

They are if some order of one's components and products gives the other's numbers. Names do not
count, nor does the class that states the demand, nor the backlog cost of a customer who leaves.
"""

from collections import defaultdict
from itertools import permutations
from typing import Any

import numpy as np

from ato_gym.model.features import FEATURES, TERMS_SEASON_AND_LOSSES
from ato_gym.model.system import System
from ato_gym.validation import Array

# A system with any other feature is equivalent only to its equals.
_HANDLES = TERMS_SEASON_AND_LOSSES
# Costs and lead times are compared to so many digits, so that 0.1 + 0.2 is 0.3.
_DIGITS = 12
# Two demand laws are one if they differ in this share of the units at most. That lets an unbounded
# law be cut wherever its tail is negligible.
_STRAY_DEMAND = 1e-6


def are_equivalent(first: System, second: System) -> bool:
    """Every order of the products is tried, so one of the two must have few."""
    if (first.bom.shape, first.features) != (second.bom.shape, second.features):
        return False
    if first.features_beyond(_HANDLES):
        return first == second
    as_given = list(range(len(first.products)))
    items = _items(first, as_given)
    return any(
        _items(second, order) == items and _same_demand(first, second, order)
        for order in map(list, permutations(as_given))
    )


def _items(system: System, order: list[int]) -> tuple[list[str], list[str]]:
    """The numbers of each product in this `order`, and those of each component, sorted."""
    terms = [
        getattr(system, name)
        for name in system.features
        if name in FEATURES and not FEATURES[name].of_products
    ]
    products = zip(system.shortage_costs[order], system.loses[order], strict=True)
    columns = system.bom[:, order], system.lead_times, system.holding_costs, *terms
    return [*map(_as_text, products)], sorted(map(_as_text, zip(*columns, strict=True)))


def _as_text(value: Any) -> str:
    """A number, None, or nested lists of those."""
    if np.iterable(value):
        return f"({','.join(map(_as_text, value))})"
    return "none" if value is None else f"{float(value):.{_DIGITS}g}"


def _same_demand(first: System, second: System, order: list[int]) -> bool:
    """Whether each kind of order is as frequent in both, in every phase."""
    one, other = first.demand, second.demand
    if (one.cycle, one.baskets.poisson) != (other.cycle, other.baskets.poisson):
        return False
    excess: dict[str, Array] = defaultdict(lambda: np.zeros(one.cycle))
    for sign, law, products in ((1, one, sorted(order)), (-1, other, order)):
        sizes = law.baskets.sizes.toarray()[:, products]
        for size, success, rates in zip(
            sizes, law.baskets.success, law.rates_by_phase.T, strict=True
        ):
            mean_units = size.sum() / success
            excess[_as_text([*size, success])] += sign * rates * mean_units
    stray = sum(np.abs(units).mean() for units in excess.values())
    return bool(stray <= _STRAY_DEMAND * one.mean.sum())
