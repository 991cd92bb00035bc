"""A text file's bytes as text. Unicode is known by its bytes, and any other encoding by name."""

import codecs
import math
import re
import warnings
from contextlib import suppress
from pathlib import Path

# The stated limits: for a table or a workbook, and for TOML or JSON.
MAX_BYTES, MAX_DOCUMENT_BYTES = 200_000_000, 50_000_000
# How .xlsx and .xls files begin.
_WORKBOOK_SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
# A short table does not tell one code page from another, so only the commonest is tried.
_USUAL = "cp1252"
# The library tries "utf_16" and "utf_32" only after a byte-order mark.
_TRIED = ["utf_16", "utf_32", _USUAL]
# Without that mark, UTF-16 shows by the NUL in each ASCII character. If it is tried on a file with
# no such NULs, the library takes a short Western table for Chinese.
_TRIED_IF_WIDE = [*_TRIED, "utf_8", "utf_16_le", "utf_16_be"]
# A file is judged by this many characters at its start, where the header's words are. The library's
# measures are made for prose, and rows of short codes mislead them.
_HEAD = 32
# The start of an export in any encoding may hold this many NULs, from empty fields of a database.
_STRAY_NULS = 2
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
    """The encoding and the text, or None if no encoding that we try gives text."""
    is_wide = data.count(b"\0", 0, 2 * _HEAD) > _STRAY_NULS
    if not is_wide:
        with suppress(UnicodeDecodeError):  # the library takes some short UTF-8 for Windows-1252
            return "utf_8", data.decode("utf-8-sig")
    from charset_normalizer import from_bytes

    tried = _TRIED_IF_WIDE if is_wide else _TRIED
    # Any finite threshold rejects some tables as too messy, such as a column of `Öl`.
    best = from_bytes(
        data, steps=1, chunk_size=_HEAD, threshold=math.inf, cp_isolation=tried
    ).best()
    return (best.encoding, str(best)) if best and _is_text(str(best)) else (None, "")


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


def _is_text(text: str) -> bool:
    """Read with the wrong width, a file is about half NULs, or has not even a comma in ASCII."""
    return not text or (text.count("\0") <= len(text) / 4 and bool(re.search("[ -~\t\n\r]", text)))


def check_bytes(what: str, size: int, limit: int) -> None:
    """Refuse a file past the stated limit, before it is read."""
    if size > limit:
        raise ValueError(
            f"{what} is {size / 1e6:,.0f} MB and the limit is {limit / 1e6:,.0f} MB; "
            "keep only the rows and columns that are needed"
        )
