"""What ordering and allocation rules have in common."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ato_gym.simulation import State
from ato_gym.system import System
from ato_gym.validation import Array

Rule = Callable[[State], Array]


class Setting(NamedTuple):
    """What an ordering rule is built for."""

    system: System
    review: str
    allocation: str | Rule
    seed: int


def restart(rule: object, copies: int, rng: np.random.Generator) -> None:
    """Reset a rule or a policy, if it is one with memory or chance."""
    reset = getattr(rule, "reset", None)
    if callable(reset):
        reset(copies, rng)
