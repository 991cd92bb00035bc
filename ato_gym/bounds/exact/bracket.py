"""The two ends of one family's optimal cost, from tables that widen until the ends meet.

Restricted tables give the upper end, and relaxed tables of the same widths the lower one. Where the
two differ, each axis in turn is relaxed alone, and is widened if that lowers the cost.
"""

import math
from typing import NamedTuple

import numpy as np

from ato_gym.bounds.exact.bellman import Bellman
from ato_gym.bounds.exact.customers import NEGLECTED_DEMAND
from ato_gym.bounds.exact.family import Cut, Family
from ato_gym.bounds.exact.iteration import Iterate, iterates
from ato_gym.bounds.exact.sizes import Size, first_widths, size_of, widening_steps
from ato_gym.runtime import effort, progress
from ato_gym.validation import Array

# The ends are to lie this close, as a share of the cost, if a cycle takes at most that effort.
_TOLERANCES = ((1e-6, 1e7), (1e-4, effort.LARGE_TABLES), (8e-4, math.inf))
# A value iteration has converged when its ends lie within this share of the tolerance.
_CONVERGED = 0.125
# A cost below this share of what one period's demand would cost in a backlog counts as that much.
_NO_COST = 1e-6
# An axis is left as it is if it explains less than this share of the shortfall. It takes two
# steps at once if its cut costs this many times the tolerance.
_MINOR, _FAR_OFF = 0.03, 30
# An iteration has stalled if so many cycles have not closed this share of its ends' distance.
_PATIENCE, _STALLED = 200, 1e-3
# Small tables wait for as many cycles as this effort buys. Values may need that long to show that
# it pays to buy a dear lot once, so as to use up stranded stock.
_EFFORT_OF_PATIENCE = 1e9
# The cycles that the two iterations on one pair of tables are expected to take together.
_USUAL_CYCLES = 45


class Bracket(NamedTuple):
    """The optimal cost of a family lies from `lower` to `upper`.

    The policy that is greedy for the `values` of the restricted tables with these `widths` costs
    no more than `upper`. `is_final` says that more effort would have changed nothing.
    """

    lower: float
    upper: float
    widths: Array
    values: Array
    is_final: bool


def round_effort(family: Family, widths: Array) -> float:
    """The usual effort of solving both kinds of table; infinite if they take too much memory."""
    size = size_of(family, widths)
    return _USUAL_CYCLES * size.effort if size.memory <= effort.OPTIMUM_MEMORY else math.inf


def bracket_of(family: Family, budget: float) -> Bracket:
    """Widen the tables until the ends meet, or until memory or the `budget` allow no more."""
    solver, widths = _Solver(family, budget), first_widths(family)
    restricted, lower, highest_relaxed = solver.restricted(widths, None), 0.0, 0.0
    while True:
        relaxed = solver.relaxed(restricted, np.ones(family.axes, bool), 0.0)
        # The neglected demand can move TM by its chance times the values' range. That is far more
        # than rounding can. Wider tables would only add to it, so it is no part of the shortfall.
        allowance = NEGLECTED_DEMAND * float(np.ptp(relaxed.values) + relaxed.upper)
        lower = max(lower, relaxed.lower - allowance)
        highest_relaxed = max(highest_relaxed, relaxed.lower)
        del relaxed  # its table is large
        shortfall = restricted.ends.lower - highest_relaxed
        tolerance = solver.tolerance(widths + widening_steps(family, widths), restricted.ends.upper)
        is_final = shortfall <= tolerance and solver.left > 0
        if is_final or (wider := _widened(solver, restricted, shortfall)) is None:
            break
        candidate = solver.restricted(wider, restricted)
        if solver.left <= 0:
            break
        widths, restricted = wider, candidate
    upper = max(restricted.ends.upper, lower)
    return Bracket(lower, upper, widths, restricted.ends.values, is_final)


class _Solved(NamedTuple):
    """Restricted tables, and the last iterate on them."""

    bellman: Bellman
    ends: Iterate


