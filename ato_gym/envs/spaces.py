"""What an environment needs of its pair of spaces, and the choice between the two kinds."""

from copy import copy
from typing import Any, Protocol

import gymnasium as gym

from ato_gym.envs.encoding import Encoding
from ato_gym.envs.layers import SYSTEM
from ato_gym.envs.units import Units
from ato_gym.files.documents import digest_of
from ato_gym.model.system import System
from ato_gym.simulation import Simulator


class Spaces(Protocol):
    """One copy's observation and action space, and how batches of them meet a simulator."""

    @property
    def observation_space(self) -> gym.Space[Any]: ...

    @property
    def action_space(self) -> gym.Space[Any]: ...

    def read(self, simulator: Simulator) -> Any:
        """Every copy's observation, in arrays that share nothing with the simulator."""

    def write(self, simulator: Simulator, actions: Any) -> None:
        """Check every copy's action, and hold its decision for the next step."""


def spaces_for(system: System, review: str, units: bool, encoding: Any) -> Spaces:
    """The spaces that an environment's arguments `units` and `encoding` ask for."""
    if encoding is None:
        return Units(system, review) if units else Encoding(system, review)
    if hasattr(encoding, "spaces_for") and not units:  # that of ATO-Parts-v0
        return encoding.spaces_for(system, review)
    if units or not isinstance(encoding, Encoding):
        raise ValueError(f"encoding is {encoding!r:.60}; give an Encoding, and not units=True too")
    encoding.check_fits(system, review)
    return encoding


def marked_spaces(spaces: Spaces, system: System) -> tuple[gym.Space[Any], gym.Space[Any]]:
    """The observation and the action space for an environment, which tell a model their system.

    They are copies, since one `Encoding` may serve several systems.
    """
    pair = copy(spaces.observation_space), copy(spaces.action_space)
    for space in pair:
        setattr(space, SYSTEM, digest_of(system))
    return pair


def first_copy(observations: Any) -> Any:
    """The first copy's observation, from a batch that is an array or a dict of arrays."""
    if isinstance(observations, dict):
        return {name: rows[0] for name, rows in observations.items()}
    return observations[0]
