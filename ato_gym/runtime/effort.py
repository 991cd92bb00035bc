"""The one model of effort: what each kind of work costs, and how much of it is allowed.

Effort is counted and never timed, so that a seed gives one answer on any machine. The unit is
roughly a nanosecond of one core. Sample sizes follow from these figures, so a change here changes
sampled results within their intervals. Threads are not governed from here.
"""

import numpy as np

# Budgets.
SCORING = 1.5e10  # what a run may grow to unasked
PILOT_WARMUP = 7e7  # the warm-up of a first run, which sets its number of copies
LEVEL_SEARCH = 4e9  # all runs of a search for base stocks
AGENT_LEVEL_SEARCH = 2e9  # the same for a trained agent's levels
CUTTING_PLANES = 1.5e10  # all evaluations of an enumerated program
STOCHASTIC_APPROXIMATION = 1.6e10  # all batches of a sampled one

# The interpreter's part of one step, whatever the number of copies.
_PER_STEP = 1e5
# A copy's step costs this many times as much under continuous review, where copies part ways.
_CONTINUOUS = 3
# Above this many components, the arrays outgrow the processor's caches and cost this much more.
_CACHED_COMPONENTS, _UNCACHED = 500, 2.5
# SDDP: the stage problems to visit in all, within these limits on its iterations.
_SDDP_STAGE_VISITS, _SDDP_ITERATIONS = 4000, (60, 500)


def backlog_lp(rows: int, products: int, entries: int) -> float:
    """One solve: a pass over the matrix, and pivots on the few rows that are short."""
    return 30 + 3 * entries + rows * products * min(rows, products) / 20


def enumerated_outcome(lp: float, kits: int) -> float:
    """The cost and subgradient at one outcome of demand. `lp` is the effort of its LP."""
    return lp + 10 * kits


def sampled_outcome(lp: float, kits: int, products: int) -> float:
    """The same for an outcome that has to be drawn first."""
    return lp + 30 * kits + 100 * products


def copy_step(components: int, products: int, entries: int, lp: float) -> float:
    """One step of one copy. Under good policies about one step in four has an LP to solve."""
    return 12 * (components + products) + 4 * entries + lp / 4


def run_period(per_copy: float, steps: float, copies: int, review: str) -> float:
    """One period of a run that takes `steps` steps for it, and `per_copy` for each copy."""
    return copies * per_copy * (1 if review == "periodic" else _CONTINUOUS) + _PER_STEP * steps


def scoring_budget(components: int) -> float:
    return SCORING / (_UNCACHED if components > _CACHED_COMPONENTS else 1)


def sddp_iterations(stages: int) -> int:
    """For programs with this many stages in all."""
    return int(np.clip(_SDDP_STAGE_VISITS / max(1, stages), *_SDDP_ITERATIONS))
