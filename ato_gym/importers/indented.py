"""A bill of materials as a tree: a column of levels, and each item below its parent."""

import re
from collections.abc import Collection, Sequence

import numpy as np

from ato_gym.importers.cells import name_of
from ato_gym.importers.columns import Table
from ato_gym.validation import Array

# 2, ..2 or --2, and also 0.1, which is what a spreadsheet makes of .1.
_NUMBERED = re.compile(r"[.\s_*+>-]*(\d{1,3})|0[.,](1)", re.A)
_OUTLINE = re.compile(r"\d+(?:\.\d+)*\.?", re.A)
# The parent of a row at the top.
NO_PARENT = -1


def is_indented(table: Table, products: Collection[str]) -> bool:
    """Whether the levels give each row's parent.

    They do unless the column `product` names parents, which are products or sub-assemblies.
    """
    if "level" not in table or "product" not in table:
        return "level" in table
    parents, items = (table.names(field, required=False) for field in ("product", "component"))
    assemblies = {*products, *items}
    return not any(a in assemblies and a != b for a, b in zip(parents, items, strict=True))


def levels_of(table: Table) -> Array:
    """Each row's depth, or NaN. In an outline, 1.2.1 is at depth 3 and 0 is the top."""
    texts = [name_of(cell) for cell in table.column("level")]
    is_outline = any(_OUTLINE.fullmatch(text) and not _NUMBERED.fullmatch(text) for text in texts)

    def level(text: str) -> float:
        if is_outline and _OUTLINE.fullmatch(text):
            return len(text.strip(".").split(".")) - text.startswith("0")
        numbered = _NUMBERED.fullmatch(text)
        return int(numbered[1] or numbered[2]) if numbered else np.nan

    return np.array([level(text) for text in texts], float)


def parent_rows(table: Table) -> Array:
    """Each row's parent is the last row above it that is one level higher."""
    levels, cells = levels_of(table), table.column("level")
    remedy = "write 0 for a product, 1 for its parts, 2 for theirs"
    table.refuse(np.isnan(levels), lambda row: f"level is {name_of(cells[row])!r}; {remedy}")
    parents, path = np.full(len(table), NO_PARENT), list[int]()
    for row in np.flatnonzero(~np.isnan(levels)).tolist():
        while path and levels[path[-1]] >= levels[row]:
            path.pop()
        parents[row] = path[-1] if path else NO_PARENT
        path.append(row)
    skips = (parents != NO_PARENT) & (levels > levels[parents] + 1)
    table.refuse(skips, "the level is more than one below that of the row above; add its parent")
    return parents


def repeats(table: Table, parents: Array, items: Sequence[str], quantities: Array) -> Array:
    """The lines of a sub-assembly whose make-up has been given already, under another parent."""
    make_ups: dict[int, list[tuple[str, float]]] = {}
    for row in np.flatnonzero((parents != NO_PARENT) & (quantities > 0)).tolist():
        make_ups.setdefault(parents[row], []).append((items[row], float(f"{quantities[row]:.9g}")))
    first: dict[str, int] = {}
    again, differs = np.zeros((2, len(table)), bool)
    for row, make_up in make_ups.items():
        earlier = first.setdefault(items[row], row)
        again[row], differs[row] = earlier != row, sorted(make_up) != sorted(make_ups[earlier])
    remedy = "give each line's quantity for one unit of its parent, the same in each place"
    table.refuse(differs, f"this item has other lines here than further up; {remedy}")
    return again[parents] & (parents != NO_PARENT)
