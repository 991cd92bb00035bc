"""Writes rows as CSV or as a workbook. A name is always text, never a formula."""

import csv
import io
import math
import re
import string
import zipfile
from collections.abc import Iterable, Mapping, Sequence
from datetime import date
from pathlib import Path
from typing import Any

Rows = Iterable[Sequence[Any]]

_FORMULA = re.compile(r"'*[=+\-@]|[\t\r]")


def csv_text(rows: Rows) -> str:
    """The rows as CSV. Text that would run as a formula gets an apostrophe, as `load` expects."""
    text = io.StringIO()
    csv.writer(text).writerows([_guarded(cell) for cell in row] for row in rows)
    return text.getvalue()


def csv_bytes(rows: Rows) -> bytes:
    """The rows as a CSV file. Beyond ASCII, Excel needs a byte-order mark to take it for UTF-8."""
    text = csv_text(rows)
    return text.encode("utf-8" if text.isascii() else "utf-8-sig")


def write_workbook(path: Path, sheets: Mapping[str, Rows]) -> None:
    """Write a sheet for each title. Numbers keep every digit, and NaN leaves its cell empty."""
    from openpyxl import Workbook
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE

    book = Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for r, row in enumerate(rows, 1):
            for c, value in enumerate(row, 1):
                cell = sheet.cell(r, c)
                if isinstance(value, str):
                    if ILLEGAL_CHARACTERS_RE.search(value):
                        raise ValueError(f"a workbook cannot hold the name {value!r}; use JSON")
                    cell.value, cell.data_type, cell.number_format = value, "s", "@"
                elif isinstance(value, date):
                    cell.value, cell.number_format = value, "yyyy-mm-dd"
                elif _guarded(value) != "":
                    # openpyxl's own formatting would lose the last digit.
                    cell.value, cell.data_type = str(value), "n"
        for letter in string.ascii_uppercase:
            sheet.column_dimensions[letter].width = 20
    path.write_bytes(_packed(book))


def _packed(book: Any) -> bytes:
    """The workbook's file, made in memory.

    `book.save` passes each sheet through a temporary file. On a full disk it leaves those files and
    its archive open, and each prints a traceback when it is collected.
    """
    from openpyxl.worksheet._writer import WorksheetWriter
    from openpyxl.writer.excel import ExcelWriter

    data = io.BytesIO()
    archive = zipfile.ZipFile(data, "w", zipfile.ZIP_DEFLATED)

    class InMemory(ExcelWriter):  # type: ignore[misc]
        def write_worksheet(self, sheet: Any) -> None:
            writer = WorksheetWriter(sheet, io.BytesIO())
            writer.write()
            archive.writestr(sheet.path.lstrip("/"), writer.read())
            self.manifest.append(sheet)

    InMemory(book, archive).save()
    return data.getvalue()


def _guarded(cell: Any) -> Any:
    if isinstance(cell, str):
        return "'" + cell if _FORMULA.match(cell) else cell
    return "" if cell is None or not math.isfinite(cell) else cell
