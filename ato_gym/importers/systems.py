"""A system from tables: a folder of CSV files, or the sheets of a workbook."""

from collections.abc import Callable
from pathlib import Path

import numpy as np

from ato_gym.files.inputs import LoadedInputs
from ato_gym.files.options import Options
from ato_gym.files.structure import Component, Product, build
from ato_gym.files.versions import SYSTEM_VERSION, check_version
from ato_gym.importers import laws, measures, numbers, prices
from ato_gym.importers.bom import as_spares, read_lines
from ato_gym.importers.changing_demand import with_regimes, with_season
from ato_gym.importers.columns import Table
from ato_gym.importers.feature_columns import features_by_row
from ato_gym.importers.new_products import with_new_products
from ato_gym.importers.order_days import with_order_days
from ato_gym.importers.orders import read_history
from ato_gym.importers.sheets import plain
from ato_gym.importers.source import Source, reading, sheets_of
from ato_gym.importers.statuses import ruled_out
from ato_gym.importers.suppliers import (
    drop_lapsed_terms,
    keep_first_price_break,
    keep_one_supplier,
    suppliers_of,
)
from ato_gym.importers.time_units import TimeUnits
from ato_gym.importers.totals import drop_totals
from ato_gym.model.demand import Demand
from ato_gym.model.demand.order_lines import OrderLines
from ato_gym.model.newsvendor import rough_backlog_costs
from ato_gym.model.system import check_size
from ato_gym.validation import Array


def read_tables(path: Path, options: Options) -> LoadedInputs:
    """All that a folder or workbook says of a system, or one error that lists every problem."""
    with reading(sheets_of(path, options.encoding), options) as source:
        return _read(path, source)


def _read(path: Path, source: Source) -> LoadedInputs:
    problems, about = source.problems, _about(source.table("about"))
    component_table, product_table, bom_table = _required_tables(path, source)
    breaks = keep_first_price_break(component_table) if component_table else {}
    check_size(len(component_table or ()), len(product_table or ()))
    holder = _demand_holder(path, source, product_table, about)
    demand_table = source.table(holder) if holder in ("orders", "baskets") else product_table
    time = _time_units(path, source, about, holder, component_table, product_table, demand_table)

    units = _by_item(measures.stated_units, product_table, component_table)
    per_unit = _per_unit_of_terms(component_table, units) if component_table else np.zeros(0)
    unit_prices = prices.read_prices(component_table) / per_unit if component_table else np.zeros(0)
    targets = prices.service_targets(product_table) if product_table else np.zeros(0)
    components = (
        _components(component_table, unit_prices, per_unit, time) if component_table else []
    )
    components, order_days = with_order_days(component_table, components, time.period)
    products = _products(product_table, time) if product_table else []
    component_names, names = ([item.name for item in items] for items in (components, products))
    lines = read_lines(bom_table, source, component_names, names, units) if bom_table else []
    lines += as_spares(lines, component_names, products)
    demand, history, months = None, None, None
    if product_table and not holder:
        remedy = "add a column demand_mean, or a table orders"
        product_table.refuse_whole(f"there is no demand; {remedy}")
    elif product_table and demand_table is not None:
        with problems.catching(demand_table.place):
            demand, history = _demand(demand_table, product_table, source, names, time, units)
    for kind in ("season", "regimes"):
        if about.get(kind) == "ignored" and kind in source:
            problems.note(str(path), f"the table {kind} is ignored, as the table about says")
    if about.get("season") != "ignored" and (season := source.table("season")) is not None:
        with problems.catching(season.place):
            demand, months = with_season(demand, season, names, time.period, history)
    if about.get("regimes") != "ignored" and (regimes := _regimes_table(source)) is not None:
        if holder == "orders":
            regimes.refuse_whole(
                "regimes scale a stated demand, and not the table orders; remove one"
            )
        with problems.catching(regimes.place):
            demand = with_regimes(demand, regimes, source, names, about.get("regimes"))

    if component_table and product_table and bom_table:
        _check_currency(component_table, product_table)
    else:
        problems.stop_if_any()
    system, assemblies = build(components, products, lines, demand, problems)
    idle = np.flatnonzero(~system.bom.any(axis=1))
    problems.note_each(
        [(components[j].place, "this component is in no product") for j in idle], routine=True
    )
    splits = system.subunits / [component.subunits for component in components]
    return LoadedInputs(
        rough_backlog_costs(system, targets),
        assemblies,
        time.period,
        history,
        units,
        source.glossary,
        suppliers=suppliers_of(component_table) if component_table else (),
        prices=None if np.isnan(unit_prices).all() else unit_prices / splits,
        targets=None if np.isnan(targets).all() else targets,
        descriptions=_by_item(_descriptions, product_table, component_table),
        price_breaks={
            j: [(least * size, price / size) for least, price in breaks[name]]
            for j, (name, size) in enumerate(zip(component_names, per_unit * splits, strict=True))
            if name in breaks
        },
        order_days=order_days,
        months=months,
    )


def _regimes_table(source: Source) -> Table | None:
    """Without transitions beside it, a sheet of this name may be about something else."""
    if "transitions" not in source:
        return source.table_if_ours("regimes")
    if "regimes" not in source:
        source.problems.note("the table transitions is ignored", "there is no table regimes")
    return source.table("regimes")


