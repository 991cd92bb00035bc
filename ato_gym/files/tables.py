"""A system as the tables that `importers` reads back."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from ato_gym.files.options import PERIODS
from ato_gym.files.spreadsheets import csv_bytes, write_workbook
from ato_gym.files.structure import FEATURE_FIELDS, features_of
from ato_gym.files.versions import version_for
from ato_gym.model.demand import Demand
from ato_gym.model.demand.compound import CompoundPoisson
from ato_gym.model.demand.geometric import GeometricPoisson
from ato_gym.model.demand.poisson import Poisson
from ato_gym.model.demand.seasonal import Seasonal
from ato_gym.model.system import System
from ato_gym.validation import Array


def write_tables(path: Path, suffix: str, tables: dict[str, list[Any]]) -> None:
    """As a workbook, or with no `suffix` as a new folder of CSV files."""
    if suffix:
        write_workbook(path, tables)
        return
    path.mkdir()
    for name, rows in tables.items():
        (path / f"{name}.csv").write_bytes(csv_bytes(rows))


def tables_of(system: System, period: str | None) -> dict[str, list[Any]]:
    """Each table's rows, with its header first. `period` is the name of the unit of time."""
    demand, component_names, product_names = system.demand, system.components, system.products
    demand = demand.law if isinstance(demand, Seasonal) else demand
    if type(demand) not in (Poisson, GeometricPoisson, CompoundPoisson):
        raise ValueError(f"tables have no form for {type(demand).__name__} demand")
    products: dict[str, Any] = {
        "product": product_names,
        "backlog_cost": system.backlog_costs.tolist(),
    }
    if isinstance(demand, Poisson | GeometricPoisson):
        products["demand_mean"] = demand.mean.tolist()
    if isinstance(demand, GeometricPoisson):
        products["demand_sd"] = demand.sd.tolist()
    components = zip(
        component_names, system.lead_times.tolist(), system.holding_costs.tolist(), strict=True
    )
    bom = [
        (product_names[i], component_names[j], int(system.bom[j, i]))
        for i, j in np.argwhere(system.bom.T)
    ]
    tables: dict[str, list[Any]] = {
        "components": [("component", "lead_time", "holding_cost"), *components],
        "products": [list(products), *zip(*products.values(), strict=True)],
        "bom": [("product", "component", "quantity"), *bom],
    }
    for name in ("components", "products"):
        tables[name] = _with_features(system, tables[name], of_product=name == "products")
    if (system.subunits > 1).any():
        rows = zip(tables["components"], ["subunits", *system.subunits.tolist()], strict=True)
        tables["components"] = [[*row, subunits] for row, subunits in rows]
    if isinstance(system.demand, Seasonal):
        tables["season"] = _season_rows(system.demand.factors, product_names)
    if "demand_mean" not in products:
        tables["baskets"] = [
            ("basket", "rate", "product", "quantity"),
            *_basket_rows(system, demand),
        ]
    source = "baskets" if "baskets" in tables else "products"
    about: list[Any] = [
        ("key", "value"),
        ("version", version_for(system)),
        ("demand", source),
    ]
    if period in PERIODS:
        about.append(("period", period))
    return tables | {"about": about}


def _with_features(system: System, rows: list[Any], *, of_product: bool) -> list[Any]:
    """A table of items, with a column for each feature that one of them has."""
    cells = [features_of(system, k, of_product=of_product) for k in range(len(rows) - 1)]
    fields = [field for field in FEATURE_FIELDS.values() if any(field in each for each in cells)]
    for each in cells:
        if "delays" in each:
            each["delays"] = " ".join(map(repr, each["delays"]))
    added: list[Any] = [fields, *([each.get(field) for field in fields] for each in cells)]
    return [[*row, *more] for row, more in zip(rows, added, strict=True)]


def _season_rows(factors: Array, products: tuple[str, ...]) -> list[Any]:
    if factors.ndim == 1:
        return [("period", "factor"), *enumerate(factors.tolist())]
    rows = ((phase, products[i], float(factor)) for (phase, i), factor in np.ndenumerate(factors))
    return [("period", "product", "factor"), *rows]


def _basket_rows(system: System, law: Demand) -> Iterator[tuple[int, float, str, int]]:
    """An empty basket keeps its rate by a line for 0 units of the first product."""
    baskets = law.baskets
    for k, rate in enumerate(baskets.weights.tolist()):
        lines = baskets.lines[baskets.starts[k] : baskets.starts[k + 1]].tolist()
        for _, product, quantity in lines or [(k, 0, 0)]:
            yield k + 1, rate, system.products[product], quantity
