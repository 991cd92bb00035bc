"""How much of a row's quantity is still open, or still usable."""

from typing import Any

import numpy as np

from ato_gym.importers import dates
from ato_gym.importers.cells import NO, YES, is_nothing, name_of
from ato_gym.importers.columns import Table
from ato_gym.importers.statuses import partly_done
from ato_gym.messages import counted
from ato_gym.validation import Array

# Each deduction is a column that holds a part of the row's quantity, or marks the whole row. Zeros
# and ones are quantities in the columns of what is done, and marks in the others.
_DONE = ("received", "shipped")
_DEDUCTIONS = (*_DONE, "cancelled", "closed", "blocked", "quarantined", "damaged")
# SAP ticks a deleted line with L, and a blocked one with S.
_SAP_MARKS = ("l", "s")
# Stock under such a header is net of what is blocked.
_USABLE = ("unrestricted", "available", "free")


def _drop_marked(table: Table) -> list[str]:
    """Leave out the rows that are ticked or dated as done or unfit.

    Returns the deductions that hold quantities instead.
    """
    if "open" in table and "quantity" in table and _holds_marks(table, "open"):
        _drop(table, "open", ~table.mapped("open", _is_ticked), "not ")
    quantities = []
    for field in (field for field in _DEDUCTIONS if field in table):
        if _holds_marks(table, field):
            _drop(table, field, table.mapped(field, _is_ticked), "")
        else:
            quantities.append(field)
    return quantities


def remainders(table: Table, field: str, kind: str | None) -> Array:
    """The rows' `field`, less what is done or unfit, or else what the column `open` says.

    This drops rows, so other columns are read after it. `kind` is as for `Table.numbers`.
    """
    deductions = _drop_marked(table)
    if field not in table or any(word in table.headers[field].name for word in _USABLE):
        table.ignore(*deductions)
        return table.numbers(field if field in table else "open", kind)
    whole = table.numbers(field, kind)
    gone = sum(
        (table.numbers(each, "amount", empty=0) for each in deductions), np.zeros(len(table))
    )
    left = np.where(whole > 0, np.maximum(whole - gone, 0), whole)
    if "open" in table and not _holds_marks(table, "open"):
        return np.where(table.unstated("open"), left, table.numbers("open", kind, empty=0))
    if (left < whole).any():
        names = " and ".join(repr(table.headers[each].text) for each in deductions)
        lines = counted(int((left < whole).sum()), "line")
        table.problems.note(
            table.place,
            f"{names} was taken off {table.headers[field].text!r} in {lines}",
            routine=True,
        )
    if table.kind != "orders" and not set(deductions) & set(_DONE):
        remedy = "add a column open"
        table.note(partly_done(table), f"this line is partly done, yet all of it counts; {remedy}")
    return left


def _holds_marks(table: Table, field: str) -> bool:
    """Whether the column holds only ticks or dates, and no quantities."""
    stated = [cell for cell in table.cells(field) if not is_nothing(cell)]
    if all(name_of(cell) in ("0", "1") for cell in stated):
        return field not in (*_DONE, "open") and "quantity" not in table.headers[field].name
    marks = YES + NO + _SAP_MARKS
    return all(name_of(cell).casefold() in marks or dates.is_date(cell) for cell in stated)


def _is_ticked(cell: Any) -> bool:
    return not is_nothing(cell) and name_of(cell).casefold() not in NO


def _drop(table: Table, field: str, rows: Array, negation: str) -> None:
    if rows.any():
        lines, mark = counted(int(rows.sum()), "line"), table.headers[field].text
        table.note_whole(f"left out {lines} {negation}marked as {mark!r}", routine=True)
        table.keep(~rows)
