"""Units of measure, so that grams in one table are never added to kilograms in another."""

from collections.abc import Sequence

import numpy as np

from ato_gym.importers.cells import is_nothing
from ato_gym.importers.columns import Table
from ato_gym.importers.sheets import plain
from ato_gym.validation import Array

# For each dimension, the units' spellings and sizes.
_SIZES: dict[str, dict[str, float]] = {
    "count": {
        "ea each pc pcs pce piece pieces unit units u un no nos st stk stück item items": 1,
        "dozen dozens doz dz": 12,
    },
    "mass": {
        "mg": 1e-3,
        "g gr gram grams": 1,
        "kg kgs kilo kilogram kilograms": 1e3,
        "t tonne tonnes": 1e6,
        "lb lbs pound pounds": 453.59237,
    },
    "volume": {"ml": 1, "cl": 10, "l ltr litre litres liter liters": 1e3},
    "length": {
        "mm": 1,
        "cm": 10,
        "m metre metres meter meters": 1e3,
        "in inch inches": 25.4,
        "ft foot feet": 304.8,
    },
}
_UNITS = {
    unit: (dimension, size)
    for dimension, sizes in _SIZES.items()
    for units, size in sizes.items()
    for unit in units.split()
}


def factors(table: Table, items: Sequence[str], units: dict[str, str]) -> Array:
    """What brings each row's quantity to its item's unit, the first that any table stated.

    `units` holds each item's unit, and gains those that this table is the first to state.
    """
    ratios = np.ones(len(table))
    if "unit" not in table:
        return ratios
    stated = table.names("unit", required=False)
    for row, (item, unit) in enumerate(zip(items, stated, strict=True)):
        if item and not is_nothing(unit):
            ratios[row] = _ratio(plain(unit), plain(units.setdefault(item, unit)))

    def both(row: int) -> str:
        return f"the unit is {stated[row]!r} here and {units[items[row]]!r} elsewhere"

    table.refuse(np.isnan(ratios), lambda row: f"{both(row)}; count this item in one unit")
    table.note((ratios != 1) & ~np.isnan(ratios), lambda row: f"{both(row)}, so it was converted")
    return ratios


def _ratio(unit: str, wanted: str) -> float:
    (dimension, size), (other, other_size) = (
        _UNITS.get(each, (each, 1)) for each in (unit, wanted)
    )
    return size / other_size if dimension == other else np.nan
