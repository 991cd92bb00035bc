"""Products that have a stated mean demand, and no sales in the order history."""

import numpy as np

from ato_gym.importers.columns import Table
from ato_gym.importers.time_units import TimeUnits
from ato_gym.messages import some
from ato_gym.model.demand import CompoundPoisson
from ato_gym.model.demand.baskets import Baskets
from ato_gym.validation import MAX_DEMAND, Array

_FIELDS = ("demand_mean", "demand_sd")


def with_new_products(law: CompoundPoisson, table: Table, time: TimeUnits) -> CompoundPoisson:
    """The history's `law`, with orders for each unsold product whose mean the `table` states."""
    mean, sd = (_stated(table, field, time) * (law.mean == 0) for field in _FIELDS)
    if "demand_mean" in table:
        table.note_unreadable("demand_mean", law.mean == 0, "it counts as 0")
    new = np.flatnonzero(mean > 0)
    if not len(new):
        table.ignore(*_FIELDS)
        return law
    names = table.names("product")
    table.note_whole(f"{some([names[i] for i in new])} sold nothing, so demand_mean is used there")
    rates, sizes = _orders_like(mean[new], sd[new])
    kinds, old = np.flatnonzero(rates > 0), law.baskets
    lines = np.column_stack(
        [len(old.weights) + np.arange(len(kinds)), np.tile(new, 2)[kinds], sizes[kinds]]
    )
    weights = np.append(old.weights, rates[kinds])
    baskets = Baskets(weights, np.ones(len(weights)), np.vstack([old.lines, lines]), old.products)
    return CompoundPoisson.from_baskets(baskets)


def _stated(table: Table, field: str, time: TimeUnits) -> Array:
    """0 for a cell that holds no number, since it may belong to a product that has sold."""
    if field not in table:
        return np.zeros(len(table))
    return time.convert(table, field, np.nan_to_num(table.numbers_if_any(field)).clip(0))


def _orders_like(mean: Array, sd: Array) -> tuple[Array, Array]:
    """The rates and sizes of two kinds of order for each product, which give these moments.

    The variance over the mean is the size of the order that the average unit comes in, so the units
    are split between the two whole sizes around that.
    """
    size = (sd**2 / mean).clip(1, MAX_DEMAND)
    smaller, in_larger = np.floor(size), size % 1
    sizes = np.append(smaller, smaller + 1)
    return np.append(mean * (1 - in_larger), mean * in_larger) / sizes, sizes.astype(np.int64)
