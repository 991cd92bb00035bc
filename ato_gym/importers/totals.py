"""Rows that add up other rows."""

import re
from collections.abc import Collection

import numpy as np

from ato_gym.importers.cells import TOTAL, name_of
from ato_gym.importers.columns import Table

# How a spreadsheet heads one item's subtotal: "frame Total", "Total frame" or "Total for frame".
_SUBTOTAL = re.compile(r"(.+?)\W+(?:sub-?)?total|(?:sub-?)?total(?: for)?\W+(.+)", re.I)


def drop_totals(table: Table, item: str, amount: str, known: Collection[str]) -> None:
    """Leave out the rows of totals. An item among the `known` ones may well be called Total.

    A row is a total in three cases:

    - its item has a name such as "Total" or "frame Total";
    - another of its cells says "Total", and it has no item, or an item that has other rows;
    - it has no item, and its amount is the sum of those above it.
    """
    items, known = set(table.labels(item)[0]), set(known)

    def is_total(cell: object) -> bool:
        name = name_of(cell)
        subtotal = _SUBTOTAL.fullmatch(name)
        of_an_item = subtotal is not None and (subtotal[1] or subtotal[2]) in items
        return name not in known and (bool(TOTAL.fullmatch(name)) or of_an_item)

    codes, unnamed = table.labels(item)[1], table.blank(item)
    has_other_rows = np.isin(codes, codes[~table.says_total]) & (table.kind != "bom")
    totals = table.mapped(item, is_total) | (table.says_total & (unnamed | has_other_rows))
    if amount in table and (unnamed & ~totals).any():
        amounts = table.numbers_if_any(amount)
        above = np.cumsum(np.where(totals | unnamed, 0, np.nan_to_num(amounts)))
        last_total = np.maximum.accumulate(np.where(totals | unnamed, above, 0))
        since = above - np.concatenate([[0], last_total[:-1]])
        totals |= unnamed & (np.isclose(amounts, above) | np.isclose(amounts, since))
    if totals.any():
        table.note(totals, "this row is a total, and was left out", routine=True)
        table.keep(~totals)
