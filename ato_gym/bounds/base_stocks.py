"""The best levels under perfect allocation: the minimum over real Y of E[φ(X − Y) − h·(X − Y)].

With every window of X cut to the shortest lead time this is C*, by (4), (5) and (9).
"""

from collections.abc import Callable
from functools import lru_cache

import highspy
import numpy as np

from ato_gym.bounds.bound import Bound
from ato_gym.bounds.enumeration import outcomes
from ato_gym.bounds.program import Program, blocks
from ato_gym.bounds.serial import Serial
from ato_gym.bounds.streaming import descend, shortage_costs
from ato_gym.system import System
from ato_gym.usage import TooLarge
from ato_gym.validation import Array

_EXACT_WORK = 1.5e10


def minimise(system: System, windows: Array, seed: int) -> Bound:
    """The least cost and its levels, where component j covers the demand of `windows[j]`."""
    levels, value, error = np.zeros(len(windows)), 0.0, 0.0
    left: list[Array] = []
    for components in blocks(system):
        program = Program.of(system, components, windows)
        try:
            if len(left) >= 4 and len(program.row) > 1:
                raise TooLarge("the rest is sampled anyway")
            own, best = _exactly(program)
        except TooLarge:
            left.append(components)
            continue
        value += own
        program.spread(best, levels)
    if left:
        program = Program.of(system, np.concatenate(left), windows)
        own, error, best = descend(program, np.random.default_rng([seed, 1]))
        value += own
        program.spread(best, levels)
    return Bound(value, error, "sampled" if left else "exact", levels + 0.0)


@lru_cache(maxsize=64)
def best_levels(system: System) -> Bound:
    """The best independent base stocks under perfect allocation. Their cost is no lower bound."""
    return minimise(system, system.lead_times, 0)


def perfect_cost(system: System, levels: Array) -> float:
    """The exact cost of base-stock `levels` under perfect allocation, on a small system."""
    leads, bom = system.lead_times, system.bom
    program = Program.of(system, np.flatnonzero(system._usage > 0))
    spans = [(bom * (leads >= lead)[:, None], span) for lead, span in program.stages]
    usage, chances = outcomes(system.demand._baskets, spans, program.tail)
    balances = (usage - levels)[:, program.components] / program.scale
    needs = [balances[:, program.row[program.kit] == r].max(1) for r in range(len(program.rows))]
    shortage = program.lp.values(np.column_stack(needs))
    return float(chances @ (shortage - (usage - levels) @ system.holding_costs))


def _exactly(program: Program) -> tuple[float, Array]:
    if len(program.row) == 1:
        solved = Serial(program)
        return solved.value, solved.levels
    rows, kits = program.rows[program.row], len(program.row)
    spans = [(rows * (program.leads >= lead)[:, None], span) for lead, span in program.stages]
    if kits > 60:
        raise TooLarge("too many distinct components for cutting planes")
    whole, chances = outcomes(program.baskets, spans, program.tail)
    rounds = min(3000, int(_EXACT_WORK / (len(chances) * (program.lp.work + 10 * kits))))
    if rounds < 8 * kits:
        raise TooLarge("too many outcomes for cutting planes")
    usage = whole.astype(float)
    mean = chances @ usage

    def cost(levels: Array) -> tuple[float, Array]:
        shortage, duals = shortage_costs(program, usage, levels)
        value = chances @ shortage + program.holding @ (levels - mean)
        return float(value), program.holding - chances @ duals

    spread = program.sd[program.row] * np.sqrt(program.leads)
    value, levels = _cutting_planes(cost, mean + spread, 0.5 + spread / 2, rounds)
    rounded = cost(np.round(levels))[0]
    if rounded <= value * (1 + 1e-7) + 1e-12:
        return max(rounded, 0), np.round(levels)
    return max(value, 0), np.round(levels, 6)


def _cutting_planes(
    cost: Callable[[Array], tuple[float, Array]], start: Array, radius: Array, rounds: int
) -> tuple[float, Array]:
    """Minimise a convex function by Kelley's method, in a box that follows the best point."""
    size = len(start)
    master = highspy.Highs()
    master.silent()
    master.setOptionValue("primal_feasibility_tolerance", 1e-9)
    master.setOptionValue("dual_feasibility_tolerance", 1e-9)
    master.addVars(size + 1, np.zeros(size + 1), np.full(size + 1, np.inf))
    master.changeColCost(size, 1.0)
    columns = np.arange(size + 1, dtype=np.int32)
    trial = centre = np.zeros(size)
    best, scale = np.inf, 0.0
    for _ in range(rounds):
        value, slope = cost(start + radius * trial)
        scale = scale or value or 1.0
        if value < best:
            best, centre = value, trial
        row = np.append(-slope * radius / scale, 1)
        master.addRow(value / scale + row[:-1] @ trial, np.inf, size + 1, columns, row)
        master.changeColsBounds(size, columns[:-1], centre - 1, centre + 1)
        master.run()
        if master.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            break
        solution = np.array(master.getSolution().col_value)
        if best / scale - solution[-1] <= 3e-9:
            return best, start + radius * centre
        trial = solution[:-1]
    raise TooLarge("cutting planes did not converge")
