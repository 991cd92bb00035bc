"""The cost G(y) of one stage of an item, if its position after ordering is y.

Whatever the shortage prices are, G is a newsvendor's cost for some weights p on whole usages x:

    G(y) = Σ p(x)·[h·(y − x)⁺ + β·(x − y)⁺].

The weights add up to the mean number of instants that the stage serves, which need not be 1.
"""

from typing import NamedTuple

import numpy as np

from ato_gym.validation import Array

# A cumulative weight this close to the critical one has reached it.
_ROUNDING = 1e-12


class StageCost(NamedTuple):
    """G, from the rising `usages` x, their `weights` p, h = `holding` and β = `shortage`."""

    usages: Array
    weights: Array
    holding: float
    shortage: float

    @property
    def best_level(self) -> int:
        """The level at which G is least: the quantile at the critical ratio β / (β + h)."""
        critical = self.weights.sum() * self.shortage / (self.shortage + self.holding)
        at = np.searchsorted(np.cumsum(self.weights), critical - _ROUNDING)
        return int(self.usages[min(at, len(self.usages) - 1)])

    def at(self, levels: Array) -> Array:
        """G at these `levels`, which need not be whole.

        Each side is a sum of positive terms, so no digit is lost.
        """
        usages, total, steps = self.usages, self.weights.sum(), np.diff(self.usages)
        left_over = np.append(0, np.cumsum(np.cumsum(self.weights)[:-1] * steps))
        short = np.append(np.cumsum(np.cumsum(self.weights[:0:-1]) * steps[::-1])[::-1], 0)
        above, below = np.maximum(levels - usages[-1], 0), np.maximum(usages[0] - levels, 0)
        left_over = np.interp(levels, usages, left_over) + total * above
        short = np.interp(levels, usages, short) + total * below
        return self.holding * left_over + self.shortage * short
