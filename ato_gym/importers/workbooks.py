"""Sheets from a workbook."""

import io
import re
import warnings
import zipfile
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from ato_gym.files.decoding import MAX_BYTES, check_bytes
from ato_gym.importers.sheets import Percentage, Rows, Sheet, plain
from ato_gym.importers.workbook_xml import awaits_calculation, special_cells

# Cells of a sheet, where a row counts as this many more, since even an empty one is slow.
_MAX_CELLS, _CELLS_A_ROW = 30_000_000, 20
# In a number format, what is in quotes or after a backslash is only shown.
_LITERAL = re.compile(r'"[^"]*"|\\.')


def workbook_sheets(path: Path) -> dict[str, Callable[[], Sheet]]:
    """The sheets of a workbook, by their plain names."""
    from openpyxl.reader.excel import ExcelReader

    check_bytes(path.name, path.stat().st_size, MAX_BYTES)
    data = io.BytesIO(path.read_bytes())
    try:
        size = sum(member.file_size for member in zipfile.ZipFile(data).infolist())
    except Exception as error:
        raise _unreadable(path.name, error) from None
    check_bytes(f"{path.name}, unpacked,", size, MAX_BYTES)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            # `load_workbook` does just this, but keeps to itself where each part's XML lies.
            reader = ExcelReader(data, read_only=True, data_only=True)
            reader.read()
            parts = {sheet.name: link.target for sheet, link in reader.parser.find_sheets()}
        is_due = awaits_calculation(reader.archive.read(reader.parser.workbook_part_name))
    except Exception as error:
        raise _unreadable(path.name, error) from None

    def sheet(page: Any) -> Sheet:
        place = f"{path.name}, sheet {page.title}"
        try:
            merged, uncalculated = special_cells(reader.archive.read(parts[page.title]), is_due)
        except Exception as error:
            raise _unreadable(place, error) from None
        return Sheet(place, {"": partial(_rows, place, page)}, merged, uncalculated)

    return {plain(page.title): partial(sheet, page) for page in reader.wb.worksheets}


def _rows(place: str, page: Any) -> Rows:
    page.reset_dimensions()
    cells = 0
    try:
        for number, row in enumerate(page.iter_rows(), 1):
            cells += len(row) + _CELLS_A_ROW
            if cells > _MAX_CELLS:
                raise ValueError(f"it has over {_MAX_CELLS:,} cells")
            yield number, [_shown(cell) for cell in row]
    except Exception as error:
        raise _unreadable(place, error) from None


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


def _unreadable(place: str, error: Exception) -> ValueError:
    return ValueError(f"{place} is not a readable workbook ({error!s:.80}); save it anew as .xlsx")
