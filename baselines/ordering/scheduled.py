"""Order-up-to levels that follow a season, wait for a reorder point, or cap their orders."""

from typing import Any, NamedTuple

import numpy as np

from ato_gym.baselines.ordering.base_stock import BaseStock
from ato_gym.baselines.rule import check_fit
from ato_gym.features import UNLIMITED
from ato_gym.simulation import State
from ato_gym.system import System
from ato_gym.validation import Array, frozen, nearest


class Targets(NamedTuple):
    """By component. In phase p, the level is `levels + offsets[p]`, and `offsets` is (cycle, n).

    An order is placed once the position is at least `gaps` below that, and is at most `caps`.
    """

    levels: Array
    offsets: Array
    gaps: Array
    caps: Array

    @classmethod
    def by_phase(cls, levels: Array) -> "Targets":
        """Base stocks, from `levels` (cycle, n)."""
        mean, n = nearest(levels.mean(axis=0)), levels.shape[1]
        return cls(mean, nearest(levels) - mean, np.ones(n, np.int64), np.full(n, UNLIMITED))

    @property
    def are_base_stocks(self) -> bool:
        return bool((self.gaps == 1).all() and (self.caps >= UNLIMITED).all())

    def rule(self, system: System) -> "BaseStock | Scheduled":
        if self.offsets.any() or not self.are_base_stocks:
            return Scheduled(system, self)
        return BaseStock(system, self.levels)


class Scheduled:
    """`levels` are the means over the season. `reorder_points` are the s of an (s, S) policy."""

    def __init__(self, system: System, targets: Targets) -> None:
        self._system, self.targets = system, targets
        self.levels, self.caps = frozen(targets.levels.copy()), targets.caps
        self.levels_by_phase = frozen(targets.levels + targets.offsets)
        self.reorder_points = frozen(targets.levels - targets.gaps)

    def __call__(self, state: State) -> Array:
        check_fit(self._system, state)
        shortfall = in_phase(self.levels_by_phase, state) - state.position
        return np.minimum(shortfall, self.caps) * (shortfall >= self.targets.gaps)

    def __repr__(self) -> str:
        return f"Scheduled({self.levels})"


def in_phase(table: Array, state: State) -> Array:
    """Each copy's row of `table` (cycle, ...). A table with one row is given as it is."""
    return table if len(table) == 1 else table[nearest(state.time) % len(table)]


def offsets_of(rule: Any, components: int) -> Array:
    """How a rule's levels move with the season, as (cycle, n)."""
    if hasattr(rule, "levels_by_phase"):
        return rule.levels_by_phase - rule.levels
    return np.zeros((1, components), np.int64)
