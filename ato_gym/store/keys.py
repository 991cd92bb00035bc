"""A result's key: a digest of all that the result depends on.

That is the function, the system, the other arguments, every file of this package, the versions of
the libraries that compute, and the processor, on which their last digits can depend.
"""

import hashlib
import os
import platform
import sys
from collections.abc import Callable, Hashable, Iterator
from functools import cache
from importlib.metadata import version
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np
from llvmlite.binding import get_host_cpu_name

from ato_gym.model.demand import Demand
from ato_gym.model.system import System
from ato_gym.runtime import IMPORTED_AT
from ato_gym.runtime.derived import per_system

# In a checkout these lie apart, and in an installation the last two lie within the first.
_PACKAGES = ("ato_gym", "ato_gym.agents", "ato_gym.baselines")
_LIBRARIES = ("highspy", "numba", "numpy", "scipy")


class _Foreign(Exception):
    """A result may depend on a user's code, which no key can vouch for."""


def key_of(
    function: Callable[..., Any], system: System, arguments: tuple[Hashable, ...]
) -> str | None:
    """64 hexadecimal digits; or None for a result that must not be kept."""
    if (installation := _installation()) is None:
        return None
    try:
        name = function.__module__, function.__qualname__
        return _digest((installation, name, system, arguments))
    except _Foreign:
        return None


def _digest(value: Any) -> str:
    digest = hashlib.sha256()
    for piece in _pieces(value):
        digest.update(len(piece).to_bytes(8, "little") + piece)
    return digest.hexdigest()


def _pieces(value: Any) -> Iterator[bytes]:
    """Bytes that differ whenever the values do."""
    if isinstance(value, System):
        yield _system_digest(value).encode()
    elif isinstance(value, Demand):
        yield from _pieces((type(value), value.definition))
    elif isinstance(value, tuple):
        yield f"tuple of {len(value)}".encode()
        for entry in value:
            yield from _pieces(entry)
    elif isinstance(value, bytes):
        yield from (b"bytes", value)
    elif isinstance(value, str | int | float | np.generic | None):
        yield repr(value).encode(errors="surrogatepass")
    elif isinstance(value, type) and value.__module__.startswith("ato_gym."):
        yield repr(value).encode()
    else:
        raise _Foreign


@per_system
def _system_digest(system: System) -> str:
    return _digest(system.definition)


@cache
def _installation() -> str | None:
    """A digest of our files and of what runs them.

    It is None if a file has changed since this process began to import them, as after an upgrade
    beneath an open notebook. The code that runs may then not be the code on disk.
    """
    contents = []
    try:
        for name, file in _own_files():
            if file.stat().st_mtime > IMPORTED_AT:
                return None
            contents.append((name, file.read_bytes()))
        libraries = tuple(map(version, _LIBRARIES))
    except (OSError, ImportError):
        return None
    machine = sys.version, platform.machine(), get_host_cpu_name()
    return _digest((tuple(contents), libraries, machine))


def _own_files() -> list[tuple[str, Path]]:
    """Each file, after its name within the package. Byte code and machine code are left out."""
    files = {}
    for package in _PACKAGES:
        spec: Any = find_spec(package)
        home = Path(spec.origin).parent
        for folder, subfolders, names in os.walk(home):
            subfolders[:] = [name for name in subfolders if name != "__pycache__"]
            for file in (Path(folder, name) for name in names):
                files["/".join((*package.split("."), *file.relative_to(home).parts))] = file
    return sorted(files.items())
