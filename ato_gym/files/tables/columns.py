"""A sheet with its header found, read column by column."""

import re
import unicodedata
from array import array
from collections.abc import Callable, Mapping
from contextlib import suppress
from itertools import islice
from typing import Any

import numpy as np

from ato_gym.files.options import Options
from ato_gym.files.problems import Problems
from ato_gym.files.structure import checked
from ato_gym.files.tables import dates, headers, numbers
from ato_gym.files.tables.cells import MAX_ROWS, Rows, Sheet, plain
from ato_gym.validation import Array

# The header may stand below this many rows of titles.
_TITLE_ROWS = 50
_MOST_COMPLAINTS = 1000
# The apostrophe that keeps a spreadsheet from running a name as a formula.
_GUARDED = re.compile(r"'+[=+\-@]")


class Table:
    """Each column is its distinct cells and a code per row, so a long file is parsed quickly."""

    def __init__(self, kind: str, sheet: Sheet, options: Options, problems: Problems) -> None:
        self.place, self._options, self._problems = sheet.place, options, problems
        self._separator, first, width, self.headers = _find_header(kind, sheet)
        self._name = next((name for name in ("component", "product") if name in self.headers), "")
        for field, header in self.headers.items():
            if header.tied:
                problems.add(
                    self.place, f"two columns could be {field}, such as {header.text!r}; keep one"
                )
            elif header.rivals:
                problems.note(
                    self.place, f"{field} is read from {header.text!r}, not {header.rivals[0]!r}"
                )
        self._read(islice(sheet.readings[self._separator](), first, None), width)

    def __len__(self) -> int:
        return len(self._rows)

    def _read(self, rows: Rows, width: int) -> None:
        # For each field: its column, a code for each distinct cell, and each row's code.
        columns: dict[str, tuple[int, dict[Any, int], array[int]]] = {
            field: (header.column, {}, array("i")) for field, header in self.headers.items()
        }
        row_numbers, readers = array("i"), list(columns.values())
        for number, row in rows:
            if number > MAX_ROWS:
                raise ValueError(f"{self.place} has over {MAX_ROWS:,} rows, the limit; keep fewer")
            if len(row) != width:
                if self._separator and "".join(row[width:]).strip():
                    remedy = f"put a value that contains {self._separator!r} in quotes"
                    self._problems.add(f"{self.place}, row {number}", f"too many cells; {remedy}")
                row = [*row, *[""] * (width - len(row))]
            row_numbers.append(number)
            for column, code_of, codes in readers:
                codes.append(code_of.setdefault(row[column], len(code_of)))
        self._rows: Array = np.array(row_numbers)
        self._codes: dict[str, Array] = {field: np.array(columns[field][2]) for field in columns}
        self._cells = {
            field: [cell.strip() if isinstance(cell, str) else cell for cell in code_of]
            for field, (_, code_of, _) in columns.items()
        }
        self.keep(np.any([~self.blank(field) for field in columns], axis=0))

    def keep(self, rows: Array) -> None:
        """Forget all rows but these."""
        self._rows = self._rows[rows]
        for field, codes in self._codes.items():
            used, self._codes[field] = np.unique(codes[rows], return_inverse=True)
            self._cells[field] = [self._cells[field][k] for k in used]

    def blank(self, field: str) -> Array:
        return np.array([cell == "" for cell in self._cells[field]], bool)[self._codes[field]]

    def cells(self, field: str) -> list[Any]:
        """The column's distinct cells."""
        return self._cells[field]

    def column(self, field: str) -> list[Any]:
        """Each row's cell."""
        return [self._cells[field][code] for code in self._codes[field]]

    def where(self, row: int | np.integer) -> str:
        """A row's place for a message, with the name of its item."""
        name = self._name and _name_of(self._cells[self._name][self._codes[self._name][row]])
        return f"{self.place}, row {self._rows[row]}" + (f" ({name:.60})" if name else "")

    def labels(self, field: str) -> tuple[list[str], Array]:
        """The distinct names, and each row's index among them."""
        index: dict[str, int] = {}
        same = [index.setdefault(_name_of(cell), len(index)) for cell in self._cells[field]]
        return list(index), np.array(same, int)[self._codes[field]]

    def names(self, field: str) -> list[str]:
        for row in np.flatnonzero(self.blank(field)):
            self._problems.add(self.where(row), f"{field} is empty; fill it in, or remove the row")
        names, codes = self.labels(field)
        return [names[code] for code in codes]

    def numbers(self, field: str, kind: str | None = "", empty: float | None = None) -> Array:
        """The column as floats, checked by the rule for `kind` unless that is None."""
        if self.headers[field].scaled:
            remedy = "give plain amounts, not percentages or multiples"
            self._problems.add(self.place, f"the column {self.headers[field].text!r}: {remedy}")
        parsed = numbers.parse(self._cells[field], self._options.decimal, self._separator == ",")
        if empty is not None:
            pairs = zip(self._cells[field], parsed, strict=True)
            parsed = [empty if cell == "" else value for cell, value in pairs]
        values = self._by_row(field, parsed)
        if kind is not None:
            distinct = np.unique(values).tolist()
            bad = [v for v in distinct if np.isnan(checked("", field, v, Problems(), kind))]
            for row in np.flatnonzero(np.isin(values, bad)):
                values[row] = checked(self.where(row), field, values[row], self._problems, kind)
        return values

    def days(self, field: str) -> Array:
        """The column as ordinals of days."""
        return self._by_row(field, dates.parse(self._cells[field], self._options.dates))

    def _by_row(self, field: str, parsed: list[float | str]) -> Array:
        """From a value or a complaint for each distinct cell, to a value or NaN for each row."""
        codes = self._codes[field]
        values = np.array([np.nan if isinstance(each, str) else each for each in parsed], float)[
            codes
        ]
        has_named_option = False
        for row in np.flatnonzero(np.isnan(values))[:_MOST_COMPLAINTS]:
            cell, reason = self._cells[field][codes[row]], str(parsed[codes[row]])
            # One option settles a whole column, so that is said once.
            names_option = "--" in reason
            if not (names_option and has_named_option):
                shown = "empty" if cell == "" else f"{str(cell)[:40]!r}"
                self._problems.add(self.where(row), f"{field} is {shown}; {reason}")
            has_named_option |= names_option
        return values


