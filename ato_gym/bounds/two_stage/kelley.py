"""Minimising a convex function by Kelley's cutting planes, with a proof of the result.

Each evaluation at y_k gives a cut, f(y) ≥ f(y_k) + g_k·(y − y_k). The master LP minimises the
highest cut within a trust region around the best point so far, and its solution is tried next.

The master's dual values weigh the cuts. Any such weighted mean is itself a cut, so its minimum over
a box that holds the minimiser is a lower bound, however inexactly the LP was solved. The method
ends only when that bound meets the best value.
"""

from collections.abc import Callable
from typing import NamedTuple

import highspy
import numpy as np

from ato_gym.validation import Array, TooLarge

# The relative distance between the best value and the proven bound at which the search ends.
_EXACT = 1e-7
# HiGHS works to this tolerance, on values divided by a scale that is at least the best value.
_LP_TOLERANCE = 1e-9
# So the master is trusted to tell when the trust region holds nothing better than this.
_STALLED = 3 * _LP_TOLERANCE
# The scale is set anew once the best value is this share of it, lest the tolerance swamp it.
_RESCALE = 0.1


class Minimum(NamedTuple):
    """The best `point` with its `value`, and a proven `lower` limit on the true minimum."""

    point: Array
    value: float
    lower: float


def minimise(
    function: Callable[[Array], tuple[float, Array]],
    start: Array,
    radius: Array,
    box: Callable[[float], tuple[Array, Array]],
    rounds: int,
    rounding: float,
) -> Minimum:
    """The minimum of a convex `function`, or `TooLarge` if it is not proven within `rounds`.

    `function` gives a value of at least 0, good to `rounding`, and a subgradient.
    `radius` is the trust region's first half-width. `box(value)` gives corners between which a
    minimiser lies, if the minimum is at most `value`.
    """
    master = _Master(len(start))
    trial = centre = np.zeros(len(start))  # in radii from the start
    best, reach = np.inf, 1.0
    for _ in range(rounds):
        value, slope = function(start + radius * trial)
        if value < best:
            best, centre = value, trial
        if best <= rounding:
            return Minimum(start + radius * centre, best, 0.0)
        master.add(trial, value, slope * radius, best)
        trial, least, weights = master.solve(centre, reach)
        if best - least <= _STALLED * master.scale + rounding:
            low, high = ((corner - start) / radius for corner in box(best))
            lower = master.lower_bound(weights, centre, low, high)
            if best - lower <= _EXACT * best + rounding:
                return Minimum(start + radius * centre, best, max(min(lower, best) - rounding, 0))
            reach *= 2
    raise TooLarge("cutting planes did not converge")


class _Master:
    """min θ subject to θ ≥ 0 and θ·scale ≥ every cut, with the point inside the trust region."""

    def __init__(self, size: int) -> None:
        self._size, self.scale = size, np.inf
        self._columns = np.arange(size + 1, dtype=np.int32)
        self._cuts: list[tuple[Array, float, Array]] = []

    def add(self, point: Array, value: float, slope: Array, best: float) -> None:
        self._cuts.append((point, value, slope))
        if best > _RESCALE * self.scale:
            self._add_row(point, value, slope)
            return
        self.scale, self._lp = best, highspy.Highs()
        self._lp.silent()
        self._lp.setOptionValue("primal_feasibility_tolerance", _LP_TOLERANCE)
        self._lp.setOptionValue("dual_feasibility_tolerance", _LP_TOLERANCE)
        self._lp.addVars(self._size + 1, np.zeros(self._size + 1), np.full(self._size + 1, np.inf))
        self._lp.changeColCost(self._size, 1.0)
        for cut in self._cuts:
            self._add_row(*cut)

    def solve(self, centre: Array, reach: float) -> tuple[Array, float, Array]:
        """The best point within `reach` of `centre`, the cuts' value there, and their weights."""
        self._lp.changeColsBounds(self._size, self._columns[:-1], centre - reach, centre + reach)
        self._lp.run()
        if self._lp.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            raise TooLarge("HiGHS could not solve the master problem of cutting planes")
        solution = self._lp.getSolution()
        columns, weights = np.array(solution.col_value), np.maximum(solution.row_dual, 0)
        # What the weights leave of 1 goes to the cut f ≥ 0.
        return columns[:-1], columns[-1] * self.scale, weights / max(weights.sum(), 1)

    def lower_bound(self, weights: Array, centre: Array, low: Array, high: Array) -> float:
        """The least value, between `low` and `high`, of the cuts' weighted mean."""
        points, values, slopes = map(np.array, zip(*self._cuts, strict=True))
        at_centre = weights @ (values + ((centre - points) * slopes).sum(axis=1))
        slope = weights @ slopes
        return float(at_centre + np.minimum(slope * (low - centre), slope * (high - centre)).sum())

    def _add_row(self, point: Array, value: float, slope: Array) -> None:
        row = np.append(-slope / self.scale, 1)
        offset = value / self.scale + row[:-1] @ point
        status = self._lp.addRow(offset, np.inf, self._size + 1, self._columns, row)
        if status == highspy.HighsStatus.kError:
            raise TooLarge("HiGHS refused a cut")
