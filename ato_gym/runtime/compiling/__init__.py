"""How hot loops are compiled by numba, and kept on disk.

A *kernel* is a function that is compiled on its first call. Every user waits for that once, so
write kernels that compile quickly: plain loops over arrays that the caller has made. numba compiles
its own code for each array expression, reduction or sort, at 0.2 to 2 s apiece. A kernel is also
compiled anew for each type of argument, and an array that is read-only or not contiguous is another
type. `python -m benchmarks.compiling` shows where the time goes.

| module | holds |
|---|---|
| `linking` | how a kernel and the kernels that it calls become one piece of machine code |
| `machine_code` | the cache of that code on disk |
| `table_list` | many systems' tables, as one argument of a kernel |
| `conversion` | whole numbers as floats, quickly |
| `notice` | the line that tells a waiting user why |
"""

import zlib
from collections.abc import Callable
from contextlib import suppress
from functools import cached_property
from pathlib import Path
from typing import Any

from numba.core.registry import CPUDispatcher

from ato_gym.runtime.compiling.linking import EntryCompiler, ScalarCompiler, subroutine_type
from ato_gym.runtime.compiling.machine_code import TolerantCache


class _Kernel(CPUDispatcher):
    """What `numba.njit` gives, but other kernels call it as a subroutine."""

    inline: bool
    source_files: set[str]

    @cached_property
    def _numba_type_(self) -> Any:
        return subroutine_type(self.py_func, self.targetoptions["_nrt"], self.inline)


def kernel(
    function: Callable[..., Any],
    *,
    allocates: bool = True,
    inline: bool = False,
    scalar: bool = False,
) -> Any:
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
    options = {
        "nopython": True,
        "nogil": True,
        "error_model": "numpy",
        "no_cfunc_wrapper": True,
        "_nrt": allocates,
    }
    compiler = ScalarCompiler if scalar else EntryCompiler
    compiled = _Kernel(function, targetoptions=options, pipeline_class=compiler)
    # What `cache=True` does, with our own cache. There is none if no folder can be written.
    with suppress(RuntimeError, OSError):
        compiled._cache = TolerantCache(function)  # noqa: SLF001 (numba offers no other hook)
    compiled.inline, compiled.source_files = inline, files
    return compiled


def lean_kernel(function: Callable[..., Any]) -> Any:
    """A kernel that creates no array, and so skips the reference counts that slow a small step."""
    return kernel(function, allocates=False)


def inline_kernel(function: Callable[..., Any]) -> Any:
    """A lean kernel so short that a call would cost more than its body."""
    return kernel(function, allocates=False, inline=True)


def scalar_kernel(function: Callable[..., Any]) -> Any:
    """A lean kernel whose loops are too short or too branched for vector instructions.

    Neither it nor its callees get such instructions, which makes them quicker to compile.
    """
    return kernel(function, allocates=False, scalar=True)
