"""The columns and the table that go beyond the paper's model. An empty cell means none."""

import re
from typing import Any

import numpy as np

from ato_gym.files.structure import FEATURE_FIELDS, checked_delays
from ato_gym.importers import numbers
from ato_gym.importers.cells import is_nothing
from ato_gym.importers.columns import Table
from ato_gym.importers.time_units import TimeUnits
from ato_gym.model.demand import Demand, Seasonal
from ato_gym.validation import MAX_CYCLE, Array, suggestion

# Chances are parted by spaces or one of these signs, and by commas that are no decimal marks.
_BETWEEN_CHANCES = re.compile(r",?[\s;|/]+|(?<=%),|,(?=\d*\.)")


def features_by_row(table: Table, time: TimeUnits) -> list[dict[str, Any]]:
    """For each component or product, the arguments of `System` that its row gives."""
    rows: list[dict[str, Any]] = [{} for _ in range(len(table))]
    for argument, field in FEATURE_FIELDS.items():
        if field not in table:
            continue
        values: Any
        if field == "delays":
            _check_unit(table, field, time.period)
            values = [_chances(table, row, cell) for row, cell in enumerate(table.column(field))]
        elif field == "order_every":
            values = time.convert(table, field, table.numbers(field, empty=1)).tolist()
        else:
            if table.headers[field].unit:
                remedy = "it is for one order or unit and not for a time, so convert and rename it"
                table.refuse_whole(f"the column {table.headers[field].text!r}: {remedy}")
            values = table.numbers(field, empty=1).tolist()
        for row in np.flatnonzero(~table.unstated(field)):
            rows[row][argument] = values[row]
    return rows


def _check_unit(table: Table, field: str, period: str | None) -> None:
    header = table.headers[field]
    if header.unit and period and header.unit != period:
        table.refuse_whole(
            f"the column {header.text!r} is in {header.unit}s and the system in {period}s; "
            f"give it {period} by {period}",
        )


def _chances(table: Table, row: int, cell: Any) -> tuple[float, ...] | None:
    if is_nothing(cell):
        return None
    words = _BETWEEN_CHANCES.split(re.sub(r"\s+%", "%", str(cell)).strip("[]() "))
    parsed = numbers.parse([word.removesuffix("%") for word in words], None, True)
    if any(isinstance(chance, str) for chance in parsed):
        remedy = "give the chances of being 0, 1, 2, ... periods late, such as 0.8 0.15 0.05"
        table.refuse_row(row, f"delays is {str(cell)[:40]!r}; {remedy}")
        return None
    pairs = zip(parsed, words, strict=True)
    chances = [float(chance) / (100 if word.endswith("%") else 1) for chance, word in pairs]
    return checked_delays(table.where(row), chances, table.problems)


def with_season(
    law: Demand | None, table: Table, products: list[str], period: str | None
) -> Demand | None:
    """`law` under the factors of the table `season`, or None if any problem has been found.

    The table's periods count from 0 or from 1. A product that it does not name has no season.
    """
    _check_unit(table, "period", period)
    phases, factors = table.numbers("period", "units"), table.numbers("factor")
    if not len(table):
        table.refuse_whole("it has a header and no rows; add some, or remove the table")
    if table.problems or law is None:
        return None
    first = min(int(phases.min()), 1)
    phases = phases.astype(np.int64) - first
    if phases.max() >= MAX_CYCLE:
        table.refuse_row(phases.argmax(), f"a season has at most {MAX_CYCLE:,} periods")
        return None
    by_product = "product" in table and not table.blank("product").all()
    columns = _product_indices(table, products) if by_product else np.zeros(len(table), np.int64)
    if table.problems:
        return None
    filled, given = np.ones((2, phases.max() + 1, len(products) if by_product else 1))
    filled[phases, columns], given[:, columns] = factors, 0
    np.add.at(given, (phases, columns), 1)
    for phase, column in np.argwhere(given != 1)[:1].tolist():
        whose = f" for {products[column]}" if by_product else ""
        count = f"{given[phase, column]:g} factors{whose}"
        table.refuse_whole(f"period {phase + first} has {count}; give it one")
        return None
    return Seasonal(law, filled if by_product else filled[:, 0])


def _product_indices(table: Table, products: list[str]) -> Array:
    index, names = {name: i for i, name in enumerate(products)}, table.names("product")
    for name, row in dict(zip(names[::-1], range(len(names))[::-1], strict=True)).items():
        if name and name not in index:
            table.refuse_row(row, f"unknown product {name!r}; {suggestion(name, index)}")
    return np.array([index.get(name, 0) for name in names])
