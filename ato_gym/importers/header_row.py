"""Which row of a sheet is its header, and which sign separates its cells."""

from collections.abc import Mapping
from contextlib import suppress
from itertools import islice

from ato_gym.importers import headers
from ato_gym.importers.sheets import Rows, Sheet

HOW_TO_NAME = "say which in a table columns (header, field)"
# The header may stand below this many rows of titles.
_TITLE_ROWS = 50


class NoHeader(ValueError):
    """No row has the columns that the table needs."""


def find_header(
    kind: str, sheet: Sheet, named: Mapping[str, str]
) -> tuple[str, int, list[str], dict[str, headers.Header]]:
    """The separator, the header's row number and texts, and its fields."""
    # For the error: the row that came nearest, by how many fields and then cells it has.
    nearest = (-1, 0), 0, list[str](), headers.missing(kind, {})
    for separator, rows in sheet.readings.items():
        # Text that cannot be read with one separator may be with the next.
        with suppress(*([ValueError] if separator else [])):
            for number, row in islice(rows(), _TITLE_ROWS):
                fields, texts = headers.match(kind, row, named), [str(c).strip() for c in row]
                if not (missing := headers.missing(kind, fields)):
                    if empty := _empty_among_tied(fields, texts, islice(rows(), number, None)):
                        filled = ["" if k in empty else text for k, text in enumerate(texts)]
                        fields = headers.match(kind, filled, named)
                    return separator, number, texts, fields
                nearness = len(fields), sum(map(bool, texts))
                if nearness > nearest[0] and any(texts):
                    nearest = nearness, number, texts, missing
    _, number, texts, missing = nearest
    fields = headers.match(kind, texts, named)
    taken = [header.text for header in fields.values()]
    spare = [text for text in texts if text and text not in taken]
    seen = ", ".join(text[:30] for text in texts[:12] if text)
    have = f"row {number} has {seen!r}" if seen else "it is empty"
    remedy = "add or rename one"
    if spare and kind != "columns":
        line = f"{headers.likeliest(kind, missing[0], spare)[:30]},{missing[0]}"
        remedy += f", or {HOW_TO_NAME}: columns.csv with the lines 'header,field' and {line!r}"
    raise NoHeader(f"{sheet.place}: no column is headed {' or '.join(missing)}; {have}; {remedy}")


def _empty_among_tied(
    fields: Mapping[str, headers.Header], texts: list[str], rows: Rows
) -> set[int]:
    """The columns that tie with another for a field, and are empty where that one is not."""
    ties = [
        {k for k, text in enumerate(texts) if text in (header.text, *header.rivals)}
        for header in fields.values()
        if header.tied
    ]
    empty = set().union(*ties)
    for _, row in rows:
        empty = {k for k in empty if k >= len(row) or not str(row[k]).strip()}
        if not empty:
            break
    return {k for columns in ties if columns - empty for k in columns & empty}
