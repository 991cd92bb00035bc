"""How hot loops are compiled, and spread over cores."""

import os
import zlib
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba
from numba.core.caching import FunctionCache


class _TolerantCache(FunctionCache):
    """A full disk, another user's files or a damaged entry cost a compilation, and no more."""

    def load_overload(self, *arguments: Any) -> Any:
        with suppress(Exception):
            return super().load_overload(*arguments)
        return None

    def save_overload(self, *arguments: Any) -> None:
        with suppress(Exception):
            super().save_overload(*arguments)


def kernel(function: Callable[..., Any], *, allocates: bool = True) -> Any:
    """Compile on first call, and keep the result on disk if any folder is writable.

    numba's cache misses an edit to a callee in another file, so such files' checksum becomes part
    of the cache's name. For that, import a callee by its own name and define it before its caller.
    """
    callees = (function.__globals__.get(name) for name in function.__code__.co_names)
    files = {function.__code__.co_filename}.union(*(getattr(own, "_files", ()) for own in callees))
    if len(files) > 1:
        sources = b"".join(Path(file).read_bytes() for file in sorted(files))
        function.__qualname__ += f"_{zlib.crc32(sources):08x}"
    options = {"nogil": True, "error_model": "numpy", "_nrt": allocates}
    compiled = numba.njit(**options)(function)
    # What `cache=True` does, with our own cache. There is none if no folder can be written.
    with suppress(RuntimeError, OSError):
        compiled._cache = _TolerantCache(function)
    compiled._files = files
    return compiled


def lean_kernel(function: Callable[..., Any]) -> Any:
    """A kernel that creates no array, and so skips the reference counts that slow a small step."""
    return kernel(function, allocates=False)


def in_threads(function: Callable[[int, int], Any], items: int, work: float) -> None:
    """Call `function(first, last)` on slices of `items` that take about `work` ns in all.

    Items must be independent, so that no result depends on the number of threads.
    """
    threads = min(_thread_count(), items, int(work / 2e5))
    if threads < 2:
        function(0, items)
        return
    edges = [items * k // threads for k in range(threads + 1)]
    pool = _pool(os.getpid())
    others = [pool.submit(function, *span) for span in zip(edges[1:], edges[2:], strict=False)]
    function(0, edges[1])
    for future in others:
        future.result()


def _thread_count() -> int:
    return int(os.environ.get("ATO_GYM_THREADS") or min(8, numba.config.NUMBA_NUM_THREADS))


@cache
def _pool(process: int) -> ThreadPoolExecutor:
    """One pool per process, because a forked child has none of its parent's threads."""
    return ThreadPoolExecutor()
