"""Units of measure, so that grams in one table are never added to kilograms in another.

An item is counted in one unit: the one that `components` or `products` states. Without that it is
the first that another table states, but single pieces for any multiple such as a dozen. A row in
another unit is converted by its own conversion factor, or else by the sizes below.
"""

import re
from collections.abc import Sequence

import numpy as np

from ato_gym.importers.cells import is_nothing
from ato_gym.importers.columns import Table
from ato_gym.importers.sheets import plain
from ato_gym.importers.vocabulary import PER_UNIT, PURCHASE_UNIT
from ato_gym.validation import Array

# For each dimension, the units' spellings and sizes.
_SIZES: dict[str, dict[str, float]] = {
    "count": {
        "ea each pc pcs pce piece pieces unit units u un no nos st stk stück item items": 1,
        "number numbers": 1,
        "pair pairs pr paar": 2,
        "dozen dozens doz dz dzn dutzend": 12,
        "hundred hundreds": 100,
        "gross": 144,
        "thousand thousands": 1000,
    },
    "mass": {
        "mg": 1e-3,
        "g gm gr gram grams gramm": 1,
        "kg kgs kilo kilogram kilograms": 1e3,
        "t tonne tonnes": 1e6,
        "lb lbs pound pounds": 453.59237,
        "oz ounce ounces": 28.349523125,
    },
    "volume": {
        "ml millilitre millilitres milliliter milliliters": 1,
        "cl": 10,
        "l ltr litre litres liter liters": 1e3,
    },
    "length": {
        "mm": 1,
        "cm": 10,
        "m metre metres meter meters": 1e3,
        "in inch inches": 25.4,
        "ft foot feet": 304.8,
        "yd yard yards": 914.4,
    },
}
_UNITS = {
    unit: (dimension, size)
    for dimension, sizes in _SIZES.items()
    for units, size in sizes.items()
    for unit in units.split()
}
# Such a unit says nothing of how many it holds.
_PACKAGES = re.compile(
    r"(?:box|bx|case|cs|carton|ctn|karton|pack|pk|pkg|package|packet|pallet|plt|bag|crate|tray"
    r"|reel|bundle)(?:e?s)?"
)
# As in "Box of 12", "12-pack", "BX12" and "25 kg", without spaces and signs.
_MULTIPLE = re.compile(
    rf"(?:{_PACKAGES.pattern}(?:of|x|à)?)?(?P<count>\d+(?:\.\d+)?)(?P<unit>[^\d.]*?)"
    rf"(?:{_PACKAGES.pattern})?"
)
_EACH = "each"
# The fields whose header may state their unit, in brackets.
_QUANTITIES = ("quantity", "open", "on_hand", "level")
_BRACKETED = re.compile(r"[(\[](?:in )?([^)\]]+)[)\]]")
# A package in these tables is no sign that the item is kept in packages.
_TRADED = ("orders", "customer_orders", "purchase_orders", "forecast", "components")
# A converted quantity that is this near to a whole number, relatively, is that number.
_ROUNDING = 1e-9


def stated_units(table: Table, items: Sequence[str]) -> dict[str, str]:
    """The units that `components` or `products` gives its `items`."""
    field = "stock_unit" if "stock_unit" in table else "unit"
    if field not in table or table.headers[field].name in PURCHASE_UNIT.split():
        return {}
    if field == "unit" and "conversion" in table:  # the unit that the factor converts from
        is_own = ~(np.abs(table.numbers_if_any("conversion") - 1) > 0)
        items = [item if own else "" for item, own in zip(items, is_own, strict=True)]
    pairs = zip(items, table.names(field, required=False), strict=True)
    return {item: unit for item, unit in pairs if item and not is_nothing(unit)}


def converted(quantities: Array, ratios: Array) -> Array:
    """The product of the two, without the rounding error that would leave 5.999... pieces."""
    exact = quantities * ratios
    return np.where(np.isclose(exact, np.round(exact), _ROUNDING, 0), np.round(exact), exact)


def factors(table: Table, items: Sequence[str], index: Array, units: dict[str, str]) -> Array:
    """What brings each row's quantity to the unit of its item, `items[index]`. -1 is no item.

    `units` holds each item's unit, and gains those that this table is the first to state.
    """
    _take_unit_from_header(table)
    conversions = _conversions(table)
    by_factor = ~np.isnan(conversions)
    ratios = np.where(by_factor, conversions, 1)
    # A factor leads to the row's stock unit, which may still not be the item's.
    for field, rows in (("stock_unit", index >= 0), ("unit", (index >= 0) & ~by_factor)):
        if field in table and (rows := rows & ~table.unstated(field)).any():
            sizes = _ratios(table, field, rows, items, index, units)
            applies = by_factor if field == "stock_unit" else rows
            ratios *= np.where(applies, sizes, 1)
    is_converted = (ratios != 1) & ~np.isnan(ratios) & (index >= 0)
    table.note(
        is_converted,
        lambda row: (
            f"1 {_unit_of(table, row)} is {ratios[row]:g} "
            f"{units.get(items[index[row]], _EACH)}, so it was converted"
        ),
        routine=table.kind != "components",
    )
    return np.where(is_converted, ratios, 1)


