"""The split bound: share out the backlog costs, and let each share be managed on its own."""

from contextlib import suppress
from typing import NamedTuple

import numpy as np
from scipy.optimize import linprog
from scipy.sparse import csr_array

from ato_gym import progress
from ato_gym.bounds import serial, stages
from ato_gym.bounds.bound import Bound
from ato_gym.bounds.program import Program, check_cost_ratio
from ato_gym.derived import per_system
from ato_gym.files import SystemLike, as_system
from ato_gym.system import System
from ato_gym.usage import Pmf, TooLarge
from ato_gym.validation import Array

_GROUP_ROWS, _GROUPS = 6, 3
_SEARCH_CELLS = 400


class Shares(NamedTuple):
    """For each distinct row: its components, its share β of the backlog costs, and its cost."""

    rows: Array
    members: list[Array]
    beta: Array
    values: Array
    levels: Array


def split(system: SystemLike, *, iterations: int | None = None, seed: int = 0) -> Bound:
    """The best sum of one-product systems, one per distinct row of `A`, with Aᵀβ ≤ b.

    The costliest rows are then solved in small groups by the multistage program, for `iterations`
    where that is sampled. `.levels` are those of the one-product systems.
    """
    return _split(as_system(system), *stages.effort(iterations, seed))


def by_rows(system: System) -> Bound:
    """The split bound without groups."""
    own = shares(system)
    return Bound(float(own.values.sum()), 0.0, "split by rows, exact", own.levels)


@per_system
def _split(system: System, iterations: int | None, seed: int) -> Bound:
    check_cost_ratio(system)
    own = shares(system)
    slack = np.maximum(system.backlog_costs - own.beta @ own.rows, 0)
    groups, programs = _groups(own), []
    for group in groups:
        touched = own.rows[group].any(axis=0)
        backlog_costs = own.beta[group] @ own.rows[group] + slack * touched
        slack = slack * ~touched
        components = np.concatenate([own.members[r] for r in group])
        programs.append(Program.of(system, components, backlog_costs=backlog_costs))
    rounds = iterations or stages.default_iterations(programs) // 2
    value, errors = float(own.values.sum()), []
    for k, (group, program) in enumerate(zip(groups, programs, strict=True)):
        with suppress(TooLarge):
            solved = stages.solve(program, rounds, np.random.default_rng([seed, 3, k]))
            gain = solved.value - own.values[group].sum()
            if gain > solved.error + 1e-9 * value:
                value += gain
                errors.append(solved.error)
    if not errors:
        return by_rows(system)
    method = f"split by rows and groups, {'sampled' if any(errors) else 'exact'}"
    return Bound(float(value), float(np.linalg.norm(errors)), method, own.levels)


@per_system
def shares(system: System) -> Shares:
    used = np.flatnonzero(system._usage > 0)
    bom = system.bom[used] * (system.demand.mean > 0)
    rows, row = np.unique(bom // np.gcd.reduce(bom, axis=1)[:, None], axis=0, return_inverse=True)
    members = [used[row.ravel() == r] for r in range(len(rows))]
    programs = [Program.of(system, components) for components in members]
    rough = [_coarse(_laws(program)) for program in programs]
    most = np.where(rows > 0, system.backlog_costs / np.maximum(rows, 1), np.inf).min(axis=1)
    grids = most[:, None] * np.geomspace(1e-6, 1, 21)
    for width in (2.0, 1.15, 1.02):
        curves = [
            _values(laws, program, grid)[0] * cell
            for (laws, cell), program, grid in zip(rough, programs, grids, strict=True)
        ]
        beta = _best_shares(rows, system.backlog_costs, grids, np.array(curves))
        near = np.maximum(beta, 1e-7 * most)[:, None] * width ** np.linspace(-1, 1, 13)
        grids = np.sort(np.minimum(np.hstack([near, most[:, None]]), most[:, None]))
    values, levels = np.zeros(len(rows)), system._usage * system.lead_times
    for r, program in enumerate(programs):
        progress.report("split bound", r / len(rows))
        if laws := _laws(program):
            (values[r],), (best,) = _values(laws, program, beta[r : r + 1])
            program.spread(best, levels)
    return Shares(rows, members, beta, values, levels)


def _laws(program: Program) -> list[Pmf]:
    """A row whose usage is too wide to tabulate has none. It adds 0, which is still a bound."""
    with suppress(TooLarge):
        return serial.laws_of(program)
    return []


def _values(laws: list[Pmf], program: Program, beta: Array) -> tuple[Array, Array]:
    return serial.recurse(laws, program.holding[: len(laws)], beta + program.holding.sum())


def _coarse(laws: list[Pmf]) -> tuple[list[Pmf], int]:
    """The laws in cells of several units. They guide the search for β and prove nothing."""
    cell = 1 + max((len(law.probabilities) for law in laws), default=0) // _SEARCH_CELLS
    cells = [np.bincount(np.arange(len(law.values)) // cell, law.probabilities) for law in laws]
    return [Pmf(0, probabilities) for probabilities in cells], cell


def _best_shares(rows: Array, limits: Array, grids: Array, curves: Array) -> Array:
    """Maximise a sum of concave curves through (0, 0), subject to rowsᵀβ ≤ limits."""
    widths, gains = np.diff(grids, prepend=0), np.diff(curves, prepend=0)
    owner = np.repeat(np.arange(len(rows)), grids.shape[1])
    relative = csr_array(rows / np.where(limits > 0, limits, 1))
    usage = (relative[owner] * widths.reshape(-1, 1)).T
    gains = gains.ravel() / (curves.max() or 1)
    solved = linprog(-gains, A_ub=usage, b_ub=np.ones(len(limits)), bounds=(0, 1), method="highs")
    # Any shares within the limits give a bound, so if HiGHS fails, even ones take their place.
    taken = solved.x if solved.success else np.ones(len(gains))
    beta = np.maximum(taken.reshape(grids.shape) * widths, 0).sum(axis=1)
    return beta / max(1.0, float((relative.T @ beta).max()))


def _groups(own: Shares) -> list[list[int]]:
    """A few sets of costly rows that share products, and so gain from being solved together."""
    left = [int(r) for r in np.argsort(-own.values, kind="stable")[:200]]
    groups: list[list[int]] = []
    while left and len(groups) < _GROUPS:
        group = [left.pop(0)]
        while len(group) < _GROUP_ROWS:
            touched = own.rows[group].any(axis=0)
            linked = next((r for r in left if own.rows[r, touched].any()), None)
            if linked is None:
                break
            group.append(linked)
            left.remove(linked)
        if len(group) > 1 and own.values[group].sum() > 0.05 * own.values.sum():
            groups.append(group)
    return groups
