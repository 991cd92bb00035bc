"""The tables that make demand change: `season`, or `regimes` with its `transitions`."""

import numpy as np

from ato_gym.importers.columns import Table
from ato_gym.importers.feature_columns import check_unit
from ato_gym.importers.source import Source
from ato_gym.model.demand import Demand, Regimes, Seasonal
from ato_gym.validation import MAX_CYCLE, MAX_REGIMES, SUM_TOLERANCE, Array, suggestion

# What the key `regimes` of the table `about` may say. Without it, regimes are seen.
_SEEN, _HIDDEN = "seen", "hidden"


def with_season(
    law: Demand | None, table: Table, products: list[str], period: str | None
) -> Demand | None:
    """`law` under the factors of the table `season`, or None if any problem has been found."""
    check_unit(table, "period", period)
    factors, _ = _factors(table, "period", products, MAX_CYCLE)
    return None if law is None or factors is None else Seasonal(law, factors)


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
