"""How hot loops are compiled by numba, and kept on disk."""

import pickle
import zlib
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import numba
from numba.core.caching import FunctionCache, IndexDataCacheFile
from numba.core.serialize import dumps


class _CheckedFiles:
    """One kernel's cache files: an index, and a data file of machine code for each signature.

    numba would run damaged code, or another signature's if the index is out of step with the data.
    So each data file gets a checksum and its own key. One that fails is compiled and saved anew.
    """

    def __init__(self, files: IndexDataCacheFile) -> None:
        self._files, self.flush = files, files.flush

    def load(self, key: Any) -> Any:
        checksum, stored = self._files.load(key) or (None, b"")
        if checksum != zlib.crc32(stored):
            return None
        stored_key, code = pickle.loads(stored)
        return code if stored_key == key else None

    def save(self, key: Any, code: Any) -> None:
        stored = dumps((key, code))
        entry = zlib.crc32(stored), stored
        try:
            self._files.save(key, entry)
        except Exception:
            self.flush()  # numba reads the index to add to it, so a damaged one must be emptied
            self._files.save(key, entry)


class _TolerantCache(FunctionCache):
    """A full disk, another user's files or a damaged entry cost a compilation, and no more."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        self._cache_file: Any = _CheckedFiles(self._cache_file)

    def load_overload(self, *arguments: Any) -> Any:
        with suppress(Exception):
            return super().load_overload(*arguments)
        return None

    def save_overload(self, *arguments: Any) -> None:
        with suppress(Exception):
            super().save_overload(*arguments)


def kernel(function: Callable[..., Any], *, allocates: bool = True, inline: bool = False) -> Any:
    """Compile on first call, and keep the result on disk if any folder is writable.

    numba's cache misses an edit to a callee in another file, so such files' checksum becomes part
    of the cache's name. For that, import a callee by its own name and define it before its caller.
    """
    names = (function.__globals__.get(name) for name in function.__code__.co_names)
    files = {function.__code__.co_filename}
    files = files.union(*(getattr(callee, "source_files", ()) for callee in names))
    if len(files) > 1:
        sources = b"".join(Path(file).read_bytes() for file in sorted(files))
        function.__qualname__ += f"_{zlib.crc32(sources):08x}"
    compiled = numba.njit(
        nogil=True, error_model="numpy", _nrt=allocates, inline="always" if inline else "never"
    )(function)
    # What `cache=True` does, with our own cache. There is none if no folder can be written.
    with suppress(RuntimeError, OSError):
        compiled._cache = _TolerantCache(function)  # noqa: SLF001 (numba offers no other hook)
    compiled.source_files = files
    return compiled


def lean_kernel(function: Callable[..., Any]) -> Any:
    """A kernel that creates no array, and so skips the reference counts that slow a small step."""
    return kernel(function, allocates=False)


def inline_kernel(function: Callable[..., Any]) -> Any:
    """A lean kernel so short that a call would cost more than its body."""
    return kernel(function, allocates=False, inline=True)
