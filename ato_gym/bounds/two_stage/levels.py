"""The best fixed levels under perfect allocation: the minimum over real y of

    f(y) = E[φ(X − y) − h·(X − y)].

f is convex, and h − E π is a subgradient, where π solves the backlog LP's dual. With every window
of X cut to the shortest lead time the minimum is C*. With the true lead times it is the cost of the
best independent base stocks if allocation were perfect, which is no lower bound.
"""

import numpy as np

from ato_gym.bounds.bound import Bound
from ato_gym.bounds.digits import ROUNDING
from ato_gym.bounds.drawing import quickest_draw
from ato_gym.bounds.enumeration import outcomes
from ato_gym.bounds.program import Program
from ato_gym.bounds.serial import Serial
from ato_gym.bounds.two_stage import kelley
from ato_gym.bounds.two_stage.approximation import approximate, shortage_and_duals
from ato_gym.model.kits import families
from ato_gym.model.system import System
from ato_gym.runtime import effort
from ato_gym.store import stored
from ato_gym.validation import Array, TooLarge

# Cutting planes take up to so many kits and rounds, and are not begun without so many rounds a kit.
_MAX_KITS, _MAX_ROUNDS, _LEAST_ROUNDS_PER_KIT = 60, 3000, 8
# Once this many families have proved too large, the rest are sampled along with them untried.
_MAX_FAILURES = 4
# Whole levels are preferred if they cost no more than this much more, relatively and absolutely.
_AS_GOOD, _AS_ZERO = 1e-7, 1e-12
_LEVEL_DECIMALS = 6
# Tells this module's random numbers from those of other methods under the same seed.
_STREAM = 1


def minimise(system: System, windows: Array, seed: int, *, by_tables: bool) -> Bound:
    """The least cost and its levels, where component j covers the demand of `windows[j]`.

    Demand is drawn `by_tables`, which suits a single window, or else by numpy.
    """
    levels, value, error = np.zeros(len(windows)), 0.0, 0.0
    to_sample: list[Array] = []
    for components in families(system):
        program = Program.of(system, components, windows)
        try:
            if len(to_sample) >= _MAX_FAILURES and len(program) > 1:
                raise TooLarge("the rest is sampled anyway")
            cost, best = _exactly(program)
        except TooLarge:
            to_sample.append(components)
            continue
        value += cost
        program.write_levels(best, levels)
    if to_sample:
        program = Program.of(system, np.concatenate(to_sample), windows)
        draw = quickest_draw(program.baskets, program.stages[0].span) if by_tables else None
        cost, error, best = approximate(program, np.random.default_rng([seed, _STREAM]), draw)
        value += cost
        program.write_levels(best, levels)
    return Bound(value, error, "sampled" if to_sample else "exact", levels + 0.0)  # no −0.0


@stored
def best_levels(system: System) -> Bound:
    """The best independent base stocks under perfect allocation. Their cost is no lower bound.

    The wrappers' levels rest on these, so the draws must stay numpy's.
    """
    return minimise(system, system.lead_times, 0, by_tables=False)


def _exactly(program: Program) -> tuple[float, Array]:
    """By the newsvendor formula for one kit, and otherwise by cutting planes over all outcomes."""
    if len(program) == 1:
        newsvendor = Serial(program)
        return newsvendor.value, newsvendor.levels
    if len(program) > _MAX_KITS:
        raise TooLarge("too many distinct components for cutting planes")
    rows = program.rows[program.row]
    # Each stage's demand counts for the kits whose windows reach back that far.
    spans = [(rows * (program.leads >= lead)[:, None], span) for lead, span in program.stages]
    whole_usage, chances = outcomes(program.baskets, spans, program.tail)
    per_round = len(chances) * effort.enumerated_outcome(program.lp.effort, len(program))
    rounds = min(_MAX_ROUNDS, int(effort.CUTTING_PLANES / per_round))
    if rounds < _LEAST_ROUNDS_PER_KIT * len(program):
        raise TooLarge("too many outcomes for cutting planes")
    usage = whole_usage.astype(float)
    mean, sd = chances @ usage, program.window_sd

    def cost(levels: Array) -> tuple[float, Array]:
        shortage, duals = shortage_and_duals(program, usage, levels)
        value = chances @ shortage + program.holding @ (levels - mean)
        return float(value), program.holding - chances @ duals

    def box(most: float) -> tuple[Array, Array]:
        # A kit that is short by x on average costs at least x times its cheapest backlog.
        lowest = mean - most / program.cheapest[program.row]
        return lowest, np.array([program.highest_level(kit) for kit in range(len(program))])

    rounding = ROUNDING * float(program.holding @ (mean + sd + 1))
    best = kelley.minimise(cost, mean + sd, (1 + sd) / 2, box, rounds, rounding)
    if cost(np.round(best.point))[0] <= best.value * (1 + _AS_GOOD) + rounding + _AS_ZERO:
        return best.lower, np.round(best.point)
    return best.lower, np.round(best.point, _LEVEL_DECIMALS)
