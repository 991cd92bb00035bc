"""The tables that make demand change: `season`, or `regimes` with its `transitions`."""

from datetime import date

import numpy as np

from ato_gym.files.options import PERIODS
from ato_gym.importers.columns import Table
from ato_gym.importers.feature_columns import check_unit
from ato_gym.importers.sheets import plain
from ato_gym.importers.source import Source
from ato_gym.model.calendars import FIRST_MONDAY, MONTHS, MonthlySeason
from ato_gym.model.demand import Demand, Regimes, Seasonal
from ato_gym.model.demand.order_lines import OrderLines
from ato_gym.model.timeline import Timeline
from ato_gym.validation import MAX_CYCLE, MAX_REGIMES, SUM_TOLERANCE, Array, suggestion

# What the key `regimes` of the table `about` may say. Without it, regimes are seen.
_SEEN, _HIDDEN = "seen", "hidden"
_MONTH_KEYS = "jan feb mar apr may jun jul aug sep oct nov dec".split()  # noqa: SIM905
_MONTH_NUMBERS = {key: number for number, key in enumerate(_MONTH_KEYS, 1)}
_MONTH_NUMBERS |= {"mär": 3, "mai": 5, "okt": 10, "dez": 12}


def with_season(
    law: Demand | None,
    table: Table,
    products: list[str],
    period: str | None,
    history: OrderLines | None,
) -> tuple[Demand | None, MonthlySeason | None]:
    """`law` under the factors of the table `season`, or None if any problem has been found.

    With it come the season's dates, if it is by month. A law that was fitted to a `history` keeps
    its mean over that history.
    """
    is_named = _number_the_months(table)
    factors, first = _factors(table, "period", products, MAX_CYCLE)
    months = None
    if factors is not None and _is_by_month(table, factors, is_named, period, history):
        months = MonthlySeason(Timeline.of(history.first if history else FIRST_MONDAY, period))
        factors = months.by_phase(factors)
        note = f"its rows are the calendar's months, with January as {first}"
        table.note_whole(note, routine=first == 1)
    else:
        check_unit(table, "period", period)
    if law is None or factors is None or table.problems:
        return None, None
    if history is None:
        return Seasonal(law, factors), months
    return Seasonal.fitted(law, factors, range(max(int(history.length), 1))), months


def _number_the_months(table: Table) -> bool:
    """Put numbers for the names of months, if that is what the column `period` holds."""
    keys = {cell: _month_key(cell) for cell in table.cells("period")}
    if not keys or not set(keys.values()) <= _MONTH_NUMBERS.keys():
        return False
    table.respell("period", lambda cell: _MONTH_NUMBERS[keys[cell]])
    return True


def _month_key(cell: object) -> str:
    """A month's first three letters. A spreadsheet may have made a date of "Jan"."""
    return _MONTH_KEYS[cell.month - 1] if isinstance(cell, date) else plain(str(cell))[:3]


def _is_by_month(
    table: Table, factors: Array, is_named: bool, period: str | None, history: OrderLines | None
) -> bool:
    """Whether the rows are the calendar's months, in a system of days or weeks."""
    header, rows = table.headers["period"], len(factors)
    if period not in (None, *PERIODS):
        return False
    if is_named or (header.unit == "month" and period is not None):
        if rows != MONTHS:
            table.refuse_whole(f"it has factors for {rows} months; give each of the 12 one")
        return rows == MONTHS
    if rows != MONTHS or header.unit not in (None, "month"):
        return False
    if history is not None and _months_fit_better(factors, history, period):
        remedy = f"for a cycle of 12 {period}s, head the column {period}"
        table.note_whole(f"its 12 rows are taken to be months, as the sales suggest; {remedy}")
        return True
    if period is not None or header.unit:
        remedy = "for months among days, head the column month and give --period day"
        table.note_whole(f"it is read as a cycle of 12 {period or 'period'}s; {remedy}")
    return False


def _months_fit_better(factors: Array, history: OrderLines, period: str | None) -> bool:
    """Whether twelve `factors` leave less squared error in the sales as months than as a cycle."""
    sales = history.series()

    def error(by_phase: Array) -> float:
        shape = by_phase[np.arange(len(sales)) % len(by_phase)].reshape(len(sales), -1)
        scale = sales.sum(axis=0) / np.where(shape.any(axis=0), shape.sum(axis=0), 1)
        return float(((sales - scale * shape) ** 2).sum())

    months = MonthlySeason(Timeline.of(history.first, period))
    return len(sales) > 0 and error(months.by_phase(factors)) < error(factors)


