"""A folder or workbook while it is read: its tables, and the user's own words for them."""

import re
import warnings
from collections.abc import Callable, Container, Iterator, Mapping
from contextlib import contextmanager
from copy import deepcopy
from pathlib import Path

import numpy as np

from ato_gym.files.inputs import WORKBOOK_SUFFIXES, Glossary
from ato_gym.files.options import Options
from ato_gym.files.problems import Problems
from ato_gym.importers import headers
from ato_gym.importers.cells import NO, YES
from ato_gym.importers.columns import Table
from ato_gym.importers.first_lines import repeat_first_lines
from ato_gym.importers.header_row import HOW_TO_NAME, NoHeader
from ato_gym.importers.sheets import Sheet, plain
from ato_gym.importers.text_files import folder_sheets
from ato_gym.importers.vocabulary import OTHER_NAMES, TABLES, fields_of
from ato_gym.importers.workbooks import only_sheet, workbook_sheets
from ato_gym.messages import some
from ato_gym.runtime.context import TELLS_OF_ALL_COLUMNS
from ato_gym.validation import suggestion

# These tables describe the others.
_OWN = ("about", "columns", "statuses")
_MOST_IGNORED = 40
# The words of a header that may decide whether a row counts, or how much.
_TELLING = re.compile(
    r"\b(?:uom|measure|conver\w+|exp|expir\w+|sled|shelf life"
    r"|(?:in)?active|cancel+ed|quarantine\w*|obsolete"
    r"|nettable|phantom|substitute|alternat\w+|optional)\b"
)

Sheets = Mapping[str, Callable[[], Sheet]]


class Source:
    """The tables of one folder or workbook, with the problems that were found in them so far.

    `inherited` is the glossary of the system's own tables, for a source that lies elsewhere.
    """

    def __init__(self, sheets: Sheets, options: Options, inherited: Glossary | None) -> None:
        self.sheets, self.options, self.problems = sheets, options, Problems()
        self.glossary = deepcopy(inherited) or Glossary({}, {})
        self._opened: list[Table] = []
        if columns := self.table_if_ours("columns"):
            self._read_columns(columns)
        if statuses := self.table_if_ours("statuses"):
            self._read_statuses(statuses)

    def __contains__(self, kind: str) -> bool:
        return bool(sheet_names(kind, self.sheets))

    def table(self, kind: str) -> Table | None:
        """The table `kind`, if it is there. If it cannot be read, that is among the problems."""
        with self.problems.catching():
            return self._open(kind)
        return None

    def table_if_ours(self, kind: str) -> Table | None:
        """As `table`, but a sheet of this name that lacks our columns is ignored with a note."""
        with self.problems.catching():
            try:
                return self._open(kind)
            except NoHeader as error:
                self.problems.note(f"the table {kind} is ignored", str(error))
        return None

    def tell_of_columns(self) -> None:
        """Note which columns of the opened tables were used, and which were ignored."""
        for table in self._opened:
            used = {header.column: field for field, header in reversed(table.headers.items())}
            ignored = [text for k, text in enumerate(table.texts) if text and k not in used]
            if table.kind not in _OWN and (ignored or TELLS_OF_ALL_COLUMNS.get()):
                uses = ", ".join(_use(table.texts[k], used[k]) for k in sorted(used))
                rest = some(ignored, _MOST_IGNORED) or "none"
                self.problems.note(table.place, f"used {uses}; ignored {rest}", routine=True)
            if telling := [text for text in ignored if self._may_matter(text, table)]:
                table.note_whole(
                    f"{some(telling)} is not read, and may change what a row means; if it does, "
                    f"{HOW_TO_NAME}, and if not, give it the field {headers.IGNORED} there"
                )

    def _may_matter(self, header: str, table: Table) -> bool:
        """Whether an ignored column that nothing else has told of has a telling word."""
        is_told = (table.kind, headers.key_of(header)) in self.glossary.fields or any(
            header in each.rivals for each in table.headers.values()
        )
        return not is_told and bool(_TELLING.search(headers.words_of(header)))

    def _open(self, kind: str) -> Table | None:
        names = sheet_names(kind, self.sheets)
        if not names:
            return None
        named = {
            key: field for (table, key), field in self.glossary.fields.items() if table == kind
        }
        table = Table(kind, self.sheets[names[0]](), self.options, self.problems, named)
        if names[1:]:
            self.problems.note(table.place, f"this is read as {kind}, and {some(names[1:])} is not")
        if kind in headers.ORDER_FIELDS:
            repeat_first_lines(table)
        self._opened.append(table)
        return table

    def _read_columns(self, table: Table) -> None:
        rows = zip(
            self._tables_named(table), table.names("header"), table.names("field"), strict=True
        )
        for row, (kinds, header, given) in enumerate(rows):
            fields = {kind: _field_named(given, kind) for kind in kinds}
            if kinds and given and not any(fields.values()):
                known = dict.fromkeys(field for kind in kinds for field in fields_of(kind))
                remedy = suggestion(given, [headers.IGNORED, *known])
                table.refuse_row(row, f"unknown field {given!r}; {remedy}")
            for kind, field in fields.items():
                if field:
                    self.glossary.fields[kind, headers.key_of(header)] = field

    def _read_statuses(self, table: Table) -> None:
        answers = [plain(answer) for answer in table.names("counts", required=False)]
        table.refuse(
            ~np.isin(answers, YES + NO), lambda row: f"counts is {answers[row]!r}; write yes or no"
        )
        rows = zip(self._tables_named(table), table.names("status"), answers, strict=True)
        for kinds, status, answer in rows:
            for kind in kinds:
                self.glossary.counts[kind, headers.key_of(status)] = answer in YES

    def _tables_named(self, table: Table) -> list[list[str]]:
        """The tables that each row is about: the one that it names, or else all."""
        everything = [kind for kind in TABLES if kind not in _OWN]
        names = table.names("table", required=False) if "table" in table else [""] * len(table)
        kinds = [
            [kind for kind in everything if not name or sheet_names(kind, {plain(Path(name).stem)})]
            for name in names
        ]
        table.refuse(
            np.array([not each for each in kinds], bool),
            lambda row: f"unknown table {names[row]!r}; {suggestion(names[row], everything)}",
        )
        return kinds


