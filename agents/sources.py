"""Policies from whatever names one: a name in the table, a saved agent, a zip or module:factory."""

import inspect
import os
import re
import sys
from collections.abc import Iterable, Mapping
from contextlib import suppress
from functools import reduce
from importlib import import_module
from pathlib import Path
from typing import Any

from ato_gym.agents import shipped, storage
from ato_gym.agents.agent import Agent
from ato_gym.agents.zips import load_zip
from ato_gym.baselines.names import GENERAL, POLICIES, Kind, kind_of, make_baseline, misplaced
from ato_gym.baselines.rule import Baseline
from ato_gym.envs.hosting.wrapped import Wrapped
from ato_gym.files.curves import Curve, read_curve
from ato_gym.model.system import System
from ato_gym.simulation.playing import has_reset
from ato_gym.validation import suggestion

# An address in memory, in a default repr. It would give one policy another name in every run.
_ADDRESS = re.compile(r" at 0x[0-9a-fA-F]+")


class NotApplicable(Exception):
    """One of our own policies does not exist for this system."""


def named_sources(policies: Any) -> dict[str, list[Any]]:
    """From one source, a list or a mapping. Several under one name are seeds of one method."""
    if not isinstance(policies, Mapping):
        policies = _with_names(several(policies))
    return {str(name): several(given) for name, given in policies.items()}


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


def several(value: Any) -> list[Any]:
    """One entry or many, as a list that is not empty."""
    single = isinstance(value, str | os.PathLike) or not isinstance(value, Iterable)
    listed = [value] if single else list(value)
    if not listed:
        raise ValueError("a list of systems or policies is empty; give at least one")
    return listed


def checked_source(source: Any) -> Any:
    """A source as workers get it. A path becomes absolute, which is how it is known as one."""
    if callable(source) or hasattr(source, "predict"):
        return source
    text = os.fspath(source) if isinstance(source, os.PathLike) else str(source)
    kind = kind_of(source)
    # A user's agent that is saved under the name general goes first.
    is_shadowed = source == GENERAL and Path(text, "agent.json").is_file()
    if kind in (Kind.ORDERING, Kind.POLICY, Kind.AGENT) and not is_shadowed:
        return source
    if "{system}" in text or Path(text).exists():
        return os.path.abspath(text)
    if kind is not None:
        raise misplaced(text)
    if ":" in text:
        imported(text)
        return text
    if text.endswith(".zip"):
        raise ValueError(f"unknown policy {text!r}; there is no such file")
    remedy = f"give a saved agent, a zip or module:factory, or {suggestion(text, POLICIES)}"
    raise ValueError(f"unknown policy {text!r}; {remedy}")


def policies_from(source: Any, name: str, system: System, review: str) -> list[Any]:
    """What a checked source gives for the system `name`: one policy for each training seed."""
    if is_ready(source) or takes_a_state(source):
        return [source]
    if callable(source):
        made = source(system)
        return list(made) if isinstance(made, list | tuple) else [made]
    if kind := kind_of(source):
        make = shipped.agent_named if kind is Kind.AGENT else make_baseline
        try:
            return [make(source, system, review=review)]
        except ValueError as error:
            raise NotApplicable(str(error)) from None
    if os.path.isabs(source):
        path = Path(source.replace("{system}", name))
        return [load_zip(path) if path.suffix == ".zip" else storage.load(path, system)]
    return policies_from(imported(source), name, system, review)


def curve_of(source: Any, name: str) -> Curve | None:
    """The learning curve of a checked source for the system `name`, if it is a run's folder."""
    if isinstance(source, str) and os.path.isabs(source):
        with suppress(ValueError, OSError):  # an agent is scored as well without its curve
            return read_curve(Path(source.replace("{system}", name)))
    return None


def is_ready(source: Any) -> bool:
    """Whether it is plainly a policy as it stands."""
    return isinstance(source, Agent | Baseline | Wrapped) or hasattr(source, "predict")


def takes_a_state(source: Any) -> bool:
    """Whether a user's callable says that it is a policy: by its argument's name, or a `reset`."""
    if not callable(source) or inspect.isclass(source):
        return False
    return argument_of(source) == "state" or has_reset(source)


def argument_of(function: Any) -> str:
    """The name of its first argument, or "" if it has none."""
    return next(iter(inspect.signature(function).parameters), "")


def is_factory_name(source: str) -> bool:
    """For a source that has been checked: whether it is module:factory."""
    return ":" in source and not os.path.isabs(source)


def imported(source: str) -> Any:
    """What module:factory names. The working directory counts as a place for modules."""
    module, _, name = source.partition(":")
    if os.getcwd() not in sys.path:
        sys.path.append(os.getcwd())
    try:
        found = reduce(getattr, name.split("."), import_module(module))
    except Exception as error:
        remedy = "give module:factory for a module that can be imported from here"
        raise ValueError(f"policy {source!r} does not load ({error!r}); {remedy}") from None
    if not (callable(found) or is_ready(found) or isinstance(found, str)):
        raise ValueError(f"policy {source!r} is {found!r:.40}; name a function or an agent")
    return found
