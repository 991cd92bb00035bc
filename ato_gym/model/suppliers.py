"""Suppliers' terms: which orders they take, and how late they deliver."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from ato_gym import validation
from ato_gym.validation import Array, numbers, summing_to_one

# Stands for the capacity of a component that has none. No order that is allowed reaches it.
UNLIMITED = 4 * validation.MAX_UNITS
# A capacity this little above the mean usage, relatively, equals it on paper.
_ROUNDING = 1e-12


class Lots(NamedTuple):
    """By component: a positive order is one of `least`, `least` + `pack`, ..., `most`."""

    least: Array
    pack: Array
    most: Array

    @classmethod
    def of(cls, minimums: Array, packs: Array, capacities: Sequence[int | None]) -> "Lots":
        """A minimum is raised to whole packs, and a capacity cut to them."""
        limits = np.array([UNLIMITED if each is None else each for each in capacities])
        return cls(-(-np.maximum(minimums, 1) // packs) * packs, packs, limits // packs * packs)

    @property
    def is_limited(self) -> Array:
        """Which components have a capacity."""
        return self.most <= validation.MAX_UNITS


def chances_of(name: str, given: Any) -> tuple[float, ...]:
    """One component's chances of being 0, 1, 2, ... periods late, up to the last positive one."""
    if given is None:
        return (1.0,)
    remedy = "give the chances of being 0, 1, 2, ... periods late, which must sum to 1"
    chances = numbers(name, given, 1)
    chances = summing_to_one(chances, lambda total: f"{name} sum to {total:g}; {remedy}")
    chances = np.trim_zeros(chances, "b")
    if len(chances) > validation.MAX_DELAY + 1:
        raise ValueError(
            f"{name} reach {len(chances) - 1} periods, and the limit is {validation.MAX_DELAY}; "
            "use longer periods"
        )
    return (1.0,) if len(chances) == 1 else tuple(chances.tolist())


def check_capacities(
    lots: Lots, order_every: Array, usage: Array, complain: Callable[[int, str], None]
) -> None:
    """`complain` of each component that cannot keep up with the `usage` of products that wait."""
    for j in np.flatnonzero(lots.is_limited).tolist():
        supply = lots.most[j] / order_every[j]
        if lots.most[j] < lots.least[j]:
            complain(
                j,
                f"the capacity is below the smallest order allowed, which is {lots.least[j]:,}; "
                "raise it, or lower the minimum or the pack size",
            )
        elif supply <= usage[j] * (1 + _ROUNDING):
            complain(
                j,
                f"the capacity cannot keep up: at most {lots.most[j]:,} units in whole packs every "
                f"{order_every[j]:,} periods is {supply:g} a period, and customers who wait use "
                f"{usage[j]:g}; raise it, or order more often",
            )


def overdue_law(chances: Sequence[float]) -> Array:
    """The chances that 0, 1, 2, ... periods' orders are overdue, in the long run.

    Orders never overtake, so P(at most j are overdue) = Π_{i ≥ j} P(delay ≤ i).
    """
    at_most = np.cumprod(np.minimum(np.cumsum(chances), 1)[::-1])[::-1]
    return np.diff(at_most, prepend=0) / at_most[-1]
