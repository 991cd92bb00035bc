"""A component that has a row for each of its suppliers."""

import numpy as np

from ato_gym.importers.cells import NO, YES, name_of
from ato_gym.importers.columns import Table
from ato_gym.validation import Array


def keep_one_supplier(table: Table) -> None:
    """Keep each component's preferred row, or else its first. The model has one supplier each."""
    if "supplier" not in table:
        table.ignore("preferred")
        return
    components, suppliers = table.labels("component")[1], table.names("supplier", required=False)
    chosen: dict[int, int] = {}
    for row in np.argsort(_ranks(table), kind="stable").tolist():
        chosen.setdefault(components[row], row)
    # A second row for the same supplier is left to be refused as a repeat.
    others = np.array(
        [suppliers[row] != suppliers[chosen[each]] for row, each in enumerate(components)], bool
    )
    remedy = "" if "preferred" in table else "; to choose, add a column preferred"

    def choice(row: int) -> str:
        first = suppliers[chosen[components[row]]]
        return f"this part is planned with the supplier {first!r}, not {suppliers[row]!r}{remedy}"

    table.note(others, choice)
    table.keep(~others)
    if not others.any():
        table.ignore("preferred")


def suppliers_of(table: Table) -> tuple[str, ...]:
    """Each row's supplier, if the table names any."""
    return tuple(table.names("supplier", required=False)) if "supplier" in table else ()


def _ranks(table: Table) -> Array:
    """Lower is better: a tick, or the lowest number of a ranking."""
    if "preferred" not in table:
        return np.zeros(len(table))
    words = {name_of(cell).casefold() for cell in table.cells("preferred")}
    if words <= {"", *YES, *NO} and table.headers["preferred"].name not in ("priority", "rank"):
        return ~table.mapped("preferred", lambda cell: name_of(cell).casefold() in YES)
    return np.nan_to_num(table.numbers_if_any("preferred"), nan=np.inf)
