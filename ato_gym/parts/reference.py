"""The ordering rule that actions move."""

from typing import Any, NamedTuple

import numpy as np

from ato_gym.features import UNLIMITED
from ato_gym.parts.newsvendors import newsvendors_of
from ato_gym.system import System
from ato_gym.validation import MAX_UNITS, Array, nearest, refuse


class Reference(NamedTuple):
    """Order up to `levels` (cycle, n), once the position is `gaps` below, and at most `caps`."""

    levels: Array
    gaps: Array
    caps: Array

    @classmethod
    def base_stocks(cls, levels: Array) -> "Reference":
        n = levels.shape[-1]
        return cls(nearest(levels).reshape(-1, n), np.ones(n, np.int64), np.full(n, UNLIMITED))

    @classmethod
    def of(cls, system: System, given: Any = None, argument: str = "reference") -> "Reference":
        """From a baseline's name, a policy with levels, the levels, or a function that gives one.

        The default is each component's newsvendor level. An error names the `argument`.
        """
        if given is None:
            return cls.base_stocks(newsvendors_of(system).levels)
        if callable(given) and not (hasattr(given, "levels") or hasattr(given, "ordering")):
            return cls.of(system, given(system), argument)
        policy, n = given, len(system.components)
        if isinstance(given, str):
            from ato_gym import baselines  # which loads the bounds

            policy = baselines.make(given, system)
        rule = getattr(policy, "ordering", policy)
        levels = np.asarray(getattr(rule, "levels_by_phase", getattr(rule, "levels", rule)))
        is_numeric = levels.dtype.kind in "iuf"
        if levels.shape not in ((n,), (1, n), (system.demand.cycle, n)) or not is_numeric:
            raise ValueError(
                f"{argument} is {given!r:.60}; give a baseline that has levels, such as best-ibs, "
                f"or {n} levels"
            )
        remedy = f"it must be a number within ±{MAX_UNITS:.0e}"
        refuse(argument, levels, ~(np.abs(levels) <= MAX_UNITS), remedy)
        plain, targets = cls.base_stocks(levels), getattr(rule, "targets", None)
        return plain if targets is None else plain._replace(gaps=targets.gaps, caps=targets.caps)

    def orders(self, levels: Array, position: Array) -> Array:
        """For whole `levels` that take the place of this rule's own."""
        shortfall = levels - position
        return np.minimum(shortfall, self.caps) * (shortfall >= self.gaps)
