"""A short text that changes when a policy's files, code or arguments do.

It lets a benchmark refuse at once to go on under other settings. It cannot see what code reads when
it runs, so `jobs` also checks what a policy does.
"""

import hashlib
import inspect
import os
from collections.abc import Iterable, Mapping
from functools import partial
from pathlib import Path
from typing import Any

from ato_gym import agents, baselines
from ato_gym.benchmark.entries import imported, is_factory_name
from ato_gym.evaluation import Wrapped

# How deep closures and containers are followed, which also ends any cycle.
_DEPTH = 6
_DIGITS = 12


def fingerprint(source: Any, system_names: Iterable[str]) -> str:
    if not isinstance(source, str):
        name = getattr(source, "__qualname__", type(source).__name__)
        return f"{name} {_digest(_contents(source, _DEPTH))}"
    if os.path.isabs(source):
        paths = sorted({Path(source.replace("{system}", name)) for name in system_names})
        files = [path / "agent.json" if path.is_dir() else path for path in paths]
        contents = b"".join(file.read_bytes() for file in files if file.is_file())
        return f"{Path(source).name} {_digest(contents)}"
    if is_factory_name(source):
        return f"{source} {fingerprint(imported(source), system_names)}"
    return source


def _contents(value: Any, depth: int) -> bytes:
    """What defines a callable or a policy, without any address in memory."""
    if hasattr(value, "tobytes"):
        return bytes(value.tobytes())
    if isinstance(value, str | bytes | int | float | None) or not depth:
        return repr(value if depth else type(value)).encode()
    return b"|".join(_contents(part, depth - 1) for part in _parts(value))


def _parts(value: Any) -> Iterable[Any]:
    if inspect.isfunction(value):
        closure = [cell.cell_contents for cell in value.__closure__ or ()]
        return value.__code__, value.__defaults__, closure
    if inspect.iscode(value):
        return value.co_code, value.co_consts, value.co_names
    match value:
        case partial():
            return value.func, value.args, value.keywords
        case Mapping():
            return value.items()
        case list() | tuple():
            return value
        case agents.Agent():
            # These arrays, in this order, are what the fingerprints in stored results were made of.
            levels, spread, *_, (watched, horizons, slope, intercept, _) = value.parts.coordination
            return value.parts.weights, (levels, spread, horizons[:, 0], watched, slope, intercept)
        case Wrapped():
            return value.model, value.wrap
        case baselines.Baseline():
            return value.ordering, value.allocation
    return type(value).__name__, getattr(value, "levels", None), getattr(value, "num_timesteps", 0)


def _digest(contents: bytes) -> str:
    return hashlib.sha256(contents).hexdigest()[:_DIGITS]
