"""Every stored format carries a version, and a release reads all up to its own."""

from typing import Any

from ato_gym.model.demand import Regimes
from ato_gym.model.system import System

# Version 2 of a system added the features, version 3 subunits, and version 4 regimes.
SYSTEM_VERSION = 4


def version_for(system: System) -> int:
    """The lowest version that holds this system, so that older releases read it if they can."""
    if isinstance(system.demand, Regimes):
        return 4
    return 3 if (system.subunits > 1).any() else 2 if system.features else 1


def check_version(place: str, version: Any, known: int) -> None:
    """Refuse a stored `version` unless it is a whole number from 1 to `known`."""
    if type(version) is not int or version < 1:
        raise ValueError(f"{place}: version is {version!r:.40}; set it to {known}")
    if version > known:
        raise ValueError(
            f"{place}: version is {version}, and this release reads up to {known}; upgrade ato-gym"
        )
