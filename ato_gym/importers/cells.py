"""What one cell says: a name, that its row is a total, or nothing."""

import re
import unicodedata
from typing import Any

TOTAL = re.compile(
    r"(?:(?:grand|overall|report) |sub[ -]?)?totals?\W*|sum\W*"
    r"|(?:gesamt)?(?:summe|ergebnis)|gesamt",
    re.I,
)
# The apostrophe that keeps a spreadsheet from running a name as a formula.
_GUARDED = re.compile(r"'+[=+\-@]")
# How exports write that there is no value.
_NOTHING = {"", "null", "\\n", "n/a", "none", "-", "--", "–", "—", "?"}


def is_nothing(cell: Any) -> bool:
    return isinstance(cell, str) and cell.casefold() in _NOTHING


def name_of(cell: Any) -> str:
    if isinstance(cell, str):
        if cell.isascii() and cell[:1] != "'":  # as most of a history's million order numbers
            return cell
        return unicodedata.normalize("NFC", cell[1:] if _GUARDED.match(cell) else cell)
    return str(int(cell)) if isinstance(cell, float) and cell.is_integer() else str(cell)
