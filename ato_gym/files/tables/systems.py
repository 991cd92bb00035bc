"""A system from tables: a folder of CSV files, or the sheets of a workbook."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ato_gym.demand import CompoundPoisson, Demand, GeometricPoisson, Poisson, Seasonal
from ato_gym.demand.baskets import Baskets
from ato_gym.demand.history import History
from ato_gym.files.options import Options
from ato_gym.files.problems import Problems
from ato_gym.files.structure import Component, Line, Product, build
from ato_gym.files.tables import numbers
from ato_gym.files.tables.beyond import features_by_row, with_season
from ato_gym.files.tables.cells import sheets_of
from ato_gym.files.tables.columns import Table, find_table, sheet_name
from ato_gym.files.tables.orders import read_history
from ato_gym.files.tables.time_units import TimeUnits
from ato_gym.files.versions import check_version
from ato_gym.system import System, check_size
from ato_gym.validation import Array, suggestion

# Version 2 added the features. A system without any is written as version 1, for older releases.
VERSION = 2


class Reading(NamedTuple):
    """A system, with its order history and the name of its period where the files have them."""

    system: System
    history: History | None = None
    period: str | None = None


def read_tables(path: Path, options: Options) -> Reading:
    sheets, problems = sheets_of(path), Problems()
    about = _about(find_table("about", sheets, options, problems))
    tables = {
        kind: find_table(kind, sheets, options, problems)
        for kind in ("components", "products", "bom")
    }
    for kind, table in tables.items():
        if sheet_name(kind, sheets) is None:
            missing = f"{kind}.csv" if path.is_dir() else f"the sheet {kind}"
            problems.add(str(path), f"{missing} is missing; ato-gym init writes an example")
        elif table is not None and not len(table):
            problems.add(table.place, "it has a header and no rows; add some")
    component_table, product_table, bom_table = tables.values()
    check_size(len(component_table or ()), len(product_table or ()))

    source = _demand_source(path, sheets, product_table, about, problems)
    demand_table = product_table
    if source in ("orders", "baskets"):
        demand_table = find_table(source, sheets, options, problems)
    implied = about.get("period") or (options.period or "day" if source == "orders" else None)
    if about.get("period") and options.period not in (None, implied):
        problems.add(str(path), f"it was saved with the period {implied}; leave --period out")
    timed = [table for table in (component_table, product_table, demand_table) if table is not None]
    units = TimeUnits(list(dict.fromkeys(timed)), options.period, implied, problems)

    components = _components(component_table, units, problems) if component_table else []
    products = _products(product_table, units, problems) if product_table else []
    lines = _lines(bom_table) if bom_table else []
    demand: Demand | None = None
    history = None
    if product_table and not source:
        remedy = "add a column demand_mean, or a table orders"
        problems.add(product_table.place, f"there is no demand; {remedy}")
    elif product_table and demand_table is not None:
        names = [product.name for product in products]
        with problems.catching(demand_table.place):
            if source == "orders":
                history = read_history(demand_table, names, units.period or "day", problems)
                demand = history.law() if history else None
            elif source == "baskets":
                demand = _baskets(demand_table, names, units, problems)
            else:
                demand = _moments(demand_table, units, problems)
    if about.get("season") == "ignored" and sheet_name("season", sheets):
        problems.note(str(path), "the table season is ignored, as the table about says")
    elif (season := find_table("season", sheets, options, problems)) is not None:
        with problems.catching(season.place):
            names = [product.name for product in products]
            demand = with_season(demand, season, names, units.period, problems)
            if history is not None and isinstance(demand, Seasonal):
                demand = Seasonal.fitted(demand.law, demand.factors, len(history.series()))
    if component_table and product_table and bom_table:
        _check_currency(component_table, product_table, problems)
    else:
        problems.stop_if_any()
    system = build(components, products, lines, demand, problems)
    if len(idle := np.flatnonzero(~system.bom.any(axis=1))):
        others = f", nor are {len(idle) - 1} more" if len(idle) > 1 else ""
        problems.note(components[idle[0]].place, f"this component is in no product{others}")
    return Reading(system, history, units.period)


def _demand_source(
    path: Path,
    sheets: Mapping[str, Any],
    product_table: Table | None,
    about: dict[str, str],
    problems: Problems,
) -> str:
    """The table that demand is read from: the one that `about` names, or the first that has any."""
    sources = [kind for kind in ("orders", "baskets") if sheet_name(kind, sheets)]
    if product_table and "demand_mean" in product_table.headers:
        sources.append("products")
    source = about["demand"] if about.get("demand") in sources else next(iter(sources), "")
    if len(sources) > 1:
        holders = " and ".join(sources)
        problems.note(str(path), f"{holders} each hold demand; it is taken from {source}")
    return source


def _about(table: Table | None) -> dict[str, str]:
    """What `save` notes beside its tables. Tables without it are of version 1."""
    if table is None:
        return {}
    about = dict(zip(table.names("key"), table.names("value"), strict=True))
    version = about.get("version", "1")
    check_version(table.place, int(version) if version.isdecimal() else version, VERSION)
    Options(period=about.get("period"))
    return about


def _timed(table: Table, field: str, units: TimeUnits) -> Array:
    return units.convert(table, field, table.numbers(field))


def _components(table: Table, units: TimeUnits, problems: Problems) -> list[Component]:
    leads, costs = (_timed(table, field, units) for field in ("lead_time", "holding_cost"))
    features = features_by_row(table, units, problems)
    rows = zip(table.names("component"), leads, costs, features, strict=True)
    return [Component(table.where(k), *row) for k, row in enumerate(rows)]


def _products(table: Table, units: TimeUnits, problems: Problems) -> list[Product]:
    """Where sales are lost, an empty backlog cost is 0. A product that waits may not have that."""
    empty = 0 if "lost_sale_cost" in table.headers else None
    costs = units.convert(table, "backlog_cost", table.numbers("backlog_cost", empty=empty))
    rows = zip(table.names("product"), costs, features_by_row(table, units, problems), strict=True)
    return [Product(table.where(k), *row) for k, row in enumerate(rows)]


def _lines(table: Table) -> list[Line]:
    columns = table.names("product"), table.names("component"), table.numbers("quantity")
    rows = enumerate(zip(*columns, strict=True))
    return [Line(table.where(k), *row) for k, row in rows if row[0] and row[1]]


def _moments(table: Table, units: TimeUnits, problems: Problems) -> Demand | None:
    """Demand from each product's mean, and its standard deviation if that is given."""
    mean = _timed(table, "demand_mean", units)
    if "demand_sd" not in table.headers or table.blank("demand_sd").all():
        return None if np.isnan(mean).any() else Poisson(mean)
    if table.headers["demand_sd"].unit is None:
        unit = table.headers["demand_mean"].unit
        table.headers["demand_sd"] = table.headers["demand_sd"]._replace(unit=unit)
    blank = table.blank("demand_sd")
    if blank.any():
        problems.note(
            table.where(blank.argmax()),
            f"demand_sd is empty in {blank.sum()} rows, whose demand is taken as Poisson",
        )
    sd = units.convert(table, "demand_sd", table.numbers("demand_sd", empty=0))
    sd[blank] = np.sqrt(mean[blank])
    for row in np.flatnonzero((mean == 0) & (sd > 0)):
        problems.add(
            table.where(row), f"demand_sd is {sd[row]:g}; it must be 0 where the mean is 0"
        )
        sd[row] = 0
    return None if np.isnan(mean + sd).any() else GeometricPoisson(mean, sd)


