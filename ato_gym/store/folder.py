"""The store's folder, with one `.npz` file for each result, named by its key.

A file appears whole, by a rename, so processes need no lock. Two that miss at once both compute,
and write the same result. The archive's checksums show damage, and a file also holds its own key.
One that cannot be read or written costs a computation, and no more.
"""

import os
import re
import time
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import numpy as np
from platformdirs import user_cache_path

from ato_gym.files.atomic import replacing
from ato_gym.store.plain import Plain

VARIABLE = "ATO_GYM_CACHE"
# The values of that variable that turn the store off, and on. Any other names the folder.
_OFF, _ON = ("0", "off", "no", "none", "false"), ("", "1", "on", "yes", "true")
# Results hold a user's names and costs, so the usual folder is made for that user alone.
_PRIVATE = 0o700
# Beyond so many bytes in all, the results that were used longest ago are removed. One result may
# take a quarter of that.
MOST_BYTES, _LARGEST_SHARE = 500_000_000, 1 / 4
# A file counts as at least this large, which limits their number, and so the time to list them.
_LEAST_BYTES = 100_000
# The folder may hold a user's own files. Ours are the results, and a killed process's drafts.
_RESULT, _DRAFT = re.compile(r"[0-9a-f]{64}\.ato-gym"), re.compile(r"\.[0-9a-f]{12}\.ato-gym")
_SECONDS_TO_WRITE = 3600


class Entry(NamedTuple):
    """One of our files, with its size in bytes and the time of its last use."""

    path: Path
    size: int
    used: float


def location() -> Path | None:
    """The folder, which may not exist yet; or None if the store is off."""
    given = os.environ.get(VARIABLE, "").strip()
    if given.lower() in _OFF:
        return None
    return _usual_location() if given.lower() in _ON else Path(os.path.expanduser(given))


def read(key: str) -> Plain | None:
    """The result with this key, if it is there and sound."""
    try:
        with (
            open(path := _path_of(key), "rb") as file,
            np.load(file, allow_pickle=False) as archive,
        ):
            stored_key, _, text = archive["text"].tobytes().decode().partition(" ")
            count, _, text = text.partition(" ")
            arrays = [archive[f"arr_{place}"] for place in range(int(count))]
    except Exception:  # damage comes up as almost any error
        return None
    with suppress(OSError):
        os.utime(path)
    return Plain(text, arrays) if stored_key == key else None


def write(key: str, plain: Plain) -> None:
    """Keep the result, if there is room for it."""
    text = np.frombuffer(f"{key} {len(plain.arrays)} {plain.text}".encode(), np.uint8)
    if text.nbytes + sum(array.nbytes for array in plain.arrays) > _LARGEST_SHARE * MOST_BYTES:
        return
    with suppress(OSError, RuntimeError):  # `Path.resolve` raises the second for a loop of links
        if location() == _usual_location():
            _usual_location().mkdir(_PRIVATE, parents=True, exist_ok=True)
        with replacing(_path_of(key)) as draft, open(draft, "wb") as file:
            np.savez(file, *plain.arrays, text=text)
        _remove_oldest()


def entries() -> list[Entry]:
    """Our files, with the most recently used first. A draft counts once it must be abandoned."""
    found, folder = [], location()
    for path in folder.glob("*.ato-gym") if folder and os.path.isdir(folder) else ():
        with suppress(OSError):  # another process may just have removed it
            status = path.stat()
            is_abandoned = status.st_mtime < time.time() - _SECONDS_TO_WRITE
            if _RESULT.fullmatch(path.name) or (_DRAFT.fullmatch(path.name) and is_abandoned):
                found.append(Entry(path, status.st_size, status.st_mtime))
    return sorted(found, key=lambda entry: -entry.used)


def clear() -> list[Entry]:
    """Remove our files and no others, and give what was removed."""
    removed = entries()
    for entry in removed:
        try:
            entry.path.unlink(missing_ok=True)
        except OSError as error:
            raise OSError(
                f"{entry.path} cannot be removed: {error.strerror}; check the folder's permissions"
            ) from None
    return removed


def _remove_oldest() -> None:
    room = MOST_BYTES
    for entry in entries():
        room -= max(entry.size, _LEAST_BYTES)
        if room < 0:
            with suppress(OSError):
                entry.path.unlink()


def _usual_location() -> Path:
    return user_cache_path("ato-gym", appauthor=False)


def _path_of(key: str) -> Path:
    return Path(location() or "", f"{key}.ato-gym")