def with_regimes(
    law: Demand | None, table: Table, source: Source, products: list[str], shown: str | None
) -> Demand | None:
    """`law` under the tables `regimes` and `transitions`, or None if any problem has been found.

    `shown` is what the table `about` says of them.
    """
    shown = (shown or _SEEN).lower()
    if shown not in (_SEEN, _HIDDEN):
        source.problems.add(
            "the table about", f"regimes is {shown!r:.40}; write {_SEEN} or {_HIDDEN}"
        )
    if "transitions" not in source:
        table.refuse_whole("add the table transitions, with the columns regime, next and chance")
    (factors, first), moves = (
        _factors(table, "regime", products, MAX_REGIMES),
        source.table("transitions"),
    )
    transitions = (
        None if factors is None or moves is None else _transitions(moves, first, len(factors))
    )
    if law is None or transitions is None or factors is None:
        return None
    return Regimes(law, factors, transitions, observed=shown == _SEEN)


def _factors(table: Table, field: str, products: list[str], most: int) -> tuple[Array | None, int]:
    """The factors by the column `field`, and whether that counts from 0 or from 1.

    A product that the table does not name has the factor 1 throughout.
    """
    rows, factors = table.numbers(field, "units"), table.numbers("factor")
    if not len(table):
        table.refuse_whole("it has a header and no rows; add some, or remove the table")
    if table.problems:
        return None, 0
    first = min(int(rows.min()), 1)
    rows = rows.astype(np.int64) - first
    if rows.max() >= most:
        table.refuse_row(rows.argmax(), f"the table {table.kind} has at most {most:,} {field}s")
        return None, first
    by_product = "product" in table and not table.blank("product").all()
    columns = _product_indices(table, products) if by_product else np.zeros(len(table), np.int64)
    if table.problems:
        return None, first
    filled, given = np.ones((2, rows.max() + 1, len(products) if by_product else 1))
    filled[rows, columns], given[:, columns] = factors, 0
    np.add.at(given, (rows, columns), 1)
    for row, column in np.argwhere(given != 1)[:1].tolist():
        whose = f" for {products[column]}" if by_product else ""
        count = f"{given[row, column]:g} factors{whose}"
        table.refuse_whole(f"{field} {row + first} has {count}; give it one")
        return None, first
    return filled if by_product else filled[:, 0], first


def _product_indices(table: Table, products: list[str]) -> Array:
    index, names = {name: i for i, name in enumerate(products)}, table.names("product")
    for name, row in dict(zip(names[::-1], range(len(names))[::-1], strict=True)).items():
        if name and name not in index:
            table.refuse_row(row, f"unknown product {name!r}; {suggestion(name, index)}")
    return np.array([index.get(name, 0) for name in names])


def _transitions(table: Table, first: int, regimes: int) -> Array | None:
    """A pair of regimes that has no row has no chance."""
    pairs = np.array([table.numbers(field, "units") for field in ("regime", "next")])
    chances, last = table.numbers("chance"), first + regimes - 1
    for named in pairs:
        _refuse_unknown(table, named, range(first, last + 1))
    if table.problems:
        return None
    cells = np.ravel_multi_index(tuple(pairs.astype(np.int64) - first), (regimes, regimes))
    is_repeated = ~np.isin(np.arange(len(cells)), np.unique(cells, return_index=True)[1])
    table.refuse(is_repeated, "these two regimes have a chance already; keep one row")
    transitions = np.bincount(cells, chances, regimes**2).reshape(regimes, regimes)
    for regime, total in enumerate(transitions.sum(axis=1), first):
        if abs(total - 1) > SUM_TOLERANCE:
            table.refuse_whole(
                f"the chances after regime {regime} sum to {total:g}; they must sum to 1"
            )
    return None if table.problems else transitions


def _refuse_unknown(table: Table, named: Array, known: range) -> None:
    remedy = f"the table regimes has those from {known[0]} to {known[-1]}"
    is_unknown = (named < known[0]) | (named > known[-1])
    table.refuse(is_unknown, lambda row: f"unknown regime {named[row]:g}; {remedy}")
