"""A system as the tables that `importers` reads back."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ato_gym.files.options import PERIODS
from ato_gym.files.spreadsheets import csv_bytes, write_workbook
from ato_gym.files.structure import FEATURE_FIELDS, features_of
from ato_gym.files.versions import version_for
from ato_gym.model.demand import (
    CompoundPoisson,
    Demand,
    GeometricPoisson,
    Poisson,
    Regimes,
    Seasonal,
)
from ato_gym.model.demand.scaled import Scaled
from ato_gym.model.system import System
from ato_gym.validation import Array

Columns = dict[str, Sequence[Any]]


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
    demand = system.demand.law if isinstance(system.demand, Scaled) else system.demand
    if type(demand) not in (Poisson, GeometricPoisson, CompoundPoisson):
        raise ValueError(f"tables have no form for {type(demand).__name__} demand")
    components: Columns = {
        "component": system.components,
        "lead_time": system.lead_times.tolist(),
        "holding_cost": system.holding_costs.tolist(),
        **_feature_columns(system, of_product=False),
    }
    if (system.subunits > 1).any():
        components["subunits"] = system.subunits.tolist()
    products: Columns = {"product": system.products, "backlog_cost": system.backlog_costs.tolist()}
    if isinstance(demand, Poisson | GeometricPoisson):
        products["demand_mean"] = demand.mean.tolist()
    if isinstance(demand, GeometricPoisson):
        products["demand_sd"] = demand.sd.tolist()
    products |= _feature_columns(system, of_product=True)
    bom = [
        (system.products[i], system.components[j], int(system.bom[j, i]))
        for i, j in np.argwhere(system.bom.T)
    ]
    tables: dict[str, list[Any]] = {
        "components": [list(components), *zip(*components.values(), strict=True)],
        "products": [list(products), *zip(*products.values(), strict=True)],
        "bom": [("product", "component", "quantity"), *bom],
    }
    if isinstance(system.demand, Seasonal):
        tables["season"] = _factor_rows("period", system.demand.factors, system.products)
    if isinstance(system.demand, Regimes):
        tables["regimes"] = _factor_rows("regime", system.demand.factors, system.products)
        chances = np.ndenumerate(system.demand.transitions)
        moves = ((*pair, float(chance)) for pair, chance in chances if chance)
        tables["transitions"] = [("regime", "next", "chance"), *moves]
    if "demand_mean" not in products:
        tables["baskets"] = list(_basket_rows(system, demand))
    source = "baskets" if "baskets" in tables else "products"
    about: list[Any] = [("key", "value"), ("version", version_for(system)), ("demand", source)]
    if isinstance(system.demand, Regimes):
        about.append(("regimes", "seen" if system.demand.observed else "hidden"))
    if period in PERIODS:
        about.append(("period", period))
    return tables | {"about": about}


def _feature_columns(system: System, *, of_product: bool) -> Columns:
    """A column for each feature that some component, or some product, has."""
    items = system.products if of_product else system.components
    cells = [features_of(system, k, of_product=of_product) for k in range(len(items))]
    fields = [field for field in FEATURE_FIELDS.values() if any(field in each for each in cells)]
    for each in cells:
        if "delays" in each:
            each["delays"] = " ".join(map(repr, each["delays"]))
    return {field: [each.get(field) for each in cells] for field in fields}


def _factor_rows(field: str, factors: Array, products: tuple[str, ...]) -> list[Any]:
    if factors.ndim == 1:
        return [(field, "factor"), *enumerate(factors.tolist())]
    rows = ((phase, products[i], float(factor)) for (phase, i), factor in np.ndenumerate(factors))
    return [(field, "product", "factor"), *rows]


def _basket_rows(system: System, law: Demand) -> Iterator[tuple[Any, ...]]:
    """An empty basket keeps its rate by a line for 0 units of the first product."""
    yield "basket", "rate", "product", "quantity"
    baskets = law.baskets
    for k, rate in enumerate(baskets.weights.tolist()):
        lines = baskets.lines[baskets.starts[k] : baskets.starts[k + 1]].tolist()
        for _, product, quantity in lines or [(k, 0, 0)]:
            yield k + 1, rate, system.products[product], quantity
