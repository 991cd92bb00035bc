"""Products that have a stated mean demand, and no sales in the order history."""

import numpy as np

from ato_gym.importers.columns import Table
from ato_gym.importers.time_units import TimeUnits
from ato_gym.messages import some
from ato_gym.model.demand import CompoundPoisson
from ato_gym.model.demand.baskets import Baskets
from ato_gym.validation import Array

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
    return CompoundPoisson.from_baskets(law.baskets.joined(Baskets.with_moments(mean, sd**2)))


def _stated(table: Table, field: str, time: TimeUnits) -> Array:
    """0 for a cell that holds no number, since it may belong to a product that has sold."""
    if field not in table:
        return np.zeros(len(table))
    return time.convert(table, field, np.nan_to_num(table.numbers_if_any(field)).clip(0))
