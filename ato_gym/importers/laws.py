"""A demand law from the columns of the table `products`, or from the table `baskets`."""

import numpy as np

from ato_gym.importers.columns import Table
from ato_gym.importers.time_units import TimeUnits
from ato_gym.model.demand import CompoundPoisson, Demand, GeometricPoisson, Poisson
from ato_gym.model.demand.baskets import Baskets
from ato_gym.validation import suggestion


def from_moments(table: Table, time: TimeUnits) -> Demand | None:
    """Demand from each product's mean, and its standard deviation if that is given."""
    mean = time.numbers(table, "demand_mean")
    if "demand_sd" not in table or table.blank("demand_sd").all():
        return None if np.isnan(mean).any() else Poisson(mean)
    blank = table.blank("demand_sd")
    if blank.any():
        table.problems.note(
            table.where(blank.argmax()),
            f"demand_sd is empty in {blank.sum()} rows, whose demand is taken as Poisson",
        )
    sd = time.convert(table, "demand_sd", table.numbers("demand_sd", empty=0))
    sd[blank] = np.sqrt(mean[blank])
    impossible, remedy = (mean == 0) & (sd > 0), "it must be 0 where the mean is 0"
    table.refuse(impossible, lambda row: f"demand_sd is {sd[row]:g}; {remedy}")
    sd[impossible] = 0
    return None if np.isnan(mean + sd).any() else GeometricPoisson(mean, sd)


def from_baskets(table: Table, names: list[str], time: TimeUnits) -> Demand | None:
    """Demand for the products of these `names`, from a row for each product in each basket."""
    index = {name: i for i, name in enumerate(names)}
    # Each basket's number and rate, and the quantity of each (basket, product).
    rates: dict[str, tuple[int, float]] = {}
    totals: dict[tuple[int, int], float] = {}
    columns = table.names("basket"), time.numbers(table, "rate"), table.names("product")
    for k, row in enumerate(zip(*columns, table.numbers("quantity"), strict=True)):
        basket, rate, product, quantity = row
        number, first = rates.setdefault(basket, (len(rates), rate))
        if abs(rate - first) > 0:
            table.refuse_row(k, f"rate is {rate:g}, and {first:g} above; a basket has one")
        if product not in index:
            table.refuse_row(k, f"unknown product {product!r}; {suggestion(product, index)}")
        elif quantity > 0:
            totals[number, index[product]] = totals.get((number, index[product]), 0) + quantity
    if not totals:
        table.refuse_whole("no basket holds a product; add one")
    if table.problems:
        return None
    lines = np.array(sorted((*key, total) for key, total in totals.items()), np.int64)
    weights = np.array([rate for _, rate in rates.values()])
    return CompoundPoisson.from_baskets(Baskets(weights, np.ones(len(weights)), lines, len(names)))
