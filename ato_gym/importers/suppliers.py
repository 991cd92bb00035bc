"""A component that has several rows: for its suppliers, their terms, and their price breaks."""

from collections.abc import Collection

import numpy as np

from ato_gym.importers.cells import NO, YES, name_of
from ato_gym.importers.columns import Table
from ato_gym.importers.names import meant
from ato_gym.importers.prices import read_prices
from ato_gym.importers.source import Source
from ato_gym.importers.statuses import ruled_out, validity
from ato_gym.messages import some
from ato_gym.validation import Array


def drop_lapsed_terms(table: Table, source: Source, in_bom: Collection[str]) -> None:
    """Leave out the rows that are inactive or not valid today.

    A part that the bill of materials names, and that has no other terms, keeps the last to end.
    """
    first, last = validity(table)
    today = source.options.today.toordinal()
    lapsed = ruled_out(table, source) | (first > today) | (last < today)
    if not lapsed.any():
        return
    names, codes = table.labels("component")
    needed = {*in_bom, *meant(in_bom, names, "", None).values()}
    is_kept = ~lapsed
    for code in np.setdiff1d(codes, codes[is_kept]).tolist():
        if names[code] in needed:
            rows = np.flatnonzero(codes == code)
            is_kept[rows[np.nan_to_num(last[rows], nan=np.inf).argmax()]] = True
    table.note(lapsed & is_kept, "these terms do not hold today, but are used for want of others")
    table.note(~is_kept, "these terms do not hold today, and were left out", routine=True)
    table.keep(is_kept)


def keep_first_price_break(table: Table) -> dict[str, list[tuple[float, float]]]:
    """Keep each component's row for the least quantity, and give its pairs (quantity, price).

    The quantities are in the column `price_break`, or else `minimum_order`.
    """
    field = "price_break" if "price_break" in table else "minimum_order"
    names, codes = table.labels("component")
    breaks, is_kept = {}, np.ones(len(table), bool)
    if field in table and "price" in table:
        least, prices = np.nan_to_num(table.numbers_if_any(field)), read_prices(table)
        for code in np.flatnonzero(np.bincount(codes) > 1).tolist():
            rows = np.flatnonzero(codes == code)
            rows = rows[np.argsort(least[rows], kind="stable")]
            if np.diff(least[rows]).all():  # or else they are repeats, and will be refused
                breaks[names[code]] = [(least[row], prices[row]) for row in rows]
                is_kept[rows[1:]] = False
    if breaks:
        table.note_whole(
            f"{some([*breaks])} has price breaks; they give an order's value, while the terms for "
            "the least quantity set its size",
            routine=True,
        )
        table.keep(is_kept)
    else:
        table.ignore("price_break")
    return breaks


def keep_one_supplier(table: Table) -> None:
    """Keep each component's preferred row, or else its first. The model has one supplier each."""
    if "supplier" not in table:
        table.ignore("preferred")
        return
    components, suppliers = table.labels("component")[1], table.names("supplier", required=False)
    chosen: dict[int, int] = {}
    for row in np.argsort(_ranks(table), kind="stable").tolist():
        chosen.setdefault(components[row], row)
    # A second row for the same supplier is a price break, or is left to be refused as a repeat.
    others = np.array(
        [suppliers[row] != suppliers[chosen[each]] for row, each in enumerate(components)], bool
    )
    remedy = "" if "preferred" in table else "; to choose, add a column preferred"

    def choice(row: int) -> str:
        first = suppliers[chosen[components[row]]]
        return f"this part is planned with the supplier {first!r}, not {suppliers[row]!r}{remedy}"

    table.note(others, choice, routine="preferred" in table)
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