def _baskets(table: Table, names: list[str], units: TimeUnits, problems: Problems) -> Demand | None:
    index = {name: i for i, name in enumerate(names)}
    # Each basket's number and rate, and the quantity of each (basket, product).
    rates: dict[str, tuple[int, float]] = {}
    totals: dict[tuple[int, int], float] = {}
    columns = table.names("basket"), _timed(table, "rate", units), table.names("product")
    for k, row in enumerate(zip(*columns, table.numbers("quantity"), strict=True)):
        basket, rate, product, quantity = row
        number, first = rates.setdefault(basket, (len(rates), rate))
        if abs(rate - first) > 0:
            problems.add(table.where(k), f"rate is {rate:g}, and {first:g} above; a basket has one")
        if product not in index:
            problems.add(
                table.where(k), f"unknown product {product!r}; {suggestion(product, index)}"
            )
        elif quantity > 0:
            totals[number, index[product]] = totals.get((number, index[product]), 0) + quantity
    if not totals:
        problems.add(table.place, "no basket holds a product; add one")
    if problems:
        return None
    lines = np.array(sorted((*key, total) for key, total in totals.items()), np.int64)
    weights = np.array([rate for _, rate in rates.values()])
    return CompoundPoisson.from_baskets(Baskets(weights, np.ones(len(weights)), lines, len(names)))


def _check_currency(components: Table, products: Table, problems: Problems) -> None:
    cells = [
        cell
        for table in (components, products)
        for field in table.headers
        if field.endswith("_cost")
        for cell in (table.headers[field].text, *table.cells(field))
    ]
    if len(signs := numbers.currencies(cells)) > 1:
        problems.add(
            f"{components.place} and {products.place}",
            f"costs are in {' and '.join(sorted(signs))}; use one currency",
        )
