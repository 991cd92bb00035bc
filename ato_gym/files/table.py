"""A sheet with its header found, read column by column."""

import re
import unicodedata
from array import array
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from itertools import islice
from typing import Any

import numpy as np

from ato_gym.files import dates, headers, numerals
from ato_gym.files.options import Options
from ato_gym.files.problems import Problems
from ato_gym.files.sheets import MAX_ROWS, Rows, Sheet, plain
from ato_gym.files.structure import checked
from ato_gym.validation import Array

_TITLE_ROWS = 50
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
        columns: list[Any] = [(own.column, {}, array("i")) for own in self.headers.values()]
        self._rows = array("i")
        for number, row in rows:
            if number > MAX_ROWS:
                raise ValueError(f"{self.place} has over {MAX_ROWS:,} rows, the limit; keep fewer")
            if len(row) != width:
                if self._separator and "".join(row[width:]).strip():
                    remedy = f"put a value that contains {self._separator!r} in quotes"
                    self._problems.add(f"{self.place}, row {number}", f"too many cells; {remedy}")
                row = [*row, *[""] * (width - len(row))]
            self._rows.append(number)
            for index, known, codes in columns:
                codes.append(known.setdefault(row[index], len(known)))
        self._cells = {
            field: [cell.strip() if isinstance(cell, str) else cell for cell in known]
            for field, (_, known, _) in zip(self.headers, columns, strict=True)
        }
        codes = {field: np.array(own[2]) for field, own in zip(self.headers, columns, strict=True)}
        self._codes, self._rows = codes, np.array(self._rows)  # type: ignore[assignment]
        self.keep(np.any([~self.blank(field) for field in codes], axis=0))

    def keep(self, rows: Array) -> None:
        """Forget all rows but these."""
        self._rows = np.asarray(self._rows)[rows]  # type: ignore[assignment]
        for field, codes in self._codes.items():
            used, self._codes[field] = np.unique(codes[rows], return_inverse=True)
            self._cells[field] = [self._cells[field][k] for k in used]

    def blank(self, field: str) -> Array:
        return np.array([cell == "" for cell in self._cells[field]], bool)[self._codes[field]]

    def cells(self, field: str) -> list[Any]:
        """The column's distinct cells."""
        return self._cells[field]

    def where(self, row: int | np.integer) -> str:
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
        parsed = numerals.parse(self._cells[field], self._options.decimal, self._separator == ",")
        if empty is not None:
            parsed = [
                empty if a == "" else b for a, b in zip(self._cells[field], parsed, strict=True)
            ]
        values = self._spread(field, parsed)
        if kind is not None:
            distinct = np.unique(values).tolist()
            bad = [v for v in distinct if np.isnan(checked("", field, v, Problems(), kind))]
            for row in np.flatnonzero(np.isin(values, bad)):
                values[row] = checked(self.where(row), field, values[row], self._problems, kind)
        return values

    def days(self, field: str) -> Array:
        """The column as ordinals of days."""
        return self._spread(field, dates.parse(self._cells[field], self._options.dates))

    def _spread(self, field: str, parsed: list[float | str]) -> Array:
        codes = self._codes[field]
        values = np.array([np.nan if isinstance(own, str) else own for own in parsed], float)[codes]
        told: set[Any] = set()
        for row in np.flatnonzero(np.isnan(values))[:1000]:
            cell, reason = self._cells[field][codes[row]], str(parsed[codes[row]])
            # One option settles a whole column, so that is said once.
            if "--" not in reason or not told:
                shown = "empty" if cell == "" else f"{str(cell)[:40]!r}"
                self._problems.add(self.where(row), f"{field} is {shown}; {reason}")
            told |= {reason} if "--" in reason else set()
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
    best: tuple[int, int, Sequence[Any]] = (-1, 0, [])
    missing = required
    for separator, rows in sheet.readings.items():
        with suppress(*([ValueError] if separator else [])):
            for number, row in islice(rows(), _TITLE_ROWS):
                found = headers.match(kind, row)
                if all(field in found for field in required):
                    return separator, number, len(row), found
                if len(found) > best[0] and any(row):
                    best, missing = (
                        (len(found), number, row),
                        [f for f in required if f not in found],
                    )
    seen = ", ".join(str(cell)[:30] for cell in best[2][:12] if cell != "")
    have = f"row {best[1]} has {seen!r}" if seen else "it is empty"
    raise ValueError(
        f"{sheet.place}: no column is headed {' or '.join(missing)}; {have}; add or rename one"
    )


def _name_of(cell: Any) -> str:
    if isinstance(cell, str):
        return unicodedata.normalize("NFC", cell[1:] if _GUARDED.match(cell) else cell)
    return str(int(cell)) if isinstance(cell, float) and cell.is_integer() else str(cell)
