"""What openpyxl does not tell of a workbook that it reads row by row, taken from the XML itself."""

import io
from xml.etree.ElementTree import Element, fromstring, iterparse
from zipfile import ZipFile

from ato_gym.importers.sheets import Span

_MAIN = "{http://schemas.openxmlformats.org/spreadsheetml/2006/main}"
_ROW, _FORMULA, _VALUE, _TEXT, _MERGED = (
    _MAIN + tag for tag in ("row", "f", "v", "is", "mergeCell")
)
# Parsing adds half to the time of reading a sheet. It is spared if no tag, under any prefix, can be
# a formula or a merged cell. A NUL means UTF-16, in which these bytes would not be found.
_WORTH_PARSING = (b"<f", b":f", b"mergeCell", b"\0")


def awaits_calculation(archive: ZipFile, workbook_part: str) -> bool:
    """Whether the writer left the formulas to the program that opens the workbook.

    Such a writer asks for a calculation on loading, or in manual mode says that it made none on
    saving. Excel may say the latter too, but a workbook that it has calculated has a `calcChain`.
    openpyxl cannot tell us, since it takes an absent `fullCalcOnLoad` to be set.
    """
    settings = fromstring(archive.read(workbook_part)).find(f"{_MAIN}calcPr")
    if settings is None:
        return False
    has_chain = any(name.endswith("calcChain.xml") for name in archive.namelist())
    never_calculated = settings.get("calcOnSave") in ("0", "false") and not has_chain
    return never_calculated or settings.get("fullCalcOnLoad") in ("1", "true")


def special_cells(sheet: bytes, awaits: bool) -> tuple[list[Span], list[Span]]:
    """A sheet's merged cells, and those of its formulas that have no result.

    `awaits` is the workbook's `awaits_calculation`. A row or a cell that does not state its place
    follows the one before.
    """
    from openpyxl.utils import coordinate_to_tuple

    merged: list[Span] = []
    uncalculated: list[Span] = []
    if not any(mark in sheet for mark in _WORTH_PARSING):
        return merged, uncalculated
    row = 0
    for _, element in iterparse(io.BytesIO(sheet)):
        if element.tag == _MERGED:
            merged.append(_spans(element.attrib["ref"])[0])
        elif element.tag == _ROW:
            row, column = int(float(element.get("r", row + 1))), 0
            for cell in element if any(_lacks_result(cell, awaits) for cell in element) else ():
                column = coordinate_to_tuple(at)[1] if (at := cell.get("r")) else column + 1
                if _lacks_result(cell, awaits):
                    uncalculated += _filled_by(cell) or [Span(column - 1, row, row)]
            element.clear()
    return merged, uncalculated


def _lacks_result(cell: Element, awaits: bool) -> bool:
    """A writer that does not calculate stores nothing, or else 0 as XlsxWriter does.

    A formula whose result is the empty text has the type "str".
    """
    if cell.find(_FORMULA) is None or cell.find(_TEXT) is not None:
        return False
    value = cell.findtext(_VALUE)
    if awaits:
        return value in (None, "", "0", "0.0")
    return value is None or (value == "" and cell.get("t") != "str")


def _filled_by(cell: Element) -> list[Span]:
    """The range of an array formula, whose other cells look like plain values."""
    formula = cell.find(_FORMULA)
    assert formula is not None
    return _spans(formula.attrib["ref"]) if formula.get("t") in ("array", "dataTable") else []


def _spans(cells: str) -> list[Span]:
    """A range such as B2:C9, column by column."""
    from openpyxl.utils import range_boundaries

    left, top, right, bottom = range_boundaries(cells)
    return [Span(column, top, bottom) for column in range(left - 1, right)]
