"""A system's components, products and bill of materials as tables, for a notebook or pandas.

Each function takes the `arguments` that made the `System`, with only the features in force.
Columns are named as in a user's files.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ato_gym.frames import Table
from ato_gym.grids import Grid
from ato_gym.messages import printable
from ato_gym.model.features import FEATURES

Arguments = Mapping[str, Any]
# A bill of materials with more products is shown line by line, and not as a matrix.
_WIDEST_MATRIX = 12
# A law of demand is shown up to so many characters.
_LONGEST_LAW = 160


def components(arguments: Arguments) -> Table:
    """A row for each component."""
    columns = {
        "component": arguments["components"],
        "lead_time": arguments["lead_times"].tolist(),
        "holding_cost": arguments["holding_costs"].tolist(),
    }
    columns |= _features(arguments, of_products=False)
    if "subunits" in arguments:
        columns["subunits"] = arguments["subunits"].tolist()
    return [list(columns), *zip(*columns.values(), strict=True)]


def products(arguments: Arguments) -> Table:
    """A row for each product, with the mean and standard deviation of a period's demand."""
    demand = arguments["demand"]
    columns = {
        "product": arguments["products"],
        "backlog_cost": arguments["backlog_costs"].tolist(),
        "demand_mean": demand.mean.tolist(),
        "demand_sd": np.sqrt(demand.variance).tolist(),
    }
    columns |= _features(arguments, of_products=True)
    return [list(columns), *zip(*columns.values(), strict=True)]


def bom(arguments: Arguments) -> Table:
    """A row for each component of each product."""
    matrix = arguments["bom"]
    lines = [
        (arguments["products"][i], arguments["components"][j], int(matrix[j, i]))
        for i, j in zip(*matrix.T.nonzero(), strict=True)
    ]
    return [("product", "component", "quantity"), *lines]


TABLES = {"components": components, "products": products, "bom": bom}


def grids(arguments: Arguments) -> list[Grid]:
    """The three tables as text."""
    names, demand = arguments["components"], arguments["demand"]
    if len(arguments["products"]) > _WIDEST_MATRIX:
        materials = bom(arguments)
    else:
        rows = zip(names, arguments["bom"].tolist(), strict=True)
        materials = [("component", *arguments["products"]), *((name, *row) for name, row in rows)]
    captioned = {
        "Components": components(arguments),
        f"Products, under the demand {printable(repr(demand), _LONGEST_LAW)}": products(arguments),
        "Bill of materials: the units of each component in each product": materials,
    }
    return [
        Grid("", caption, list(header), [[*map(_text_of, row)] for row in rows])
        for caption, (header, *rows) in captioned.items()
    ]


def _features(arguments: Arguments, of_products: bool) -> dict[str, list[Any]]:
    given = {
        feature.column: arguments[name]
        for name, feature in FEATURES.items()
        if name in arguments and feature.of_products == of_products
    }
    return {
        column: entries.tolist() if isinstance(entries, np.ndarray) else list(entries)
        for column, entries in given.items()
    }


def _text_of(cell: Any) -> str:
    if isinstance(cell, tuple):  # the chances of delays
        return " ".join(map(_text_of, cell))
    if isinstance(cell, float):
        return f"{cell:,.6g}"
    return "" if cell is None else cell if isinstance(cell, str) else f"{cell:,}"
