"""A short text that changes when a policy's files, code, arguments or parameters do.

It lets a benchmark refuse at once to go on under other settings. It is the same in every process,
and before and after the policy has played. It cannot see what code reads when it runs, so `jobs`
also checks what a policy does.

A digest of a pickle would not do. It differs between processes, and changes with a policy's memory
and a model's clocks, so that a run could not be resumed.
"""

import dis
import hashlib
import inspect
import os
import site
import sys
import sysconfig
from collections.abc import Iterable, Mapping, Set
from datetime import date, timedelta
from enum import Enum
from functools import cached_property, partial
from numbers import Number
from pathlib import Path, PurePath
from types import SimpleNamespace
from typing import Any

import numpy as np
from scipy import sparse

from ato_gym.agents.sources import imported, is_factory_name
from ato_gym.files.documents import digest_of
from ato_gym.model.system import System

# How deep closures, containers and attributes are followed, which also ends any cycle.
_DEPTH = 16
_DIGITS = 12
# This precedes the digest of code. Folders without it hold digests that left much out.
_MARK = " #"
# Values whose repr says all about them, and has no address in memory.
_PLAIN = str | bytes | Number | None | Enum | PurePath | range | slice | date | timedelta | np.dtype
_CONSTRUCTORS = ("__init__", "__post_init__", "__setstate__")
_LIBRARY_FOLDERS = (
    sysconfig.get_path("stdlib"),
    site.getusersitepackages(),
    *site.getsitepackages(),
)


def fingerprint(source: Any, system_names: Iterable[str]) -> str:
    """For a source of policies, as `entries.named_policies` gives it."""
    if not isinstance(source, str):
        name = getattr(source, "__qualname__", type(source).__name__)
        return f"{name}{_MARK}{_digest_of_value(source, _DEPTH, {})[:_DIGITS]}"
    if os.path.isabs(source):
        paths = sorted({Path(source.replace("{system}", name)) for name in system_names})
        files = [path / "agent.json" if path.is_dir() else path for path in paths]
        contents = b"".join(file.read_bytes() for file in files if file.is_file())
        return f"{Path(source).name} {_digest(contents)[:_DIGITS]}"
    if is_factory_name(source):
        return f"{source} {fingerprint(imported(source), system_names)}"
    return source


def agree(stored: Any, present: Mapping[str, list[str]]) -> bool:
    """Whether a folder's fingerprints, by policy and training seed, are the present ones.

    Of code that was stored without the mark, the name is compared, and the rest is left to `jobs`.
    """

    def is_same(before: Any, now: str) -> bool:
        unmarked = f"{str(before)[: -_DIGITS - 1]}{_MARK}"
        return before == now or unmarked == now[:-_DIGITS]

    return (
        isinstance(stored, dict)
        and list(stored) == list(present)
        and all(
            isinstance(before, list) and len(before) == len(now) and all(map(is_same, before, now))
            for before, now in zip(stored.values(), present.values(), strict=True)
        )
    )


def _digest_of_value(value: Any, depth: int, known: dict[tuple[int, int], tuple[Any, str]]) -> str:
    """`known` has the values met so far. It keeps each alive, so that no id is used twice."""
    if isinstance(value, _PLAIN):
        return _digest(repr(value).encode())
    if (id(value), depth) not in known:
        parts = _parts(value) if depth else ()
        digests = [_digest_of_value(part, depth - 1, known) for part in parts]
        if isinstance(value, Set | Mapping):  # their order may differ between processes
            digests.sort()
        known[id(value), depth] = value, _digest(f"{type(value).__name__}{digests}".encode())
    return known[id(value), depth][1]


