"""What names a system or a policy in a benchmark."""

import os
import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from ato_gym import scenarios
from ato_gym.agents.sources import checked_source, is_factory_name
from ato_gym.catalogue.suites import SUITE_NAMES, definitions, full_name
from ato_gym.loading import as_system
from ato_gym.model.system import System

DEFAULT_POLICIES = ("ibs", "iss", "best-ibs", "sp", "best", "pretrained")
# An address in memory, in a default repr. It would give one policy another name in every run.
_ADDRESS = re.compile(r" at 0x[0-9a-fA-F]+")


def named_systems(systems: Any) -> dict[str, System]:
    """From a mapping, or from `System`s, built-in names, suites, their members and paths."""
    if isinstance(systems, Mapping):
        return {str(name): as_system(system) for name, system in systems.items()}
    named: dict[str, System] = {}
    for k, entry in enumerate(_several(scenarios.TEXTBOOK if systems is None else systems)):
        if isinstance(entry, System):
            members = {f"system {k + 1}": entry}
        elif entry in SUITE_NAMES and (entry.startswith("suite") or not Path(entry).exists()):
            members = {name: each.system for name, each in definitions(full_name(entry)).items()}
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
    return {str(name): [*map(checked_source, _several(given))] for name, given in policies.items()}


def may_change_unseen(source: Any) -> bool:
    """Whether a source runs a user's code, whose behaviour no fingerprint can vouch for."""
    return not isinstance(source, str) or is_factory_name(source)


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