@contextmanager
def reading(
    sheets: Sheets, options: Options, inherited: Glossary | None = None
) -> Iterator[Source]:
    """A `Source` for the block. Afterwards, note the columns that were used, and raise problems."""
    source = Source(sheets, options, inherited)
    try:
        yield source
    finally:
        source.tell_of_columns()
    source.problems.stop_if_any()


def sheets_of(path: Path, encoding: str | None) -> Sheets:
    """The sheets of a workbook, or the files of a folder. `encoding` is for text files.

    A workbook that is named as a table, and has one sheet, is that table.
    """
    if not path.is_dir():
        sheets = workbook_sheets(path)
        return sheets if any(map(_kind_named, sheets)) else _as_one_table(path, sheets) or sheets
    sheets = folder_sheets(path, encoding)
    for file in sorted(path.iterdir()):
        # Excel keeps a file ~$stock.xlsx beside a stock.xlsx that is open.
        is_workbook = file.suffix.lower() in WORKBOOK_SUFFIXES and file.name[0] not in "~."
        if is_workbook and (kind := _kind_named(plain(file.stem))):
            if sheet_names(kind, sheets):
                reason = f"another file here is the table {kind}"
            elif table := _as_one_table(file, workbook_sheets(file)):
                sheets |= table
                continue
            else:
                reason = f"it has several sheets; name one of them {kind}"
            warnings.warn(f"{file.name} is not read, since {reason}", stacklevel=2)
    return sheets


def _kind_named(name: str) -> str | None:
    return next((kind for kind in TABLES if sheet_names(kind, {name})), None)


def _as_one_table(path: Path, sheets: Sheets) -> dict[str, Callable[[], Sheet]]:
    """The sheet of the table that a workbook is named as, under that name; or nothing."""
    if (kind := _kind_named(plain(path.stem))) is None:
        return {}
    named = [sheets[name] for name in sheet_names(kind, sheets)]
    sheet = next(iter(named), None) or only_sheet(sheets)
    return {plain(path.stem): sheet} if sheet else {}


def sheet_names(kind: str, sheets: Container[str]) -> list[str]:
    """The plain names among `sheets` that the table `kind` may go by, the best first."""
    return [name for name in (plain(kind), *OTHER_NAMES.get(kind, ())) if name in sheets]


def _field_named(given: str, kind: str) -> str | None:
    fields = [headers.IGNORED, *fields_of(kind)]
    return next((field for field in fields if plain(field) == plain(given)), None)


def _use(text: str, field: str) -> str:
    return field if plain(text) == plain(field) else f"{text[:40]!r} as {field}"
