"""A sheet with its header found, read column by column."""

import re
from array import array
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from itertools import count, islice
from typing import Any

import numpy as np

from ato_gym.files.options import Options
from ato_gym.files.problems import EXAMPLES, Problems, fault_in
from ato_gym.files.structure import checked
from ato_gym.importers import dates, numbers
from ato_gym.importers.cells import TOTAL, is_nothing, name_of
from ato_gym.importers.header_row import HOW_TO_NAME, find_header
from ato_gym.importers.headers import Header
from ato_gym.importers.sheets import MAX_ROWS, Rows, Sheet
from ato_gym.messages import some
from ato_gym.validation import Array

# Rows are coded so many at a time, a column after another, which is quicker than row by row.
_CHUNK = 200
_PERCENT = re.compile(r"%|percent|pct", re.I)
# Rows add up in these columns, so a merged cell cannot stand for each of its rows.
_ADDED_UP = ("quantity", "on_hand", "open", "received", "shipped")
# A row that holds nothing but these is a total or a heading, and counts as empty.
_ASIDE = (
    *("price", "price_unit", "holding_rate", "service_level", "number", "action", "description"),
    *("stock_unit", "conversion", "location", "warehouse", "bin", "reserved", "price_break"),
)
# Two columns for one of these seldom conflict, so they get a note and are not refused.
_DESCRIPTIVE = (
    *("supplier", "preferred", "unit", "price", "price_unit", "number", "action", "description"),
    *("stock_unit", "location", "warehouse", "bin", "price_break", "version"),
)
# The same holds for these fields, in a table that has the cost which they stand in for.
_STANDING_IN = {"holding_rate": "holding_cost", "service_level": "backlog_cost"}


