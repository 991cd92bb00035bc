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

from ato_gym.files.writing import finish_replacing

MAX_BYTES = 200_000_000
MAX_DOCUMENT_BYTES = 50_000_000
MAX_ROWS = 5_000_000
_MAX_CELLS = 30_000_000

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
    found: dict[str, Callable[[], Sheet]] = {}
    for file in sorted(path.iterdir(), key=lambda file: (file.suffix.lower() == ".csv", file.name)):
        if file.suffix.lower() in (".csv", ".tsv", ".txt") and file.is_file():
            found[plain(file.stem)] = partial(text_sheet, file)
    return found


def plain(name: str) -> str:
    return re.sub(r"[\W_]+", "", name.casefold())


def read_text(path: Path, limit: int = MAX_BYTES) -> str:
    _check_size(path.name, path.stat().st_size, limit)
    data = path.read_bytes()
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise ValueError(f"{path.name} is a workbook, not text; save it as .xlsx or as CSV")
    if data.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        encodings = ["utf-32"]
    elif data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encodings = ["utf-16"]
    elif data[:400].count(0) > len(data[:400]) / 4:
        encodings = ["utf-16-le" if data[1:400:2].count(0) > data[:400:2].count(0) else "utf-16-be"]
    else:
        encodings = ["utf-8-sig", "cp1252"]
    for encoding in encodings:
        try:
            return data.decode(encoding)
        except UnicodeDecodeError:
            continue
    raise ValueError(f"{path.name} is not text in UTF-8, UTF-16 or Windows-1252; save it as UTF-8")


def text_sheet(path: Path) -> Sheet:
    text = read_text(path).lstrip("\ufeff")
    stated = re.match(r'"?sep=([^"\r\n\0])"?[,;\t]*(?=[\r\n])', text, re.IGNORECASE)
    data = text.encode()  # a quarter of the memory that a StringIO would take
    marks = [stated[1]] if stated else [",", ";", "\t", "|"]
    return Sheet(path.name, {mark: partial(_text_rows, path.name, data, mark) for mark in marks})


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
            cells += len(row) + 20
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