def _required_tables(path: Path, source: Source) -> list[Table | None]:
    """Components, products and the bill of materials, the first two with a row for each item."""
    tables = {kind: source.table(kind) for kind in ("components", "products", "bom")}
    components, products, bom = tables.values()
    columns = [field for field in ("product", "component") if bom and field in bom]
    in_bom = [name for field in columns for name in bom.labels(field)[0]] if bom else []
    if components:
        drop_totals(components, "component", "holding_cost", in_bom)
        drop_lapsed_terms(components, source, in_bom)
        keep_one_supplier(components)
        prices.take_percentages_as_rates(components)
    if products:
        drop_totals(products, "product", "backlog_cost", in_bom)
        products.keep(~ruled_out(products, source))
    for kind, table in tables.items():
        if kind not in source:
            missing = f"{kind}.csv" if path.is_dir() else f"the sheet {kind}"
            source.problems.add(str(path), f"{missing} is missing; ato-gym init writes an example")
        elif table is not None and not len(table):
            table.refuse_whole("it has a header and no rows; add some")
    return [components, products, bom]


def _demand_holder(
    path: Path, source: Source, products: Table | None, about: dict[str, str]
) -> str:
    """The table that demand is read from: the one that `about` names, or the first that has any."""
    holders = [kind for kind in ("orders", "baskets") if kind in source]
    if products and "demand_mean" in products:
        holders.append("products")
    holder = about["demand"] if about.get("demand") in holders else next(iter(holders), "")
    if len(holders) > 1:
        all_of_them = " and ".join(holders)
        source.problems.note(
            str(path), f"{all_of_them} each hold demand; it is taken from {holder}"
        )
    if products and (holder == "baskets" or "demand_mean" not in products):
        products.ignore("demand_mean", "demand_sd")
    return holder


def _time_units(
    path: Path, source: Source, about: dict[str, str], holder: str, *tables: Table | None
) -> TimeUnits:
    asked = source.options.period
    implied = about.get("period") or (asked or "day" if holder == "orders" else None)
    if about.get("period") and asked not in (None, implied):
        source.problems.add(
            str(path), f"it was saved with the period {implied}; leave --period out"
        )
    timed = dict.fromkeys(table for table in tables if table is not None)
    apart = ("demand_mean", "demand_sd") if holder == "orders" else ()
    return TimeUnits(list(timed), asked, implied, source.problems, apart)


def _demand(
    table: Table,
    product_table: Table,
    source: Source,
    products: list[str],
    time: TimeUnits,
    units: dict[str, str],
) -> tuple[Demand | None, OrderLines | None]:
    if table.kind == "orders":
        history = read_history(table, source, products, time.period or "day", units)
        if history is None:
            return None, None
        return with_new_products(history.law(), product_table, time), history
    if table.kind == "baskets":
        return laws.from_baskets(table, products, time), None
    return laws.from_moments(table, time), None


def _about(table: Table | None) -> dict[str, str]:
    """What `save` notes beside its tables. Tables without it are of version 1."""
    if table is None:
        return {}
    about = dict(zip(table.names("key"), table.names("value"), strict=True))
    for key in about:
        if key != "regimes" and plain(key) in ("regime", "regimes", "observed", "hidden"):
            table.refuse_whole(f"unknown key {key!r}; write regimes, with the value seen or hidden")
    version = about.get("version", "1")
    check_version(table.place, int(version) if version.isdecimal() else version, SYSTEM_VERSION)
    Options(period=about.get("period"))  # refuses an unknown period
    return about


def _by_item(
    read: Callable[[Table, list[str]], dict[str, str]], *tables: Table | None
) -> dict[str, str]:
    """What `read` finds in the tables of items, given each row's name. A later table overrules."""
    found: dict[str, str] = {}
    for table in filter(None, tables):
        found |= read(table, table.names(table.kind.removesuffix("s"), required=False))
    return found


def _descriptions(table: Table, items: list[str]) -> dict[str, str]:
    if "description" not in table:
        return {}
    pairs = zip(items, table.names("description", required=False), strict=True)
    return {item: text for item, text in pairs if text}


def _per_unit_of_terms(table: Table, units: dict[str, str]) -> Array:
    """How many of a component's units are in the unit of its price, minimum, pack and capacity."""
    if not any(field in table for field in ("price", "minimum_order", "pack_size", "capacity")):
        return np.ones(len(table))
    names = table.names("component", required=False)
    return measures.factors(table, names, np.arange(len(table)), units)


def _components(
    table: Table, unit_prices: Array, per_unit: Array, time: TimeUnits
) -> list[Component]:
    leads = time.numbers(table, "lead_time")
    costs = prices.holding_costs(table, unit_prices, time)
    features = features_by_row(table, time, per_unit)
    subunits = table.numbers("subunits", empty=1) if "subunits" in table else np.ones(len(table))
    rows = zip(table.names("component"), leads, costs, features, subunits, strict=True)
    return [Component(table.where(k), *row) for k, row in enumerate(rows)]


def _products(table: Table, time: TimeUnits) -> list[Product]:
    """An empty backlog cost is 0, which `build` allows only for a product whose sales are lost.

    A product with a service target gets the cost 1, until the bill of materials gives a better one.
    """
    costs = np.zeros(len(table))
    if "backlog_cost" in table:
        may_be_empty = "lost_sale_cost" in table or "service_level" in table
        costs = time.numbers(table, "backlog_cost", empty=0 if may_be_empty else None)
    if "service_level" in table:
        costs = np.where(prices.needs_target(table), 1, costs)
    rows = zip(table.names("product"), costs, features_by_row(table, time), strict=True)
    return [Product(table.where(k), *row) for k, row in enumerate(rows)]


def _check_currency(components: Table, products: Table) -> None:
    cells = [
        cell
        for table in (components, products)
        for field in table.headers
        if field.endswith("_cost") or (field == "price" and "holding_cost" not in table)
        for cell in (table.headers[field].text, *table.cells(field))
    ]
    if len(signs := numbers.currencies(cells)) > 1:
        products.problems.add(
            f"{components.place} and {products.place}",
            f"costs are in {' and '.join(sorted(signs))}; use one currency",
        )
