"""Sheets from a workbook."""

import io
import re
import warnings
import zipfile
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

from ato_gym.files.decoding import MAX_BYTES, check_bytes
from ato_gym.importers.sheets import Percentage, Rows, Sheet, plain
from ato_gym.importers.workbook_xml import awaits_calculation, special_cells

# The limit on a sheet's cells. Each row counts as some more, since even an empty row is slow.
_MAX_CELLS, _CELLS_A_ROW = 30_000_000, 20
# In a number format, what is in quotes or after a backslash is only shown.
_LITERAL = re.compile(r'"[^"]*"|\\.')


def workbook_sheets(path: Path) -> dict[str, Callable[[], Sheet]]:
    """The sheets of a workbook, by their plain names."""
    from openpyxl.reader.excel import ExcelReader

    check_bytes(path.name, path.stat().st_size, MAX_BYTES)
    data = io.BytesIO(path.read_bytes())
    with _refusing_damage(path.name):
        size = sum(member.file_size for member in zipfile.ZipFile(data).infolist())
    check_bytes(f"{path.name}, unpacked,", size, MAX_BYTES)
    with _refusing_damage(path.name), warnings.catch_warnings(action="ignore"):
        # `load_workbook` does just this, but keeps to itself where each part's XML lies.
        reader = ExcelReader(data, read_only=True, data_only=True)
        reader.read()
        parts = {sheet.name: link.target for sheet, link in reader.parser.find_sheets()}
        awaits = awaits_calculation(reader.archive, reader.parser.workbook_part_name)

    def sheet(page: Any) -> Sheet:
        place = f"{path.name}, sheet {page.title}"
        with _refusing_damage(place):
            merged, uncalculated = special_cells(reader.archive.read(parts[page.title]), awaits)
        return Sheet(place, {"": partial(_rows, place, page)}, merged, uncalculated)

    return {plain(page.title): partial(sheet, page) for page in reader.wb.worksheets}


def only_sheet(sheets: Mapping[str, Callable[[], Sheet]]) -> Callable[[], Sheet] | None:
    """The one sheet that is not empty, if there is just one."""
    filled = [
        sheet
        for sheet in sheets.values()
        if any(cell != "" for _, row in sheet().readings[""]() for cell in row)
    ]
    return filled[0] if len(filled) == 1 else None


def _rows(place: str, page: Any) -> Rows:
    page.reset_dimensions()
    cells = 0
    with _refusing_damage(place):
        for number, row in enumerate(page.iter_rows(), 1):
            cells += len(row) + _CELLS_A_ROW
            if cells > _MAX_CELLS:
                raise ValueError(f"it has over {_MAX_CELLS:,} cells")
            yield number, [_shown(cell) for cell in row]


def _shown(cell: Any) -> Any:
    """A cell's value, but for two formats that carry meaning.

    A number with leading zeros is a part number, and a percentage keeps its sign.
    """
    value = cell.value
    if type(value) not in (int, float):
        return "" if value is None else str(value) if type(value) is bool else value
    form = cell.number_format
    if "%" in form and "%" in _LITERAL.sub("", form):
        return Percentage(100 * value)
    return (
        str(value).zfill(len(form)) if type(value) is int and re.fullmatch("00+", form) else value
    )


@contextmanager
def _refusing_damage(place: str) -> Iterator[None]:
    """A damaged workbook makes the libraries raise errors of any type."""
    try:
        yield
    except Exception as error:
        reason = f"{place} is not a readable workbook ({error!s:.80})"
        raise ValueError(f"{reason}; save it anew as .xlsx") from None
