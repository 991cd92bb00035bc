"""Every stored format carries a version, and a release reads all up to its own."""

from typing import Any


def check_version(place: str, version: Any, known: int) -> None:
    if type(version) is not int or version < 1:
        raise ValueError(f"{place}: version is {version!r:.40}; set it to {known}")
    if version > known:
        raise ValueError(
            f"{place}: version is {version}, and this release reads up to {known}; upgrade ato-gym"
        )
