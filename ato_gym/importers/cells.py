"""What one cell says: a name, yes or no, that its row is a total, or nothing."""

import re
import unicodedata
from typing import Any

YES = ("yes", "y", "true", "t", "1", "x", "ja", "wahr")
NO = ("no", "n", "false", "f", "0", "nein", "falsch")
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
    """Whether the cell is empty, or holds a word for that such as NULL."""
    return isinstance(cell, str) and cell.casefold() in _NOTHING


def name_of(cell: Any) -> str:
    """The cell as an item's name, so that a workbook's number 7.0 is the name 7."""
    if isinstance(cell, str):
        if cell.isascii() and cell[:1] != "'":  # as most of a history's million order numbers
            return cell
        return unicodedata.normalize("NFC", cell[1:] if _GUARDED.match(cell) else cell)
    return str(int(cell)) if isinstance(cell, float) and cell.is_integer() else str(cell)