def _widened(solver: "_Solver", restricted: _Solved, shortfall: float) -> Array | None:
    """The next widths, or None if no wider tables can be afforded.

    `shortfall` is by how much the relaxed tables' cost lies below that of the `restricted` ones.
    """
    family, widths = restricted.bellman.family, restricted.bellman.cut.widths
    steps, alone = widening_steps(family, widths), np.eye(family.axes, dtype=bool)
    if not any(solver.affords(widths + steps * axis) for axis in alone):
        return None
    tolerance = solver.tolerance(widths, restricted.ends.upper)
    minor = max(tolerance, _MINOR * shortfall) / family.axes
    losses = np.full(family.axes, shortfall)
    if family.axes > 1:
        lowers = [solver.relaxed(restricted, axis, minor).lower for axis in alone]
        losses = restricted.ends.lower - np.array(lowers)
    # If no axis explains the shortfall alone, several do together.
    matters = losses > minor if losses.max() > minor else np.ones(family.axes, bool)
    far_off = matters & (losses > _FAR_OFF * tolerance)
    for counts in (matters + 1 * far_off, matters, alone[losses.argmax()]):
        if solver.affords(widths + counts * steps):
            return widths + counts * steps
    return None


class _Solver:
    """Runs the value iterations on one family, and counts the effort that is `left` for them."""

    def __init__(self, family: Family, budget: float) -> None:
        self._family, self.left = family, budget
        system = family.system
        theirs = system.bom[family.components].any(axis=0)
        self._no_cost = _NO_COST * float(system.unit_costs[theirs] @ system.demand.mean[theirs])

    def affords(self, widths: Array) -> bool:
        """Whether tables of these `widths` are likely to be solved with the effort left."""
        return round_effort(self._family, widths) <= self.left

    def tolerance(self, widths: Array, cost: float) -> float:
        """How far apart the ends may lie, for tables of these `widths` and about this `cost`."""
        return _tolerated_share(size_of(self._family, widths)) * self._scale(cost)

    def _scale(self, cost: float) -> float:
        return max(cost, self._no_cost)

    def restricted(self, widths: Array, start: _Solved | None) -> _Solved:
        """Solve the restricted tables of these `widths`, from the values of `start` if given."""
        bellman = Bellman(self._family, Cut(widths, np.zeros(len(widths), bool)))
        return _Solved(bellman, self._iterate(bellman, start, math.nan, 0.0))

    def relaxed(self, restricted: _Solved, axes: Array, minor: float) -> Iterate:
        """The last iterate on the `restricted` tables, if these `axes` are relaxed.

        Its lower end is only as exact as is needed to see by about how much it lies below the
        restricted one, or that this is no more than `minor`.
        """
        bellman = Bellman(self._family, Cut(restricted.bellman.cut.widths, axes))
        return self._iterate(bellman, restricted, restricted.ends.lower, minor)

    def _iterate(
        self, bellman: Bellman, start: _Solved | None, ceiling: float, minor: float
    ) -> Iterate:
        """Iterate until the ends meet, or their distance from the `ceiling`, if any, is clear."""
        values = np.zeros(bellman.shape)
        if start is not None:
            values = bellman.carried_over(start.ends.values, start.bellman)
        widths, spans = bellman.cut.widths, []
        size = size_of(self._family, widths)
        for ends in iterates(bellman, values):
            self.left -= size.effort
            spans.append(ends.upper - ends.lower)
            goal = _CONVERGED * _tolerated_share(size) * self._scale(ends.upper)
            if spans[-1] <= goal or self.left <= 0 or _has_stalled(spans, size):
                break
            if ceiling - ends.lower <= max(minor, goal) or spans[-1] <= (ceiling - ends.upper) / 4:
                break
            done = math.log(spans[0] / spans[-1]) / math.log(spans[0] / goal)
            progress.report(f"the optimum, on {size.states:,.0f} states", max(done, 0.0))
        return ends


def _tolerated_share(size: Size) -> float:
    return next(share for share, most in _TOLERANCES if size.effort <= most)


def _has_stalled(spans: list[float], size: Size) -> bool:
    patience = max(_PATIENCE, int(_EFFORT_OF_PATIENCE / size.effort))
    return len(spans) > patience and spans[-1] > (1 - _STALLED) * spans[-patience]
