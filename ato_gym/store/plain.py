"""A result in its *plain form*: JSON, and a list of arrays. Nothing is pickled.

None, truth values, numbers and text stand as they are. Anything else is a list that begins with a
word for its kind. A *record* is one of our own named tuples or data classes, and is built again
from its fields. Another class of ours can say how, by `stored_form` and `from_stored_form`.
"""

import json
import sys
from dataclasses import fields, is_dataclass
from typing import Any, NamedTuple

import numpy as np

from ato_gym.model.system import System
from ato_gym.validation import Array

_CONTAINERS = {"list": list, "tuple": tuple}


class Plain(NamedTuple):
    """The JSON `text` refers to the `arrays` by their places."""

    text: str
    arrays: list[Array]


def to_plain(result: Any, system: System) -> Plain:
    """The plain form of a `result`, which may refer to its `system`."""
    arrays: list[Array] = []

    def described(value: Any) -> Any:
        if isinstance(value, np.ndarray | np.generic):
            # A file keeps these two layouts, and the order of a sum can depend on the layout.
            arrays.append(np.asarray(value) if value.flags.forc else np.ascontiguousarray(value))
            kind = "array" if isinstance(value, np.ndarray) else "scalar"
            return [kind, len(arrays) - 1, bool(value.flags.writeable)]
        if isinstance(value, str | int | float | None):
            return value
        if isinstance(value, System) and value == system:
            return ["system"]
        if type(value) in _CONTAINERS.values():
            return [type(value).__name__, *map(described, value)]
        if type(value) is dict:
            return ["dict", *map(described, value.items())]
        return [
            "record",
            type(value).__module__,
            type(value).__name__,
            described(_fields_of(value)),
        ]

    return Plain(json.dumps(described(result)), arrays)


def from_plain(plain: Plain, system: System) -> Any:
    """The result whose plain form this is."""

    def built(description: Any) -> Any:
        if not isinstance(description, list):
            return description
        kind, *rest = description
        if kind in ("array", "scalar"):
            array = plain.arrays[rest[0]]
            if not rest[1]:
                array.flags.writeable = False
            return array if kind == "array" else array[()]
        if kind == "record":
            module, name, given = rest
            return _record(module, name, built(given))
        if kind == "system":
            return system
        return (dict if kind == "dict" else _CONTAINERS[kind])(map(built, rest))

    return built(json.loads(plain.text))


def _fields_of(record: Any) -> tuple[Any, ...] | dict[str, Any]:
    if hasattr(record, "stored_form"):
        return tuple(record.stored_form())
    if is_dataclass(record):
        return {field.name: getattr(record, field.name) for field in fields(record)}
    if hasattr(record, "_asdict"):
        return dict(record._asdict())
    raise TypeError(f"a {type(record).__name__} has no plain form; give it a stored_form")


def _record(module: str, name: str, given: Any) -> Any:
    """Whatever a file says, nothing is imported for it, and only our own records are built."""
    kind: Any = getattr(sys.modules.get(module), name, None)
    if isinstance(kind, type) and kind.__module__.startswith("ato_gym."):
        if hasattr(kind, "from_stored_form"):
            return kind.from_stored_form(*given)
        if is_dataclass(kind) or hasattr(kind, "_asdict"):
            return kind(**given)
    raise TypeError(f"{module}.{name} is none of our records")
