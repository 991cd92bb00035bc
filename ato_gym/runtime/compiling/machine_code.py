"""numba's cache of machine code on disk, made safe against damage."""

import pickle
import zlib
from collections.abc import Callable
from contextlib import suppress
from typing import Any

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


class TolerantCache(FunctionCache):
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
