"""A system from tables: a folder of CSV files, or the sheets of a workbook."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from ato_gym.baskets import Baskets
from ato_gym.demand import CompoundPoisson, Demand, GeometricPoisson, Poisson
from ato_gym.files import numerals
from ato_gym.files.documents import check_version
from ato_gym.files.history import History, read_history
from ato_gym.files.options import Options
from ato_gym.files.problems import Problems
from ato_gym.files.sheets import sheets_of
from ato_gym.files.structure import Component, Line, Product, build
from ato_gym.files.table import Table, find_table, sheet_name
from ato_gym.files.time_units import Clock
from ato_gym.system import System, check_size
from ato_gym.validation import Array, suggestion

VERSION = 1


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
    parts, goods, bom = tables.values()
    check_size(len(parts or ()), len(goods or ()))
    sources = [kind for kind in ("orders", "baskets") if sheet_name(kind, sheets)]
    sources += ["products"] * bool(goods and "demand_mean" in goods.headers)
    source = about["demand"] if about.get("demand") in sources else next(iter(sources), None)
    if len(sources) > 1:
        problems.note(
            str(path), f"{' and '.join(sources)} each hold demand; it is taken from {source}"
        )
    sales = (
        goods
        if source in ("products", None)
        else find_table(str(source), sheets, options, problems)
    )
    implied = about.get("period") or (options.period or "day" if source == "orders" else None)
    if about.get("period") and options.period not in (None, implied):
        problems.add(str(path), f"it was saved with the period {implied}; leave --period out")
    timed = [table for table in (parts, goods, sales) if table is not None]
    clock = Clock(list(dict.fromkeys(timed)), options.period, implied, problems)
    components = _components(parts, clock) if parts else []
    products = _products(goods, clock) if goods else []
    lines = _lines(bom) if bom else []
    demand, history = None, None
    if goods and source is None:
        problems.add(goods.place, "there is no demand; add a column demand_mean, or a table orders")
    elif goods and sales is not None:
        names = [product.name for product in products]
        with problems.catching(sales.place):
            if source == "orders":
                history = read_history(sales, names, clock.period or "day", problems)
            demand = (
                history.law() if history else _demand(str(source), sales, names, clock, problems)
            )
    if not (parts and goods and bom):
        problems.stop_if_any()
    _check_currency(parts, goods, problems)  # type: ignore[arg-type]
    system = build(components, products, lines, demand, problems)
    if len(idle := np.flatnonzero(~system.bom.any(axis=1))):
        others = f", nor are {len(idle) - 1} more" * (len(idle) > 1)
        problems.note(components[idle[0]].place, f"this component is in no product{others}")
    return Reading(system, history, clock.period)


def _about(table: Table | None) -> dict[str, str]:
    """What `save` notes beside its tables. Tables without it are of version 1."""
    if table is None:
        return {}
    about = dict(zip(table.names("key"), table.names("value"), strict=True))
    version = about.get("version", "1")
    check_version(table.place, int(version) if version.isdecimal() else version, VERSION)
    Options(period=about.get("period"))
    return about


def _timed(table: Table, field: str, clock: Clock) -> Array:
    return clock.convert(table, field, table.numbers(field))


def _components(table: Table, clock: Clock) -> list[Component]:
    columns = (_timed(table, field, clock) for field in ("lead_time", "holding_cost"))
    rows = zip(table.names("component"), *columns, strict=True)
    return [Component(table.where(k), *row) for k, row in enumerate(rows)]


def _products(table: Table, clock: Clock) -> list[Product]:
    rows = zip(table.names("product"), _timed(table, "backlog_cost", clock), strict=True)
    return [Product(table.where(k), *row) for k, row in enumerate(rows)]


def _lines(table: Table) -> list[Line]:
    columns = table.names("product"), table.names("component"), table.numbers("quantity")
    rows = enumerate(zip(*columns, strict=True))
    return [Line(table.where(k), *row) for k, row in rows if row[0] and row[1]]


def _demand(
    source: str, table: Table, names: list[str], clock: Clock, problems: Problems
) -> Demand | None:
    if source == "baskets":
        return _baskets(table, names, clock, problems)
    if source == "orders":
        return None
    mean = _timed(table, "demand_mean", clock)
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
    sd = clock.convert(table, "demand_sd", table.numbers("demand_sd", empty=0))
    sd[blank] = np.sqrt(mean[blank])
    for row in np.flatnonzero((mean == 0) & (sd > 0)):
        problems.add(
            table.where(row), f"demand_sd is {sd[row]:g}; it must be 0 where the mean is 0"
        )
        sd[row] = 0
    return None if np.isnan(mean + sd).any() else GeometricPoisson(mean, sd)


def _baskets(table: Table, names: list[str], clock: Clock, problems: Problems) -> Demand | None:
    index = {name: i for i, name in enumerate(names)}
    rates: dict[str, tuple[int, float]] = {}
    totals: dict[tuple[int, int], float] = {}
    columns = table.names("basket"), _timed(table, "rate", clock), table.names("product")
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
    return CompoundPoisson._from(Baskets(weights, np.ones(len(weights)), lines, len(names)))


def _check_currency(parts: Table, goods: Table, problems: Problems) -> None:
    costs = (parts, "holding_cost"), (goods, "backlog_cost")
    cells = [cell for own, field in costs for cell in (own.headers[field].text, *own.cells(field))]
    if len(signs := numerals.currencies(cells)) > 1:
        problems.add(
            f"{parts.place} and {goods.place}",
            f"costs are in {' and '.join(sorted(signs))}; use one currency",
        )