def _take_unit_from_header(table: Table) -> None:
    """As in "Qty (g)". Pieces say nothing, since exports head any quantity "Qty (units)"."""
    for header in [table.headers[field] for field in _QUANTITIES if field in table]:
        for unit in _BRACKETED.findall(header.text):
            dimension, size = _size_of(unit)
            is_unit = dimension in _SIZES or _PACKAGES.fullmatch(dimension)
            if "unit" not in table and is_unit and (dimension, size) != ("count", 1):
                table.add_constant("unit", unit, header)


def _unit_of(table: Table, row: int) -> str:
    names, codes = table.labels("unit") if "unit" in table else ([""], np.zeros(len(table), int))
    return f"{names[codes[row]]:.40}" or "unit of this row"


def _conversions(table: Table) -> Array:
    """Each row's own factor, or NaN. An export may write 0 for none."""
    has_both = "unit" in table and "stock_unit" in table
    differs = np.ones(len(table), bool)
    if has_both:
        own, base = (table.mapped(each, _spelt, object) for each in ("unit", "stock_unit"))
        differs = own != base
    if "conversion" in table and "unit" not in table:
        is_of_packaging = table.headers["conversion"].name in PER_UNIT.split()
        if is_of_packaging or table.kind in ("stock", "components", "levels"):
            table.ignore("conversion")
    if "conversion" in table:
        table.ignore("stock_quantity")
        stated = table.numbers("conversion", "amount", empty=0)
        if "unit" in table and table.headers["conversion"].name in PER_UNIT.split():
            differs &= ~table.mapped("unit", lambda unit: _size_of(str(unit)) == ("count", 1))
    elif has_both and "stock_quantity" in table and "quantity" in table:
        base, own = (table.numbers_if_any(each) for each in ("stock_quantity", "quantity"))
        stated = base / np.where(own != 0, own, np.nan)
    else:
        table.ignore("stock_quantity")
        stated = np.zeros(len(table))
    return np.where(differs & (stated > 0), stated, np.nan)


def _ratios(
    table: Table, field: str, rows: Array, items: Sequence[str], index: Array, units: dict[str, str]
) -> Array:
    """For these `rows`, the size of the unit in `field` over that of the item's unit."""
    names, codes = table.labels(field)
    # Each distinct (item, unit) is worked out once, in the order of its first row.
    pairs, first, same = np.unique(
        (index * len(names) + codes)[rows], return_index=True, return_inverse=True
    )
    sizes, is_assumed = np.full(len(pairs), np.nan), np.zeros(len(pairs), bool)
    for k in np.argsort(first).tolist():
        item, unit = items[pairs[k] // len(names)], names[pairs[k] % len(names)]
        dimension, size = _size_of(unit)
        is_traded = field == "unit" and table.kind in _TRADED
        if item not in units and not (is_traded and _PACKAGES.fullmatch(dimension)):
            is_multiple = field == "unit" and dimension == "count" and size != 1
            units[item] = _EACH if is_multiple else unit
            is_assumed[k] = is_multiple or (is_traded and dimension != "count")
        wanted, wanted_size = _size_of(units.get(item, _EACH))
        if dimension == wanted:
            sizes[k] = size / wanted_size
    ratios, assumed = np.ones(len(table)), np.zeros(len(table), bool)
    ratios[rows], assumed[rows] = sizes[same], is_assumed[same]
    home = "products" if "product" in table and "component" not in table else "components"

    def question(row: int) -> str:
        here, known = names[codes[row]], units.get(items[index[row]])
        if known is None:
            return (
                f"the unit is {here!r}; how many does that hold? Add a column conversion, or if "
                f"the item is always counted so, give it that unit in {home}"
            )
        return (
            f"the unit is {here!r} here and {known!r} elsewhere; count this item in one unit, or "
            "add a column conversion"
        )

    table.refuse(np.isnan(ratios), question)
    table.note(
        assumed,
        lambda row: (
            f"the unit is {names[codes[row]]!r}, and tables that state none are taken to count "
            f"in {units[items[index[row]]]!r}; if they do not, give it a unit in {home}"
        ),
    )
    return ratios


def _spelt(unit: object) -> str:
    return plain(str(unit))


def _size_of(unit: str) -> tuple[str, float]:
    """A unit's dimension and size. One that we do not know is a dimension of its own."""
    if plain(unit) in _UNITS:
        return _UNITS[plain(unit)]
    multiple = _MULTIPLE.fullmatch(re.sub(r"[^\w.]|\.(?!\d)", "", unit.casefold()))
    if multiple and (multiple["unit"] or _EACH) in _UNITS and not unit.strip().isdecimal():
        dimension, size = _UNITS[multiple["unit"] or _EACH]
        return dimension, size * float(multiple["count"])
    return plain(unit), 1
