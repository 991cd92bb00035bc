"""The table `forecast`: what a planner knows of demand that no history shows."""

from collections.abc import Sequence
from datetime import date
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ato_gym.files.inputs import LoadedInputs, holds_tables
from ato_gym.files.options import Options
from ato_gym.importers import dates, measures
from ato_gym.importers.columns import Table
from ato_gym.importers.names import indices
from ato_gym.importers.source import Source, reading, sheet_names, sheets_of
from ato_gym.importers.time_units import TimeUnits
from ato_gym.validation import Array, suggestion

KINDS = ("demand_mean", "quantity", "extra", "factor")
# These two take the forecast's place, and the others change it.
_REPLACING = ("demand_mean", "quantity")
_MOST_FACTOR = 1000


class Statement(NamedTuple):
    """What one row says of these `products`, from the day `first` to the day `last`.

    | kind | `value` is |
    |---|---|
    | `demand_mean` | the mean demand in each period |
    | `quantity` | the demand in all those periods together |
    | `extra` | the same, on top of what is forecast |
    | `factor` | what the demand is multiplied by |
    """

    products: slice
    first: date
    last: date
    kind: str
    value: float


def statements_in(paths: Sequence[Path], inputs: LoadedInputs, options: Options) -> list[Statement]:
    """The rows of the table `forecast`, from the first of these folders and workbooks with one."""
    for sheets in (sheets_of(path, options.encoding) for path in paths if holds_tables(path)):
        if sheet_names("forecast", sheets):
            with reading(sheets, options, inputs.glossary) as source:
                return _read(source, inputs.system.products, inputs.period, dict(inputs.units))
    return []


def _read(
    source: Source, products: Sequence[str], period: str | None, units: dict[str, str]
) -> list[Statement]:
    table = source.table_if_ours("forecast")
    if table is None:
        return []
    if not any(kind in table for kind in KINDS):
        table.note_whole(f"it has none of {', '.join(KINDS)}, and is ignored")
        return []
    faults = len(source.problems)
    kinds, values = _kinds_and_values(table, TimeUnits([], period or "day", None, source.problems))
    index = _products(table, products, kinds)
    values *= np.where(kinds == "factor", 1, measures.factors(table, products, index, units))
    first, last = _days(table, kinds)
    if len(source.problems) > faults:
        return []
    statements = [
        Statement(
            slice(None) if i < 0 else slice(i, i + 1),
            date.fromordinal(int(begin)),
            date.fromordinal(int(end)),
            str(kind),
            float(value),
        )
        for i, begin, end, kind, value in zip(index, first, last, kinds, values, strict=True)
    ]
    _refuse_overlaps(table, statements, index)
    return statements


def _kinds_and_values(table: Table, time: TimeUnits) -> tuple[Array, Array]:
    given = [kind for kind in KINDS if kind in table]
    is_filled = np.array([~table.unstated(kind) for kind in given])
    table.refuse(is_filled.sum(axis=0) != 1, f"fill in exactly one of {', '.join(KINDS)}")
    columns = {kind: table.numbers(kind, "demand_mean", empty=0) for kind in given}
    if "demand_mean" in columns:
        columns["demand_mean"] = time.convert(table, "demand_mean", columns["demand_mean"])
    if "factor" in columns:
        remedy = f"the limit is {_MOST_FACTOR:,}, so state the demand itself"
        factors = columns["factor"]
        table.refuse(factors > _MOST_FACTOR, lambda row: f"factor is {factors[row]:g}; {remedy}")
    return np.array(given)[is_filled.argmax(axis=0)], np.sum(list(columns.values()), axis=0)


def _products(table: Table, products: Sequence[str], kinds: Array) -> Array:
    """Each row's product, or -1 for all."""
    names, is_blank = table.names("product", required=False), table.blank("product")
    index = indices(table, "product", products, table.problems)
    table.refuse(
        (index < 0) & ~is_blank,
        lambda row: f"unknown product {names[row]!r}; {suggestion(names[row], products)}",
    )
    table.refuse(is_blank & (kinds != "factor"), "product is empty; only a factor can be for all")
    return index


def _days(table: Table, kinds: Array) -> tuple[Array, Array]:
    """Each row's first and last day, as ordinals. A rate or a factor may have no end."""
    first, last = table.days("from"), table.days("to", dates.is_open_ended)
    has_no_end = table.mapped("to", dates.is_open_ended)
    remedy = "give the last day, since these units are spread over the days up to it"
    table.refuse(has_no_end & np.isin(kinds, ("quantity", "extra")), f"to is empty; {remedy}")
    table.refuse(last < first, "to is before from; give the first day and then the last")
    return first, np.where(has_no_end, date.max.toordinal(), last)


def _refuse_overlaps(table: Table, statements: list[Statement], index: Array) -> None:
    rows_of: dict[int, list[int]] = {}
    for row, statement in enumerate(statements):
        if statement.kind in _REPLACING:
            rows_of.setdefault(int(index[row]), []).append(row)
    overlaps = np.zeros(len(statements), bool)
    for rows in rows_of.values():
        rows.sort(key=lambda row: statements[row].first)
        for earlier, later in pairwise(rows):
            overlaps[later] |= statements[later].first <= statements[earlier].last
    table.refuse(overlaps, "another row states this product's demand on these days; keep one")
