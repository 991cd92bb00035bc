"""The columns that go beyond the paper's model. An empty cell means none."""

import re
from typing import Any

import numpy as np

from ato_gym.files.structure import FEATURE_FIELDS, LOTS, checked_delays
from ato_gym.importers import numbers
from ato_gym.importers.cells import is_nothing
from ato_gym.importers.columns import Table
from ato_gym.importers.time_units import TimeUnits
from ato_gym.validation import Array

# Chances are parted by spaces or one of these signs, and by commas that are no decimal marks.
_BETWEEN_CHANCES = re.compile(r",?[\s;|/]+|(?<=%),|,(?=\d*\.)")


def features_by_row(
    table: Table, time: TimeUnits, per_unit: Array | float = 1
) -> list[dict[str, Any]]:
    """For each component or product, the arguments of `System` that its row gives.

    Lots are in units that hold `per_unit` of the item's own.
    """
    rows: list[dict[str, Any]] = [{} for _ in range(len(table))]
    if "pack_size" in table:
        table.respell("pack_size", _empty_if_zero)
    for argument, field in FEATURE_FIELDS.items():
        if field not in table:
            continue
        values: Any
        if field == "delays":
            check_unit(table, field, time.period)
            values = [_chances(table, row, cell) for row, cell in enumerate(table.column(field))]
        elif field == "order_every":
            values = time.convert(table, field, table.numbers(field, empty=1)).tolist()
        else:
            if table.headers[field].unit:
                remedy = "it is for one order or unit and not for a time, so convert and rename it"
                table.refuse_whole(f"the column {table.headers[field].text!r}: {remedy}")
            values = (
                table.numbers(field, empty=1) * (per_unit if argument in LOTS else 1)
            ).tolist()
        for row in np.flatnonzero(~table.unstated(field)):
            rows[row][argument] = values[row]
    return rows


def _empty_if_zero(cell: Any) -> Any:
    """An ERP system writes a pack size of 0 for none. A capacity of 0 may mean just that."""
    return "" if numbers.parse([cell], None, True) == [0] else cell


def check_unit(table: Table, field: str, period: str | None) -> None:
    """Refuse a column that counts other periods than the system does."""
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