class Table:
    """Each column is its distinct cells and a code per row, so a long file is parsed quickly.

    A *field* is our name for a column, such as `lead_time`, whatever its header says. `named` holds
    the fields that the user gave some headers. `says_total` marks the rows with a word for a total
    in any cell, except in an order history, which is too long to search.
    """

    says_total: Array
    _rows: Array

    def __init__(
        self,
        kind: str,
        sheet: Sheet,
        options: Options,
        problems: Problems,
        named: Mapping[str, str],
    ) -> None:
        self.kind, self.place, self.options, self.problems = kind, sheet.place, options, problems
        self._separator, first, self.texts, self.headers = find_header(kind, sheet, named)
        self._tell_of_rivals()
        self._read(islice(sheet.readings[self._separator](), first, None), len(self.texts))
        self._unmerge(sheet)
        self._refuse_uncalculated(sheet)
        telling = (field for field in self.headers if field not in _ASIDE)
        self.keep(np.any([~self.blank(field) for field in telling], axis=0))
        if "unit" not in self and "stock_unit" in self and "conversion" not in self:
            self.read_as("stock_unit", "unit")
        if any(header.of_line for header in self.headers.values()):
            self._repeat_documents()

    def __len__(self) -> int:
        return len(self._rows)

    def __contains__(self, field: str) -> bool:
        return field in self.headers

    @property
    def row_numbers(self) -> Array:
        """Each row's number in the sheet."""
        return self._rows

    @property
    def is_comma_separated(self) -> bool:
        """Whether it is from a text file with commas between its cells."""
        return self._separator == ","

    def keep(self, rows: Array) -> None:
        """Forget all rows but those of this mask."""
        if rows.all():
            return
        self._rows, self.says_total = self._rows[rows], self.says_total[rows]
        for field, codes in self._codes.items():
            self._recode(field, codes[rows])

    def ignore(self, *fields: str) -> None:
        """Count the columns of these fields, if there are any, among those that are not used."""
        for field in fields:
            self.headers.pop(field, None)

    def read_as(self, field: str, other: str) -> None:
        """Take this field's column for the `other` field."""
        by_field: list[dict[str, Any]] = [self.headers, self._codes, self._cells]
        for each in by_field:
            each[other] = each.pop(field)

    def fill_down(self, field: str, rows: Array) -> None:
        """Give each of these rows the cell of the last row above that is not among them."""
        sources = np.maximum.accumulate(np.where(rows, 0, np.arange(len(self))))
        self.copy_from(field, sources)

    def copy_from(self, field: str, sources: Array) -> None:
        """Give each row the cell of the row that `sources` names for it."""
        self._recode(field, self._codes[field][sources])

    def add_constant(self, field: str, cell: Any, header: Header) -> None:
        """Give every row this `cell` for a field that another field's `header` states."""
        self.headers[field] = header._replace(name="", rivals=())
        self._cells[field], self._codes[field] = [cell], np.zeros(len(self), int)

    def respell(self, field: str, spelling: Callable[[Any], Any]) -> None:
        """Put for each cell of the column its new `spelling`."""
        self._cells[field] = list(map(spelling, self._cells[field]))

    def cells(self, field: str) -> list[Any]:
        """The column's distinct cells."""
        return self._cells[field]

    def column(self, field: str) -> list[Any]:
        """Each row's cell."""
        return [self._cells[field][code] for code in self._codes[field]]

    def mapped(self, field: str, meaning: Callable[[Any], Any], dtype: type = bool) -> Array:
        """What each row's cell means."""
        return np.array([meaning(cell) for cell in self._cells[field]], dtype)[self._codes[field]]

    def blank(self, field: str) -> Array:
        """The rows whose cell is empty."""
        return (np.array(self._cells[field], object) == "")[self._codes[field]]

    def unstated(self, field: str) -> Array:
        """The rows that are blank, or hold a word such as NULL."""
        return self.mapped(field, is_nothing)

    def where(self, row: int | np.integer) -> str:
        """A row's place for a message, with the name of its item."""
        field = next((field for field in ("component", "product") if field in self), "")
        name = field and name_of(self._cells[field][self._codes[field][row]])
        return f"{self.place}, row {self._rows[row]}" + (f" ({name:.60})" if name else "")

    def refuse(self, rows: Array, message: str | Callable[[int], str]) -> None:
        """Count the rows of this mask as having one fault."""
        examples = self._examples(rows, message)
        for example in examples[:-1]:
            self.problems.add(*example)
        if examples:
            self.problems.add(*examples[-1], times=int(rows.sum()) - len(examples) + 1)

    def note(
        self, rows: Array, message: str | Callable[[int], str], *, routine: bool = False
    ) -> None:
        """Say what was decided about the rows of this mask."""
        self.problems.note_each(self._examples(rows, message), int(rows.sum()), routine=routine)

    def refuse_row(self, row: int | np.integer, message: str) -> None:
        """Count a fault of one row."""
        self.problems.add(self.where(row), message)

    def refuse_whole(self, message: str) -> None:
        """Count a fault that lies in no single row."""
        self.problems.add(self.place, message)

    def note_whole(self, message: str, *, routine: bool = False) -> None:
        """Say what was decided about the table as a whole."""
        self.problems.note(self.place, message, routine=routine)

    def refuse_tie(self, field: str) -> None:
        """Refuse the table if two columns fit this field equally well."""
        if (header := self.headers[field]).tied:
            both = f"two columns could be {field}, such as {header.text!r}"
            self.refuse_whole(f"{both}; keep one, or {HOW_TO_NAME}")

    def labels(self, field: str) -> tuple[list[str], Array]:
        """The distinct names, and each row's index among them."""
        index: dict[str, int] = {}
        same = [index.setdefault(name_of(cell), len(index)) for cell in self._cells[field]]
        return list(index), np.array(same, int)[self._codes[field]]

    def names(self, field: str, *, required: bool = True) -> list[str]:
        """Each row's cell as a name. An empty one is refused if a name is `required`."""
        if required:
            self.refuse(self.blank(field), f"{field} is empty; fill it in, or remove the row")
        names, codes = self.labels(field)
        return [names[code] for code in codes]

    def numbers(
        self,
        field: str,
        kind: str | None = "",
        empty: float | None = None,
        is_empty: Callable[[Any], bool] = is_nothing,
    ) -> Array:
        """The column as floats, checked against the range for `kind` unless that is None.

        If `empty` is given, a cell may be empty and then has that value.
        """
        if self.headers[field].scaled:
            remedy = "give plain amounts, not percentages or multiples"
            self.refuse_whole(f"the column {self.headers[field].text!r}: {remedy}")
        excused = self.mapped(field, lambda cell: empty is not None and is_empty(cell))
        values = self._by_row(field, self._parsed(self._cells[field]), excused)
        if kind is not None:
            distinct = np.unique(values).tolist()
            bad = [v for v in distinct if np.isnan(checked("", field, v, Problems(), kind))]
            for row in np.flatnonzero(np.isin(values, bad)):
                values[row] = checked(self.where(row), field, values[row], self.problems, kind)
        return values if empty is None else np.where(excused, empty, values)

    def numbers_if_any(self, field: str) -> Array:
        """The column as floats, with NaN and no complaint for a cell that is no number."""
        return _floats(self._parsed(self._cells[field]))[self._codes[field]]

    def complaints(self, field: str) -> Callable[[int], str]:
        """For the message about a row whose cell is no number, or not a positive one."""
        parsed = self._parsed(self._cells[field])
        reasons = [each if isinstance(each, str) else "it must be positive" for each in parsed]
        return partial(self._complaint, field, reasons)

    def note_unreadable(self, field: str, rows: Array, otherwise: str) -> None:
        """Note those of these `rows` whose cell is neither a number nor empty, and what follows."""
        is_unreadable = np.isnan(self.numbers_if_any(field)) & ~self.unstated(field)
        complaint = self.complaints(field)
        self.note(rows & is_unreadable, lambda row: f"{complaint(row)}, or {otherwise}")

    def shares(self, field: str) -> Array:
        """The column as shares from 0 to 1, with NaN where it is empty.

        Numbers are percentages if they or their header say so, or if one of them is too large to be
        a share. A column whose largest is just above 1 may hold factors, and is refused.
        """
        cells = [numbers.without_percent_sign(cell) for cell in self._cells[field]]
        values = self._by_row(field, self._parsed(cells), self.unstated(field))
        header, signed = self.headers[field], self.mapped(field, numbers.is_percentage)
        largest = np.nanmax(values[~signed], initial=0)
        in_percent = bool(_PERCENT.search(header.text)) or largest >= 2
        if largest > 1 and not in_percent:
            self.refuse(
                values > 1, lambda row: f"{field} is {values[row]:g}; write it with a % sign"
            )
        elif largest and not _PERCENT.search(header.text):
            meaning = f"{largest * (1 if in_percent else 100):g}%"
            self.note_whole(f"in {header.text!r}, {largest:g} is read as {meaning}", routine=True)
        shares = values / np.where(signed | in_percent, 100, 1)
        self.refuse(
            (shares < 0) | ((shares > 1) & (signed | in_percent)),
            lambda row: f"{field} is {100 * shares[row]:g}%; it must be from 0 to 100%",
        )
        return shares

    def days_if_any(self, field: str) -> Array:
        """The column as ordinals of days, with NaN and no complaint for a cell that is no date."""
        days, _ = dates.parse(self._cells[field], self.options.dates, self.options.today)
        return _floats(days)[self._codes[field]]

    def days(self, field: str, undated: Callable[[Any], bool] = lambda cell: False) -> Array:
        """The column as ordinals of days. An `undated` cell is NaN, with no complaint."""
        cells = ["" if undated(cell) else cell for cell in self._cells[field]]
        days, year_first = dates.parse(cells, self.options.dates, self.options.today)
        if year_first:
            remedy = "if not, give --dates dmy or --dates mdy"
            self.note_whole(f"{field} is read as year-month-day; {remedy}")
        return self._by_row(field, days, self.mapped(field, undated))

    def _tell_of_rivals(self) -> None:
        for field, header in self.headers.items():
            may_tie = field in _DESCRIPTIVE or _STANDING_IN.get(field, "") in self
            if header.tied and not may_tie:
                self.refuse_tie(field)
            elif header.rivals:
                choice = f"{field} is read from {header.text!r}, not {some(header.rivals)}"
                self.note_whole(
                    f"{choice}; to choose, {HOW_TO_NAME}", routine=field == "description"
                )

    def _read(self, rows: Rows, width: int) -> None:
        # For each field: a code for each distinct cell, given as it is first met, and each row's.
        code_of = {field: defaultdict[Any, int](count().__next__) for field in self.headers}
        codes = {field: array("i") for field in self.headers}
        row_numbers, says_total = array("i"), list[bool]()
        while chunk := list(islice(rows, _CHUNK)):
            if chunk[-1][0] > MAX_ROWS:
                raise ValueError(f"{self.place} has over {MAX_ROWS:,} rows, the limit; keep fewer")
            row_numbers.fromlist([number for number, _ in chunk])
            cells = [row if len(row) == width else self._fitted(k, row, width) for k, row in chunk]
            for field, header in self.headers.items():
                code, column = code_of[field], header.column
                codes[field].fromlist([code[row[column]] for row in cells])
            if self.kind != "orders":
                says_total += (any(TOTAL.fullmatch(str(c).strip()) for c in row) for row in cells)
        self._rows = np.array(row_numbers)
        self.says_total = np.array(says_total) if says_total else np.zeros(len(self), bool)
        self._codes: dict[str, Array] = {field: np.array(codes[field]) for field in codes}
        self._cells = {
            field: [cell.strip() if isinstance(cell, str) else cell for cell in distinct]
            for field, distinct in code_of.items()
        }

    def _fitted(self, number: int, row: Sequence[Any], width: int) -> list[Any]:
        """A row with a cell for each column."""
        if self._separator and "".join(row[width:]).strip():
            remedy = f"put a value that contains {self._separator!r} in quotes"
            self.problems.add(f"{self.place}, row {number}", f"too many cells; {remedy}")
        return [*row, *[""] * (width - len(row))]

    def _recode(self, field: str, codes: Array) -> None:
        """Set each row's code, and forget the cells that no row has now."""
        used = np.bincount(codes, minlength=len(self._cells[field])) > 0
        self._codes[field] = (np.cumsum(used) - 1)[codes]
        if not used.all():
            self._cells[field] = [self._cells[field][k] for k in np.flatnonzero(used).tolist()]

    def _unmerge(self, sheet: Sheet) -> None:
        """A workbook holds a merged cell's value in its first row alone."""
        for field, header in self.headers.items():
            spans = [(top + 1, end) for column, top, end in sheet.merged if column == header.column]
            if spans and (field not in _ADDED_UP or self.kind == "bom"):
                self.fill_down(field, self._within(spans))

    def _refuse_uncalculated(self, sheet: Sheet) -> None:
        """Reading stops here, since later checks would complain of what these cells lack."""
        used = {header.column for header in self.headers.values()}
        uncalculated = self._within(
            [span[1:] for span in sheet.uncalculated if span.column in used]
        )
        remedy = "recalculate the workbook in a spreadsheet program and save it, or type the values"
        if uncalculated.any():
            self.refuse(uncalculated, f"a formula has no stored value; {remedy}")
            self.problems.stop_if_any()

    def _within(self, spans: list[tuple[int, int]]) -> Array:
        """The rows whose numbers lie in one of these spans (first, last)."""
        rows = np.zeros(len(self), bool)
        for start, stop in np.searchsorted(self._rows, [(a, b + 1) for a, b in spans]).tolist():
            rows[start:stop] = True
        return rows

    def _repeat_documents(self) -> None:
        """An export of documents with their lines gives a document's own cells once."""
        fields = [field for field, header in self.headers.items() if not header.of_line]
        continues = np.all([self.blank(field) for field in fields], axis=0)
        for field in fields:
            self.fill_down(field, continues)

    def _examples(self, rows: Array, message: str | Callable[[int], str]) -> list[tuple[str, str]]:
        return [
            (self.where(row), message if isinstance(message, str) else message(row))
            for row in np.flatnonzero(rows)[:EXAMPLES].tolist()
        ]

    def _parsed(self, cells: list[Any]) -> list[float | str]:
        return numbers.parse(cells, self.options.decimal, self.is_comma_separated)

    def _by_row(self, field: str, parsed: list[float | str], excused: Array) -> Array:
        """From a value or a complaint for each distinct cell, to a value or NaN for each row."""
        codes, values = self._codes[field], _floats(parsed)
        by_fault: dict[str, list[int]] = {}
        for code in np.flatnonzero(np.isnan(values)).tolist():
            by_fault.setdefault(fault_in(str(parsed[code])), []).append(code)
        for faulty in by_fault.values():
            self.refuse(np.isin(codes, faulty) & ~excused, partial(self._complaint, field, parsed))
        return values[codes]

    def _complaint(self, field: str, reasons: Sequence[float | str], row: int) -> str:
        code = self._codes[field][row]
        cell = self._cells[field][code]
        return f"{field} is {'empty' if cell == '' else repr(str(cell)[:40])}; {reasons[code]}"


def _floats(parsed: list[float | str]) -> Array:
    return np.array([np.nan if isinstance(each, str) else each for each in parsed], float)
