"""Ordering and allocation rules, and how two of them make a policy."""

from __future__ import annotations

from collections.abc import Callable
from functools import wraps
from typing import NamedTuple, TypeVar

import numpy as np

from ato_gym.model.features import LOST_SALES
from ato_gym.model.system import System
from ato_gym.simulation import Decision, Simulator, State
from ato_gym.simulation.phases import OwnPhases
from ato_gym.simulation.playing import after_losses, restart
from ato_gym.simulation.simulator import Writer, is_memoryless, writer_of
from ato_gym.store import stored
from ato_gym.validation import Array

Rule = Callable[[State], Array]
Tuned = TypeVar("Tuned")


class Setting(NamedTuple):
    """What an ordering or an allocation rule is built for.

    `seed` is for any tuning that it does, and `effort` multiplies the length of that.
    """

    system: System
    review: str
    allocation: str | Rule = "lp"
    seed: int = 0
    effort: float = 1.0


def remembered(tune: Callable[[Setting], Tuned]) -> Callable[[Setting], Tuned]:
    """Store each setting's result, unless its allocation is a user's rule, which may change."""

    @stored
    @wraps(tune)
    def once(system: System, setting: Setting) -> Tuned:
        return tune(setting)

    @wraps(tune)
    def tuned(setting: Setting) -> Tuned:
        if isinstance(setting.allocation, str):
            return once(setting.system, setting)
        return tune(setting)

    return tuned


class Baseline:
    """A classical policy. It maps a `State` to a `Decision`.

    It is made of two rules, `ordering` and `allocation`, each a callable from `State` to units.
    The ordering rule does not see the customers who are about to be lost.
    """

    # For rules with tables by phase, which may be played on other demand.
    own_phases: OwnPhases | None = None

    def __init__(self, ordering: Rule, allocation: Rule) -> None:
        self.ordering, self.allocation = ordering, allocation

    @property
    def levels(self) -> Array:
        """The order-up-to levels by component, where the ordering rule has them."""
        return self.ordering.levels  # type: ignore[attr-defined]

    @property
    def is_memoryless(self) -> bool:
        """Whether both rules are, and the policy need not infer its own phases."""
        rules = self.ordering, self.allocation
        return self.own_phases is None and all(map(is_memoryless, rules))

    def reset(self, copies: int, rng: np.random.Generator) -> None:
        """Start both rules afresh for so many `copies`, each with a random stream of its own."""
        if self.own_phases is not None:
            self.own_phases.forget()
        for rule, stream in zip((self.ordering, self.allocation), rng.spawn(2), strict=True):
            restart(rule, copies, stream)

    def __call__(self, state: State) -> Decision:
        if self.own_phases is not None:
            state = self.own_phases(state)
        if LOST_SALES not in state.system.features:
            return Decision(self.ordering(state), self.allocation(state))
        serve = self.allocation(state)
        return Decision(self.ordering(after_losses(state, serve)), serve)

    def writer(self, simulator: Simulator) -> Writer | None:
        """The short cut of `writer_of`, if the ordering has one and no customer can be lost."""
        order, serve = (writer_of(rule, simulator) for rule in (self.ordering, self.allocation))
        if serve is None and self.is_memoryless:

            def serve() -> None:
                simulator.served[:] = self.allocation(simulator.state()).T

        if order is None or serve is None or LOST_SALES in simulator.system.features:
            return None

        def write() -> None:
            order()
            serve()

        return write

    def __repr__(self) -> str:
        return f"Baseline({self.ordering!r}, {self.allocation!r})"


def made_for(system: System, policy: Baseline) -> Baseline:
    """`policy`, which is new, told of the phases that its tables are for, if it has such tables."""
    tables = getattr(policy.ordering, "levels_by_phase", None)
    if system.demand.phases > 1 and (tables is None or len(tables) > 1):
        policy.own_phases = OwnPhases(system)
    return policy