def _parts(value: Any) -> Iterable[Any]:
    """What defines a value, beside the name of its type."""
    if inspect.isfunction(value):
        closure = [_held_by(cell) for cell in value.__closure__ or ()]
        return value.__code__, value.__defaults__, value.__kwdefaults__, closure
    if inspect.iscode(value):
        return value.co_code, value.co_consts, value.co_names
    if inspect.ismethod(value):
        return value.__func__, value.__self__
    match value:
        case type():
            is_users = not (_is_ours(value) or _is_a_librarys(value))
            return (value.__name__, _class_attributes(value)) if is_users else (value.__name__,)
        case partial():
            return value.func, value.args, value.keywords
        case property():
            return (value.fget,)
        case Mapping():
            return value.items()
        case list() | tuple() | Set():
            return value
        case SimpleNamespace():
            return (vars(value),)
        case np.ndarray() | np.generic():
            contents = value.tolist() if value.dtype.hasobject else _digest(value.tobytes())
            return value.dtype, value.shape, contents
        case System():
            return (digest_of(value),)
    if sparse.issparse(value):
        return value.shape, sparse.find(value)
    if _is_ours(type(value)) or not _is_a_librarys(type(value)):
        return type(value), _parameters(value), _weights(value)
    # A library's object may hold clocks, locks and buffers, so only what is known to count is read.
    named = (getattr(value, name, None) for name in ("__name__", "__wrapped__", "num_timesteps"))
    return *named, _weights(value)


def _parameters(value: Any) -> dict[str, Any]:
    """An object's attributes without its memory: those that its methods set once it is built."""
    members = _members(type(value))
    slots = [name for name, member in members if inspect.ismemberdescriptor(member)]
    memory = _memory(type(value)) - {"levels", "num_timesteps"}
    names = {*getattr(value, "__dict__", ()), *slots} - memory
    return {name: getattr(value, name, None) for name in names}


def _class_attributes(kind: type) -> list[tuple[str, Any]]:
    """Methods and constants. Python keeps its own notes under names with two underscores."""
    memory = _memory(kind)
    return [
        (name, member)
        for name, member in _members(kind)
        if name not in memory and (inspect.isfunction(member) or not name.startswith("__"))
    ]


def _members(kind: type) -> list[tuple[str, Any]]:
    """What is defined in a class and in its bases, unless those are a library's."""
    bases = (base for base in kind.__mro__ if _is_ours(base) or not _is_a_librarys(base))
    return [member for base in bases for member in sorted(vars(base).items())]


def _memory(kind: type) -> set[str]:
    """The names of the attributes that playing may set."""
    names = set()
    for name, member in _members(kind):
        if isinstance(member, cached_property):
            names.add(name)
        elif inspect.isfunction(member) and name not in _CONSTRUCTORS:
            steps = dis.get_instructions(inspect.unwrap(member))
            names |= {step.argval for step in steps if step.opname == "STORE_ATTR"}
    return names


def _weights(value: Any) -> Any:
    """The numbers in a tensor, a table, a torch module or a Stable-Baselines3 model."""
    if hasattr(value, "num_timesteps"):
        value = getattr(value, "policy", None)
    if callable(getattr(value, "state_dict", None)):
        return value.state_dict()
    if hasattr(value, "detach") and hasattr(value, "tolist"):
        return _digest(repr(value.tolist()).encode())
    return np.asarray(value) if hasattr(type(value), "__array__") else None


def _held_by(cell: Any) -> Any:
    try:
        return cell.cell_contents
    except ValueError:  # a variable that has no value yet
        return None


def _is_ours(kind: type) -> bool:
    return str(kind.__module__).partition(".")[0] == "ato_gym"


def _is_a_librarys(kind: type) -> bool:
    """Whether a class comes with Python or with an installed package. A script's never does."""
    if kind.__module__ == "__main__":
        return False
    file = getattr(sys.modules.get(kind.__module__), "__file__", None) or ""
    return kind.__module__ in sys.stdlib_module_names or file.startswith(_LIBRARY_FOLDERS)


def _digest(contents: bytes) -> str:
    return hashlib.sha256(contents).hexdigest()
