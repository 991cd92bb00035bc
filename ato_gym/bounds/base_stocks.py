"""The best levels under perfect allocation: the minimum over real Y of E[φ(X − Y) − h·(X − Y)].

With every window of X cut to the shortest lead time this is C*, by (4), (5) and (9).
"""

import numpy as np

from ato_gym.bounds import kelley
from ato_gym.bounds.bound import Bound
from ato_gym.bounds.enumeration import outcomes
from ato_gym.bounds.program import ROUNDING, Program, blocks
from ato_gym.bounds.serial import Serial
from ato_gym.bounds.streaming import descend, shortage_costs
from ato_gym.derived import per_system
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


@per_system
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

    def box(most: float) -> tuple[Array, Array]:
        # A kit that is short by x on average costs at least x times its cheapest backlog.
        lowest = mean - most / program.cheapest[program.row]
        return lowest, np.array([program.highest_level(kit) for kit in range(kits)])

    spread = program.sd[program.row] * np.sqrt(program.leads)
    rounding = ROUNDING * float(program.holding @ (mean + spread + 1))
    best = kelley.minimise(cost, mean + spread, 0.5 + spread / 2, box, rounds, rounding)
    if cost(np.round(best.point))[0] <= best.value * (1 + 1e-7) + rounding + 1e-12:
        return best.lower, np.round(best.point)
    return best.lower, np.round(best.point, 6)
