"""What names a system or a policy in a benchmark."""

import hashlib
import inspect
import os
import re
import sys
from collections.abc import Iterable, Mapping
from functools import partial, reduce
from importlib import import_module
from pathlib import Path
from typing import Any

from ato_gym import agents, baselines, scenarios
from ato_gym.baselines.names import is_baseline
from ato_gym.baselines.ordering import ORDERINGS
from ato_gym.benchmark.suites import SUITES, suite
from ato_gym.benchmark.zips import load_zip
from ato_gym.evaluation import Wrapped
from ato_gym.files import as_system
from ato_gym.system import System
from ato_gym.validation import suggestion

DEFAULT_POLICIES = ("ibs", "iss", "best-ibs", "sp", "pretrained")
# An address in memory, in a default repr. It would give one policy another name in every run.
_ADDRESS = re.compile(r" at 0x[0-9a-fA-F]+")


class NotApplicable(Exception):
    """One of our own policies does not exist for this system."""


def named_systems(systems: Any) -> dict[str, System]:
    if isinstance(systems, Mapping):
        return {str(name): as_system(system) for name, system in systems.items()}
    named: dict[str, System] = {}
    for k, entry in enumerate(_several(scenarios.NAMES if systems is None else systems)):
        if isinstance(entry, System):
            found = {f"system {k + 1}": entry}
        elif entry in SUITES:
            found = {name: member.system for name, member in suite(entry).items()}
        elif entry not in scenarios.NAMES and not Path(entry).exists() and entry in suite():
            found = {entry: suite()[entry].system}
        else:
            found = {Path(os.path.abspath(entry)).stem: as_system(entry)}
        for name, system in found.items():
            named[name if named.get(name, system) == system else str(entry)] = system
    return named


def named_policies(policies: Any) -> dict[str, list[Any]]:
    """Each entry's sources. Several under one name are training seeds of one method."""
    if not isinstance(policies, Mapping):
        policies = _with_names(_several(DEFAULT_POLICIES if policies is None else policies))
    return {
        str(name): [_checked(own) for own in _several(given)] for name, given in policies.items()
    }


def build(source: Any, name: str, system: System, review: str) -> list[Any]:
    """The policies that a source gives for the system called `name`."""
    if isinstance(source, agents.Agent | baselines.Baseline | Wrapped) or hasattr(
        source, "predict"
    ):
        return [source]
    if callable(source):
        made = source(system)
        return list(made) if isinstance(made, list | tuple) else [made]
    if source == "pretrained":
        for built_in in scenarios.NAMES:
            if as_system(built_in) == system:
                return [agents.pretrained(built_in)]
        raise NotApplicable("pretrained agents exist for the built-in systems only")
    if is_baseline(source):
        try:
            return [baselines.make(source, system, review=review)]
        except ValueError as error:
            raise NotApplicable(str(error)) from None
    if os.path.isabs(source):
        path = Path(source.replace("{system}", name))
        return [load_zip(path) if path.suffix == ".zip" else agents.load(path, system)]
    return build(_imported(source), name, system, review)


def may_change_unseen(source: Any) -> bool:
    """Whether a source runs a user's code, whose behaviour no fingerprint can vouch for."""
    return not isinstance(source, str) or (":" in source and not os.path.isabs(source))


def fingerprint(source: Any, names: Iterable[str]) -> str:
    """Changes when the source's files, code or arguments do, so that a stale run is not resumed."""
    if isinstance(source, str) and os.path.isabs(source):
        paths = sorted({Path(source.replace("{system}", name)) for name in names})
        files = [path / "agent.json" if path.is_dir() else path for path in paths]
        return f"{Path(source).name} {_digest(*(f.read_bytes() for f in files if f.is_file()))}"
    if isinstance(source, str):
        return f"{source} {fingerprint(_imported(source), names)}" if ":" in source else source
    return f"{getattr(source, '__qualname__', type(source).__name__)} {_digest(_essence(source))}"


def _essence(value: Any, depth: int = 6) -> bytes:
    """What defines a callable or a policy, without any address in memory."""
    parts: Iterable[Any]
    if hasattr(value, "tobytes"):
        return bytes(value.tobytes())
    if isinstance(value, str | bytes | int | float | None) or not depth:
        return repr(value if depth else type(value)).encode()
    if inspect.isfunction(value):
        parts = (
            value.__code__,
            value.__defaults__,
            [c.cell_contents for c in value.__closure__ or ()],
        )
    elif inspect.iscode(value):
        parts = value.co_code, value.co_consts, value.co_names
    elif isinstance(value, partial):
        parts = value.func, value.args, value.keywords
    elif isinstance(value, Mapping | list | tuple):
        parts = value.items() if isinstance(value, Mapping) else value
    elif isinstance(value, agents.Agent):
        parts = value._weights, value._outlook
    elif isinstance(value, Wrapped):
        parts = value.model, value.wrap
    elif isinstance(value, baselines.Baseline):
        parts = value.ordering, value.allocation
    else:
        parts = (
            type(value).__name__,
            getattr(value, "levels", None),
            getattr(value, "num_timesteps", 0),
        )
    return b"|".join(_essence(part, depth - 1) for part in parts)


def _digest(*parts: bytes) -> str:
    return hashlib.sha256(b"".join(parts)).hexdigest()[:12]


def _with_names(sources: list[Any]) -> dict[str, Any]:
    """Different sources that go by one name, as lambdas do, are numbered."""
    named: dict[str, Any] = {}
    for source in sources:
        name = first = getattr(source, "__name__", None) or _ADDRESS.sub("", str(source))
        number = 1
        while name in named and named[name] is not source and named[name] != source:
            number += 1
            name = f"{first} ({number})"
        named[name] = source
    return named


def _several(value: Any) -> list[Any]:
    single = isinstance(value, str | os.PathLike) or not isinstance(value, Iterable)
    listed = [value] if single else list(value)
    if not listed:
        raise ValueError("a list of systems or policies is empty; give at least one")
    return listed


def _checked(source: Any) -> Any:
    if (
        callable(source)
        or hasattr(source, "predict")
        or source == "pretrained"
        or is_baseline(source)
    ):
        return source
    text = os.fspath(source) if isinstance(source, os.PathLike) else str(source)
    if "{system}" in text or Path(text).exists():
        return os.path.abspath(text)
    if ":" in text:
        _imported(text)
        return text
    raise ValueError(
        f"unknown policy {text!r}; give a saved agent, a zip or module:factory, or "
        + suggestion(text, [*ORDERINGS, "pretrained"])
    )


def _imported(source: str) -> Any:
    module, _, name = source.partition(":")
    if os.getcwd() not in sys.path:
        sys.path.append(os.getcwd())
    try:
        return reduce(getattr, name.split("."), import_module(module))
    except Exception as error:
        remedy = "give module:factory for a module that can be imported from here"
        raise ValueError(f"policy {source!r} does not load ({error!r}); {remedy}") from None
