"""Numbers as people write them. A column's decimal mark is settled by the whole column."""

import math
import re
from collections.abc import Sequence
from typing import Any

from ato_gym.importers.sheets import Percentage

_CURRENCY = re.compile(r"[$€£¥₹]|\b(?:EUR|USD|GBP|CHF|JPY|CAD|AUD|SEK|NOK|DKK|PLN|INR)\b", re.I)
_SYMBOLS = {"EUR": "€", "USD": "$", "GBP": "£", "JPY": "¥", "INR": "₹"}
_LONGEST = 100


def _pattern(decimal: str, group: str) -> re.Pattern[str]:
    """Digits may be grouped in threes, or in the Indian way: 12,34,567."""
    whole = rf"\d*|[1-9]\d{{0,2}}(?:[{group} ']\d{{3}})+|[1-9]\d?(?:[{group}]\d\d)+[{group}]\d{{3}}"
    return re.compile(
        rf"[+-]?(?=[{decimal}]?\d)(?:{whole})(?:[{decimal}]\d*)?(?:[eE][+-]?\d+)?", re.A
    )


_FORMS = {".": _pattern(".", ","), ",": _pattern(",", ".")}


def currencies(cells: Sequence[Any]) -> set[str]:
    """The currencies that these cells name. EUR and € are the same one."""
    signs = {
        sign.upper() for cell in cells for sign in _CURRENCY.findall(str(cell)[: 2 * _LONGEST])
    }
    return {_SYMBOLS.get(sign, sign) for sign in signs}


def is_percentage(cell: Any) -> bool:
    """Whether the cell ends in %, or a workbook shows it so."""
    return isinstance(cell, Percentage) or (isinstance(cell, str) and cell.endswith("%"))


def without_percent_sign(cell: Any) -> Any:
    """The cell 25% as 25, and any other cell as it is."""
    if isinstance(cell, Percentage):
        return cell.percent
    return cell.removesuffix("%").rstrip() if isinstance(cell, str) else cell


def parse(cells: Sequence[Any], decimal: str | None, commas_separate: bool) -> list[float | str]:
    """For each cell its number, or else the reason why it has none."""
    readings = [_readings(cell) for cell in cells]
    # A number that can be read with only one decimal mark proves that mark.
    proven = {mark for by_mark in readings if len(by_mark) == 1 for mark in by_mark}
    if decimal is None and len(proven) == 1:
        decimal = next(iter(proven))
    numbers: list[float | str] = []
    for cell, by_mark in zip(cells, readings, strict=True):
        if not by_mark and is_percentage(cell):
            numbers.append("give a plain amount, not a percentage")
        elif not by_mark:
            numbers.append("fill it in" if cell == "" else "it must be a plain, finite number")
        elif len(set(by_mark.values())) == 1 and len(by_mark) == 2:
            numbers.append(by_mark["."])
        elif decimal:
            numbers.append(by_mark.get(decimal, f"the decimal mark is {decimal!r}, so rewrite it"))
        elif len(proven) == 2:
            numbers.append("this column has both decimal points and decimal commas; use one")
        elif commas_separate and "," not in cell:
            numbers.append(by_mark["."])
        else:
            numbers.append(
                f"that is ambiguous, {by_mark['.']:g} or {by_mark[',']:g}; "
                "say which mark is decimal with --decimal . or --decimal ,"
            )
    return numbers


def _readings(cell: Any) -> dict[str, float]:
    """The cell's value under each decimal mark that makes sense of it."""
    if not isinstance(cell, str):
        finite = isinstance(cell, int | float) and abs(cell) < 1e300
        return dict.fromkeys(_FORMS, float(cell)) if finite else {}
    text = re.sub(r"\s+", " ", _CURRENCY.sub("", cell[: _LONGEST + 1])).strip().lstrip("'")
    text = text.replace("\u2212", "-").replace("\u2019", "'")
    # Accountants write a negative number as (5), 5- or - 5.
    text = re.sub(r"^\((.*)\)$|^([^-]*\d)-$|^- (.*)$", r"-\1\2\3", text)
    values = {
        mark: float(re.sub(rf"[^\d{mark}eE+-]", "", text).replace(",", "."))
        for mark, form in _FORMS.items()
        if len(cell) <= _LONGEST and form.fullmatch(text)
    }
    return {mark: value for mark, value in values.items() if math.isfinite(value)}
