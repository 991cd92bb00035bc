"""A text file's bytes as text. Unicode is known by its bytes, and any other encoding by name."""

import codecs
import math
import warnings
from pathlib import Path

# The stated limits: for a table or a workbook, and for TOML or JSON.
MAX_BYTES, MAX_DOCUMENT_BYTES = 200_000_000, 50_000_000
# How .xlsx and .xls files begin.
_WORKBOOK_SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
# A short table does not tell one code page from another, so only the commonest is tried.
_USUAL = "cp1252"
_TRIED = ["utf_8", "utf_16", "utf_16_le", "utf_16_be", "utf_32", _USUAL]
_CONTROL_CODES = bytes(code for code in range(32) if code not in b"\t\n\r")
_REMEDY = "give --encoding, such as cp1250 or shift_jis, or save it as UTF-8"


def read_text(path: Path, encoding: str | None, limit: int = MAX_BYTES) -> str:
    """The text of a file of at most `limit` bytes. `encoding` counts if it is not in Unicode.

    So an export in a code page can stand beside the UTF-8 files that we write.
    """
    check_bytes(path.name, path.stat().st_size, limit)
    data = path.read_bytes()
    if data.startswith(_WORKBOOK_SIGNATURES):
        raise ValueError(f"{path.name} is a workbook, not text; save it as .xlsx or as CSV")
    found, text = _recognised(data)
    is_iso_2022 = text.isascii() and "\x1b" in text  # its escapes pass for UTF-8
    if encoding is not None and (found in (None, _USUAL) or is_iso_2022):
        return _as_stated(path.name, data, encoding)
    if found is None:
        raise ValueError(f"{path.name} is not text in UTF-8, UTF-16 or Windows-1252; {_REMEDY}")
    if found == _USUAL:
        note = f"read as Windows-1252 ({_USUAL}); if its names look wrong, {_REMEDY}"
        warnings.warn(f"{path.name}: {note}", stacklevel=2)
    elif encoding and not (text.isascii() or codecs.lookup(encoding).name.startswith("utf")):
        warnings.warn(f"{path.name}: it is in Unicode, so not read as {encoding}", stacklevel=2)
    return text


def _recognised(data: bytes) -> tuple[str | None, str]:
    """The encoding that gives the fewest odd characters, and its text.

    The library's thresholds and ranking are made for prose: they reject a column of `Öl`, and take
    a short table for Chinese in UTF-16. So it is asked for every encoding that fits the bytes.
    """
    from charset_normalizer import from_bytes

    matches = from_bytes(
        data,
        cp_isolation=_TRIED,
        threshold=math.inf,
        language_threshold=math.inf,
        preemptive_behaviour=False,
    )
    fitting = (codec for match in matches for codec in match.could_be_from_charset)
    texts = ((codec, data.decode(codec).removeprefix("\ufeff")) for codec in fitting)
    readings = ((codec, text) for codec, text in texts if _is_text(text))
    return min(readings, key=lambda reading: _odd_characters(reading[1]), default=(None, ""))


def _as_stated(name: str, data: bytes, encoding: str) -> str:
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise ValueError(
            f"{name}, line {line}: the byte {data[error.start]:#x} is not {encoding}; {_REMEDY}"
        ) from None
    if not _is_text(text):
        raise ValueError(f"{name} is not text in {encoding}; {_REMEDY}")
    return text


def _odd_characters(text: str) -> int:
    """How many are beyond ASCII, or are control codes that no table holds."""
    return len(text) - len(text.encode("ascii", "ignore").translate(None, _CONTROL_CODES))


def _is_text(text: str) -> bool:
    """Read with the wrong width, a file is about half NULs, or has not even a comma in ASCII."""
    return not text or (text.count("\0") <= len(text) / 4 and _odd_characters(text) < len(text))


def check_bytes(what: str, size: int, limit: int) -> None:
    """Refuse a file past the stated limit, before it is read."""
    if size > limit:
        raise ValueError(
            f"{what} is {size / 1e6:,.0f} MB and the limit is {limit / 1e6:,.0f} MB; "
            "keep only the rows and columns that are needed"
        )
