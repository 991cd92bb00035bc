"""Exports that give an order's own fields, such as its date and status, on its first line only."""

from collections.abc import Sequence

import numpy as np

from ato_gym.importers.columns import Table
from ato_gym.importers.headers import ORDER_FIELDS
from ato_gym.messages import some
from ato_gym.validation import Array

# The fields that may be an order's as a whole.
_OF_ORDERS = (
    *("date", "due", "status", "order_status", "delivery_status"),
    *("cancelled", "closed", "blocked", "active", "inactive"),
)
_OF_VERSIONS = ("active", "default")


def repeat_first_lines(table: Table) -> None:
    """Give the later lines of each order what only its first line says.

    Such a column is empty on every later line. But so is a column that ticks single lines, and
    happens to tick first ones. So the export must show that it is of this kind: by its headers, by
    a column that is filled on every first line, or by numbering first lines alone.
    """
    number = ORDER_FIELDS[table.kind]
    fields = [each for each in _OF_ORDERS if each in table and not table.headers[each].of_line]
    if number not in table or not any(table.blank(field).any() for field in fields):
        return
    firsts = _first_lines(table, number, fields)
    is_later = firsts != np.arange(len(table))
    on_first_only = [
        field
        for field in fields
        if table.blank(field)[is_later].all() and not table.blank(field)[firsts[is_later]].all()
    ]
    if not on_first_only:
        return
    headers = some([table.headers[field].text for field in on_first_only])
    if (
        any(header.of_line for header in table.headers.values())
        or any(not table.blank(field)[~is_later].any() for field in on_first_only)
        or table.blank(number)[is_later].any()
        or "order_status" in on_first_only
    ):
        for field in (*on_first_only, number):
            table.copy_from(field, firsts)
        table.note_whole(f"{headers} of an order's first line holds for all", routine=True)
    else:
        table.note_whole(
            f"{headers} is filled on first lines only, and is taken to be about that line; if it "
            "is about the whole order, fill it in on each line"
        )


def repeat_versions_first_lines(table: Table, parents: Sequence[str]) -> None:
    """In a bill of materials, ticks that stand on each version's first line only are for all."""
    versions = table.names("version", required=False) if "version" in table else [""] * len(table)
    first: dict[tuple[str, str], int] = {}
    keys = enumerate(zip(parents, versions, strict=True))
    firsts = np.array([first.setdefault(key, row) for row, key in keys], int)
    is_later = firsts != np.arange(len(table))
    for field in (field for field in _OF_VERSIONS if field in table):
        if (table.blank(field) == is_later).all():
            table.copy_from(field, firsts)


def _first_lines(table: Table, number: str, fields: list[str]) -> Array:
    """For each row, its order's first. A row with none of an order's fields goes on from above."""
    rows, is_unnumbered = np.arange(len(table)), table.blank(number)
    _, first_of_number, numbers = np.unique(
        table.labels(number)[1], return_index=True, return_inverse=True
    )
    goes_on = is_unnumbered & np.all([table.blank(field) for field in fields], axis=0)
    firsts = np.where(is_unnumbered, rows, first_of_number[numbers])
    above = np.maximum.accumulate(np.where(goes_on, 0, rows))
    return np.where(is_unnumbered[above], rows, firsts[above])
