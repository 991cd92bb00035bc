"""What names a system or a policy in a benchmark."""

import os
import re
import sys
from collections.abc import Iterable, Mapping
from functools import reduce
from importlib import import_module
from pathlib import Path
from typing import Any

from ato_gym import agents, baselines, scenarios
from ato_gym.agents import shipped
from ato_gym.agents.general import GENERAL
from ato_gym.baselines.classical import BEST
from ato_gym.baselines.names import is_baseline
from ato_gym.baselines.ordering import ORDERINGS
from ato_gym.benchmark.suites import SUITES, all_members, suite
from ato_gym.benchmark.zips import load_zip
from ato_gym.evaluation import Wrapped
from ato_gym.files import as_system
from ato_gym.system import System
from ato_gym.validation import suggestion

DEFAULT_POLICIES = ("ibs", "iss", "best-ibs", "sp", "best", "pretrained")
# An address in memory, in a default repr. It would give one policy another name in every run.
_ADDRESS = re.compile(r" at 0x[0-9a-fA-F]+")


class NotApplicable(Exception):
    """One of our own policies does not exist for this system."""


def named_systems(systems: Any) -> dict[str, System]:
    if isinstance(systems, Mapping):
        return {str(name): as_system(system) for name, system in systems.items()}
    named: dict[str, System] = {}
    for k, entry in enumerate(_several(scenarios.TEXTBOOK if systems is None else systems)):
        if isinstance(entry, System):
            members = {f"system {k + 1}": entry}
        elif entry in SUITES and (entry.startswith("suite") or not Path(entry).exists()):
            members = {name: member.system for name, member in suite(entry).items()}
        elif entry not in scenarios.NAMES and not Path(entry).exists() and entry in all_members():
            members = {entry: all_members()[entry].system}
        else:
            members = {Path(os.path.abspath(entry)).stem: as_system(entry)}
        # Different systems with one name go by their whole paths.
        for name, system in members.items():
            named[name if named.get(name, system) == system else str(entry)] = system
    return named


def named_policies(policies: Any) -> dict[str, list[Any]]:
    """Each entry's sources. Several under one name are training seeds of one method."""
    if not isinstance(policies, Mapping):
        policies = _with_names(_several(DEFAULT_POLICIES if policies is None else policies))
    return {str(name): [*map(_checked, _several(given))] for name, given in policies.items()}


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
        for built_in in shipped.systems_with_agents():
            if as_system(built_in) == system:
                return [agents.pretrained(built_in)]
        raise NotApplicable("pretrained agents exist for the built-in systems only; try general")
    if source == GENERAL or is_baseline(source):
        make = agents.pretrained if source == GENERAL else baselines.make
        try:
            return [make(source, system, review=review)]
        except ValueError as error:
            raise NotApplicable(str(error)) from None
    if os.path.isabs(source):
        path = Path(source.replace("{system}", name))
        return [load_zip(path) if path.suffix == ".zip" else agents.load(path, system)]
    return build(imported(source), name, system, review)


def may_change_unseen(source: Any) -> bool:
    """Whether a source runs a user's code, whose behaviour no fingerprint can vouch for."""
    return not isinstance(source, str) or is_factory_name(source)


def is_factory_name(source: str) -> bool:
    """For a source that has been checked: whether it is module:factory."""
    return ":" in source and not os.path.isabs(source)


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
    """A source as workers get it. A path becomes absolute, which is how it is known as one."""
    if (
        callable(source)
        or hasattr(source, "predict")
        or source == "pretrained"
        or is_baseline(source)
    ):
        return source
    text = os.fspath(source) if isinstance(source, os.PathLike) else str(source)
    if "{system}" in text or (text != GENERAL and Path(text).exists()):
        return os.path.abspath(text)
    if text == GENERAL:  # a user's agent that is saved under this name goes first
        return os.path.abspath(text) if Path(text, "agent.json").is_file() else text
    if ":" in text:
        imported(text)
        return text
    if text.partition("+")[0] == BEST:
        raise ValueError(f"policy is {text!r}, and {BEST} chooses its own allocation; give {BEST}")
    raise ValueError(
        f"unknown policy {text!r}; give a saved agent, a zip or module:factory, or "
        + suggestion(text, [*ORDERINGS, BEST, "pretrained", GENERAL])
    )


def imported(source: str) -> Any:
    module, _, name = source.partition(":")
    if os.getcwd() not in sys.path:
        sys.path.append(os.getcwd())
    try:
        return reduce(getattr, name.split("."), import_module(module))
    except Exception as error:
        remedy = "give module:factory for a module that can be imported from here"
        raise ValueError(f"policy {source!r} does not load ({error!r}); {remedy}") from None
