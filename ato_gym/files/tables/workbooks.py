"""Sheets from a workbook."""

import io
import re
import warnings
import zipfile
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from ato_gym.files.tables.sheets import (
    MAX_BYTES,
    Merged,
    Percentage,
    Rows,
    Sheet,
    check_size,
    plain,
)

# Cells of a sheet, where a row counts as this many more, since even an empty one is slow.
_MAX_CELLS, _CELLS_A_ROW = 30_000_000, 20
# Read row by row, openpyxl tells of neither merged cells nor formulas, so they are looked up in the
# sheet's XML. A formula whose result is the empty text has the type "str".
_MERGED = re.compile(rb'mergeCell ref="([A-Z]{1,3})(\d+):[A-Z]{1,3}(\d+)"')
_UNCALCULATED = re.compile(
    rb'<c r="([A-Z]{1,3})(\d+)"(?![^>]*t="str"[^>]*><f[^<]*(?:</f>)?<v)[^>]*>'
    rb"<f[^<]*(?:</f>)?(?:<v ?/>|<v></v>)?</c>"
)
# In a number format, what is in quotes or after a backslash is only shown.
_LITERAL = re.compile(r'"[^"]*"|\\.')


def workbook_sheets(path: Path) -> dict[str, Callable[[], Sheet]]:
    """The sheets of a workbook, by their plain names."""
    import openpyxl

    check_size(path.name, path.stat().st_size, MAX_BYTES)
    data = io.BytesIO(path.read_bytes())
    try:
        size = sum(member.file_size for member in zipfile.ZipFile(data).infolist())
    except Exception as error:
        raise _unreadable(path.name, error) from None
    check_size(f"{path.name}, unpacked,", size, MAX_BYTES)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            pages = openpyxl.load_workbook(data, read_only=True, data_only=True).worksheets
    except Exception as error:
        raise _unreadable(path.name, error) from None
    return {
        plain(page.title): partial(_sheet, f"{path.name}, sheet {page.title}", page)
        for page in pages
    }


def _sheet(place: str, page: Any) -> Sheet:
    from openpyxl.utils import column_index_from_string

    def column(letters: bytes) -> int:
        return int(column_index_from_string(letters.decode())) - 1

    try:
        with page._get_source() as source:  # noqa: SLF001
            xml = source.read()
        merged = [Merged(column(at), int(a), int(b)) for at, a, b in _MERGED.findall(xml)]
        formulas = _UNCALCULATED.findall(xml) if b"<f" in xml else []
        uncalculated = [(int(row), column(at)) for at, row in formulas]
    except Exception as error:
        raise _unreadable(place, error) from None
    return Sheet(place, {"": partial(_rows, place, page)}, merged, uncalculated)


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
