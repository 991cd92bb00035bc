"""Sheets from CSV files."""

import csv
import io
import re
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

from ato_gym.files.atomic import finish_replacing
from ato_gym.files.decoding import read_text
from ato_gym.files.inputs import TEXT_SUFFIXES
from ato_gym.importers.sheets import Rows, Sheet, plain


def folder_sheets(path: Path, encoding: str | None) -> dict[str, Callable[[], Sheet]]:
    """The text files of a folder, by their plain names."""
    finish_replacing(path)
    sheets: dict[str, Callable[[], Sheet]] = {}
    # Of files with one name, the .csv comes last and counts.
    for file in sorted(path.iterdir(), key=lambda file: (file.suffix.lower() == ".csv", file.name)):
        if file.suffix.lower() in TEXT_SUFFIXES and file.is_file():
            sheets[plain(file.stem)] = partial(text_sheet, file, encoding)
    return sheets


def text_sheet(path: Path, encoding: str | None) -> Sheet:
    """The rows of a CSV file, for each separator that it might use."""
    text = read_text(path, encoding).lstrip("\ufeff")
    # Excel takes a first line "sep=;" to name the separator.
    stated = re.match(r'"?sep=([^"\r\n\0])"?[,;\t]*(?=[\r\n])', text, re.IGNORECASE)
    data = text.encode()  # a quarter of the memory that a StringIO would take
    separators = [stated[1]] if stated else [",", ";", "\t", "|"]
    return Sheet(
        path.name,
        {separator: partial(_rows, path.name, data, separator) for separator in separators},
    )


def _rows(place: str, data: bytes, separator: str) -> Rows:
    parse = partial(csv.reader, delimiter=separator, skipinitialspace=separator != " ")
    reader = parse(io.TextIOWrapper(io.BytesIO(data), "utf-8", newline=""))
    lines: list[bytes] = []
    number = lines_read = 0
    try:
        for number, row in enumerate(reader, 1):
            first, lines_read = lines_read, reader.line_num
            if lines_read > first + 1:
                lines = lines or data.splitlines()
                texts = [line.decode() for line in lines[first:lines_read]]
                if _holds_other_rows(texts, row, separator):
                    raise _unclosed(place, number)
            yield number, row
    except csv.Error as error:
        if reader.line_num > lines_read + 1:  # one cell has grown past the library's limit
            raise _unclosed(place, number + 1) from None
        raise ValueError(f"{place}, line {reader.line_num}: {error}; check its quotes") from None


def _holds_other_rows(lines: list[str], cells: Sequence[str], separator: str) -> bool:
    """Whether a row that spans these lines is a stray quote's doing, and no cell with line breaks.

    Either its quotes do not pair up as CSV requires, or each line is a whole row without them.
    """
    if not any(separator in line for line in lines[1:]):
        return False
    try:
        trimmed = [line.rstrip() for line in lines]
        list(csv.reader(trimmed, delimiter=separator, skipinitialspace=True, strict=True))
    except csv.Error:
        return True
    return all(line.count(separator) == len(cells) - 1 for line in lines if line)


def _unclosed(place: str, row: int) -> ValueError:
    return ValueError(
        f'{place}, row {row}: a cell opens a quote (") and does not close it, so it would swallow '
        "the rows below; remove that quote, or close it"
    )