def find_table(
    kind: str, sheets: Mapping[str, Callable[[], Sheet]], options: Options, problems: Problems
) -> Table | None:
    """The table `kind`, if it is there. If it cannot be read, that is among the `problems`."""
    name = sheet_name(kind, sheets)
    if name is None:
        return None
    with problems.catching():
        return Table(kind, sheets[name](), options, problems)
    return None


def sheet_name(kind: str, sheets: Mapping[str, Any]) -> str | None:
    names = (plain(kind), *headers.OTHER_NAMES.get(kind, ()))
    return next((name for name in names if name in sheets), None)


def _find_header(kind: str, sheet: Sheet) -> tuple[str, int, int, dict[str, headers.Header]]:
    """The separator, the header's row number and width, and its fields."""
    required = [field for field in headers.TABLES[kind] if not field.endswith("?")]
    # For the error: the row that came nearest, by how many fields it has.
    most_fields, nearest_number, nearest_row, missing = -1, 0, list[Any](), required
    for separator, rows in sheet.readings.items():
        # Text that cannot be read with one separator may be with the next.
        with suppress(*([ValueError] if separator else [])):
            for number, row in islice(rows(), _TITLE_ROWS):
                fields = headers.match(kind, row)
                if all(field in fields for field in required):
                    return separator, number, len(row), fields
                if len(fields) > most_fields and any(row):
                    most_fields, nearest_number, nearest_row = len(fields), number, list(row)
                    missing = [field for field in required if field not in fields]
    seen = ", ".join(str(cell)[:30] for cell in nearest_row[:12] if cell != "")
    have = f"row {nearest_number} has {seen!r}" if seen else "it is empty"
    raise ValueError(
        f"{sheet.place}: no column is headed {' or '.join(missing)}; {have}; add or rename one"
    )


def _name_of(cell: Any) -> str:
    if isinstance(cell, str):
        return unicodedata.normalize("NFC", cell[1:] if _GUARDED.match(cell) else cell)
    return str(int(cell)) if isinstance(cell, float) and cell.is_integer() else str(cell)
