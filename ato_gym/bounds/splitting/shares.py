"""The split bound with one set of components for each distinct row a_r of A.

Give row r the backlog costs β_r·a_r, for β ≥ 0 with Σ β_r·a_r ≤ b. Its set then acts as a system
with one product, whose backlog is a_r·backlog and costs β_r a unit. The serial recursion gives its
least cost v_r(β_r) exactly. That is a minimum of linear functions of β_r, so it is concave, and

    max Σ v_r(β_r)    subject to    Σ β_r·a_r ≤ b

is an LP once each v_r is drawn through a few points. The search for β is rough and proves nothing.
The bound rests only on β being feasible, and on the exact v_r(β_r) at the end.
"""

from contextlib import suppress
from typing import NamedTuple

import numpy as np
from scipy.optimize import linprog
from scipy.sparse import csr_array

from ato_gym.bounds import serial
from ato_gym.bounds.program import Program
from ato_gym.model.demand.usage import Pmf
from ato_gym.model.kits import cost_per_unit
from ato_gym.model.system import System
from ato_gym.runtime import progress
from ato_gym.store import stored
from ato_gym.validation import Array, TooLarge, frozen

# The points of the first LP, as shares of the most that a row could be given.
_FIRST_GRID = np.geomspace(1e-6, 1, 21)
# Each later LP has its points within such a factor of the last β, at these powers of it.
_ZOOMS, _POWERS = (2.0, 1.15), np.linspace(-1, 1, 13)
# A row that got nothing is tried again around this share of the most.
_LEAST_CENTRE = 1e-7
# The search counts usage in cells so wide that a law has at most about this many.
_SEARCH_CELLS = 400


class Shares(NamedTuple):
    """For each distinct row, in lowest terms: its `components`, its β and its least cost.

    `levels` are the best levels of those one-product systems, by component.
    """

    rows: Array
    components: tuple[Array, ...]
    beta: Array
    values: Array
    levels: Array


def distinct_rows(system: System) -> tuple[Array, tuple[Array, ...]]:
    """The rows of A over the products that sell, in lowest terms, and each one's components."""
    used = system.components_in_use
    bom = system.bom[used] * system.sells
    rows, row = np.unique(bom // np.gcd.reduce(bom, axis=1)[:, None], axis=0, return_inverse=True)
    return rows, tuple(used[row.ravel() == r] for r in range(len(rows)))


@stored
def best_shares(system: System) -> Shares:
    """The best β that the search finds, and each row's exact least cost under it."""
    rows, components = distinct_rows(system)
    programs = [Program.of(system, members) for members in components]
    beta = _search(rows, system.backlog_costs, programs)
    values, levels = np.zeros(len(rows)), system.lead_time_usage.copy()
    for r, program in enumerate(programs):
        progress.report("split bound", r / len(rows))
        if laws := _stage_laws(program):
            (values[r],), (best,) = _least_costs(laws, program, beta[r : r + 1])
            program.write_levels(best, levels)
    return Shares(frozen(rows), components, frozen(beta), frozen(values), frozen(levels))


def _search(rows: Array, backlog_costs: Array, programs: list[Program]) -> Array:
    coarse = [_in_cells(_stage_laws(program)) for program in programs]
    most = cost_per_unit(rows, backlog_costs)[:, None]

    def best_on(grids: Array) -> Array:
        curves = [
            _least_costs(laws, program, grid)[0] * cell
            for (laws, cell), program, grid in zip(coarse, programs, grids, strict=True)
        ]
        return maximise(rows, backlog_costs, grids, np.array(curves))

    beta = best_on(most * _FIRST_GRID)
    for zoom in _ZOOMS:
        near = np.maximum(beta[:, None], _LEAST_CENTRE * most) * zoom**_POWERS
        beta = best_on(np.sort(np.minimum(np.hstack([near, most]), most)))
    return beta


def _stage_laws(program: Program) -> list[Pmf]:
    """A row whose usage is too wide to tabulate has none. It adds 0, which is still a bound."""
    with suppress(TooLarge):
        return serial.stage_laws(program)
    return []


def _least_costs(laws: list[Pmf], program: Program, beta: Array) -> tuple[Array, Array]:
    """v_r and the best levels for each β. A waiting unit costs c = β + Σ h."""
    return serial.recurse(laws, program.holding[: len(laws)], beta + program.holding.sum())


def _in_cells(laws: list[Pmf]) -> tuple[list[Pmf], int]:
    """The laws in cells of several units, and how many units a cell has."""
    cell = 1 + max((len(law.probabilities) for law in laws), default=0) // _SEARCH_CELLS
    cells = [np.bincount(np.arange(len(law.values)) // cell, law.probabilities) for law in laws]
    return [Pmf(0, probabilities) for probabilities in cells], cell


def maximise(rows: Array, limits: Array, grids: Array, curves: Array) -> Array:
    """The best β for concave `curves` (rows, points) through (0, 0), with rowsᵀβ ≤ limits.

    The LP's variables say how much of each segment of each curve is taken.
    """
    widths, gains = np.diff(grids, prepend=0), np.diff(curves, prepend=0).ravel()
    row_of_segment = np.repeat(np.arange(len(rows)), grids.shape[1])
    share_of_limit = csr_array(rows / np.where(limits > 0, limits, 1))
    spent = (share_of_limit[row_of_segment] * widths.reshape(-1, 1)).T
    objective = -gains / (curves.max() or 1)
    solved = linprog(
        objective, A_ub=spent, b_ub=np.ones(len(limits)), bounds=(0, 1), method="highs"
    )
    # Any feasible β gives a bound, so if HiGHS fails, every row asks for all and is scaled back.
    taken = solved.x if solved.success else np.ones(len(gains))
    beta = np.maximum(taken.reshape(grids.shape) * widths, 0).sum(axis=1)
    # This makes β feasible, whatever the LP's tolerances were.
    return beta / max(1.0, float((share_of_limit.T @ beta).max()))
