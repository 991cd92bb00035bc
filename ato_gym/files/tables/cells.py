"""Rows of cells, from a CSV file or a workbook, before anything is known of their meaning."""

import codecs
import csv
import io
import re
import warnings
import zipfile
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from ato_gym.files.atomic import finish_replacing

MAX_BYTES = 200_000_000
MAX_DOCUMENT_BYTES = 50_000_000
MAX_ROWS = 5_000_000
# Cells of a workbook's sheet, where a row counts as this many more, since even an empty one is
# slow.
_MAX_CELLS, _CELLS_A_ROW = 30_000_000, 20
# How .xlsx and .xls files begin.
_WORKBOOK_SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
# How much of a file without a byte-order mark is looked at for the zero bytes of UTF-16.
_SNIFFED_BYTES = 400

Rows = Iterator[tuple[int, Sequence[Any]]]


class Sheet(NamedTuple):
    """`readings` gives the numbered rows, once for each separator that the file might use."""

    place: str
    readings: dict[str, Callable[[], Rows]]


def sheets_of(path: Path) -> dict[str, Callable[[], Sheet]]:
    """The sheets of a workbook, or the text files of a folder, by their plain names."""
    if not path.is_dir():
        return _workbook(path)
    finish_replacing(path)
    sheets: dict[str, Callable[[], Sheet]] = {}
    # Of files with one name, the .csv comes last and counts.
    for file in sorted(path.iterdir(), key=lambda file: (file.suffix.lower() == ".csv", file.name)):
        if file.suffix.lower() in (".csv", ".tsv", ".txt") and file.is_file():
            sheets[plain(file.stem)] = partial(text_sheet, file)
    return sheets


def plain(name: str) -> str:
    """A name without letter case, spaces or signs."""
    return re.sub(r"[\W_]+", "", name.casefold())


def read_text(path: Path, limit: int = MAX_BYTES) -> str:
    _check_size(path.name, path.stat().st_size, limit)
    data = path.read_bytes()
    if data.startswith(_WORKBOOK_SIGNATURES):
        raise ValueError(f"{path.name} is a workbook, not text; save it as .xlsx or as CSV")
    for encoding in _likely_encodings(data):
        try:
            return data.decode(encoding)
        except UnicodeDecodeError:
            continue
    raise ValueError(f"{path.name} is not text in UTF-8, UTF-16 or Windows-1252; save it as UTF-8")


def _likely_encodings(data: bytes) -> list[str]:
    if data.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return ["utf-32"]
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return ["utf-16"]
    start = data[:_SNIFFED_BYTES]
    if start.count(0) > len(start) / 4:  # in UTF-16, every other byte of Latin text is 0
        return ["utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"]
    return ["utf-8-sig", "cp1252"]


def text_sheet(path: Path) -> Sheet:
    text = read_text(path).lstrip("\ufeff")
    # Excel takes a first line "sep=;" to name the separator.
    stated = re.match(r'"?sep=([^"\r\n\0])"?[,;\t]*(?=[\r\n])', text, re.IGNORECASE)
    data = text.encode()  # a quarter of the memory that a StringIO would take
    separators = [stated[1]] if stated else [",", ";", "\t", "|"]
    return Sheet(
        path.name,
        {separator: partial(_text_rows, path.name, data, separator) for separator in separators},
    )


def _text_rows(place: str, data: bytes, separator: str) -> Rows:
    lines = io.TextIOWrapper(io.BytesIO(data), "utf-8", newline="")
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=separator != " ")
    try:
        yield from enumerate(reader, 1)
    except csv.Error as error:
        raise ValueError(f"{place}, line {reader.line_num}: {error}; check its quotes") from None


def _workbook(path: Path) -> dict[str, Callable[[], Sheet]]:
    import openpyxl

    _check_size(path.name, path.stat().st_size, MAX_BYTES)
    data = io.BytesIO(path.read_bytes())
    try:
        size = sum(member.file_size for member in zipfile.ZipFile(data).infolist())
    except Exception as error:
        raise _unreadable(path.name, error) from None
    _check_size(f"{path.name}, unpacked,", size, MAX_BYTES)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            pages = openpyxl.load_workbook(data, read_only=True, data_only=True).worksheets
    except Exception as error:
        raise _unreadable(path.name, error) from None
    places = {page: f"{path.name}, sheet {page.title}" for page in pages}
    return {
        plain(page.title): partial(Sheet, place, {"": partial(_cell_rows, place, page)})
        for page, place in places.items()
    }


def _cell_rows(place: str, page: Any) -> Rows:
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
    """A cell's value. A number that Excel shows with leading zeros is a part number."""
    value = cell.value
    if type(value) is int and re.fullmatch("00+", cell.number_format):
        return str(value).zfill(len(cell.number_format))
    return "" if value is None else str(value) if type(value) is bool else value


def _check_size(what: str, size: int, limit: int) -> None:
    if size > limit:
        raise ValueError(
            f"{what} is {size / 1e6:,.0f} MB and the limit is {limit / 1e6:,.0f} MB; "
            "keep only the rows and columns that are needed"
        )


def _unreadable(place: str, error: Exception) -> ValueError:
    return ValueError(f"{place} is not a readable workbook ({error!s:.80}); save it anew as .xlsx")
