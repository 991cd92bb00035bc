"""What names a system or a policy in a benchmark."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ato_gym import scenarios
from ato_gym.agents.sources import checked_source, is_factory_name, named_sources, several
from ato_gym.catalogue.suites import SUITE_NAMES, definitions, full_name
from ato_gym.loading import as_system
from ato_gym.model.system import System

DEFAULT_POLICIES = ("ibs", "iss", "best-ibs", "sp", "best", "pretrained")


def named_systems(systems: Any) -> dict[str, System]:
    """From a mapping, or from `System`s, built-in names, suites, their members and paths."""
    if isinstance(systems, Mapping):
        return {str(name): as_system(system) for name, system in systems.items()}
    named: dict[str, System] = {}
    for k, entry in enumerate(several(scenarios.TEXTBOOK if systems is None else systems)):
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
    named = named_sources(DEFAULT_POLICIES if policies is None else policies)
    return {name: [*map(checked_source, given)] for name, given in named.items()}


def may_change_unseen(source: Any) -> bool:
    """Whether a source runs a user's code, whose behaviour no fingerprint can vouch for."""
    return not isinstance(source, str) or is_factory_name(source)
