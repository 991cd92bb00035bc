"""The one model of effort: what each kind of work costs, and how much of it is allowed.

Effort is counted and never timed, so that a seed gives one answer on any machine. The unit is
roughly a nanosecond of one core. Sample sizes follow from these figures, so a change here changes
sampled results within their intervals. Threads are not governed from here.
"""

from typing import NamedTuple

import numpy as np

from ato_gym.validation import Array

# Budgets.
SCORING = 1.5e10  # what a scored run may grow to, unless the user sets its size
FOREMOST_SCORE = 2.5e9  # growth beyond the precision asked, for the policy that a verdict is about
PILOT_WARMUP = 7e7  # the warm-up of a first run, which sets its number of copies
LEVEL_SEARCH = 4e9  # all runs of a search for base stocks
FEATURE_SEARCH = 3e9  # all runs of a search for one rule beyond the paper's model
AGENT_LEVEL_SEARCH = 2e9  # all runs of a search for a trained agent's levels
LOT_SEARCH = 6e10  # all runs of a search for an agent's nested lots
CUTTING_PLANES = 1.5e10  # all evaluations of a two-stage program whose outcomes are enumerated
STOCHASTIC_APPROXIMATION = 1.6e10  # all batches of a two-stage program whose outcomes are sampled
SELECTION = 2e9  # the longest run that chooses between two policies
SERVICE_ROUND = 3e8  # one run that measures fill rates against their targets
LEVEL_DESCENT = 2e9  # all plays of a gradient descent on base stocks
COORDINATION_DESCENT = 7e9  # all plays of a gradient descent on coordinated base stocks
DUAL_BOUND = 6e9  # all samples of the dual bound
RANDOM_PRICES = 1.5e10  # all samples of the bound by random prices, if they have one phase
LOSSES_BY_AGE = 3e10  # all rows of the split bound under lost sales
ITEMS = 1e10  # all single components that are solved for one bound or policy

# The interpreter's part of one step, whatever the number of copies.
_PER_STEP = 1e5
# A copy's step costs this many times as much under continuous review, where copies part ways.
_CONTINUOUS = 3
# Above this many components, the arrays outgrow the processor's caches and cost this much more.
_CACHED_COMPONENTS, _UNCACHED = 500, 2.5
# SDDP: the stage problems to visit in all, within these limits on its iterations.
_SDDP_STAGE_VISITS, _SDDP_ITERATIONS = 4000, (60, 500)
# The dual bound: its samples unless told, the fewest, and the `iterations` that count as one.
_DUAL_SAMPLES, _FEWEST_DUAL_SAMPLES, _ITERATIONS_PER_SAMPLE = 16, 8, 8
# The outcomes in one sample lie within these limits, and hold at most so many numbers of demand.
_DUAL_OUTCOMES, _DUAL_NUMBERS = (2048, 32_768), 4_000_000
# Random prices: the usual number of unscored samples, and of scored ones. There are fewer where
# samples of the least size would take more than the second figure in all.
_PRICE_SAMPLES, _MOST_FOR_PRICES = 40, 8e10
# The limits on the outcomes of a sample with one phase, and the fewest in a phase.
_PRICE_OUTCOMES, _LEAST_PER_PHASE = (4096, 32_768), 8
# A sample holds at most so many numbers of one kind, and its pool of demand about so many.
_PRICE_NUMBERS, _POOL_NUMBERS = 6_000_000, 500_000
# The cells of all parts together, and the limits on the bins of one situation.
_PRICE_CELLS, _PRICE_BINS = 2_000_000, (16, 128)
# No one component gets more than this, and value iteration makes at least so many iterations.
_MOST_PER_ITEM, _LEAST_VALUE_ITERATIONS = 2e9, 8
# It makes at most so many before it turns to policy iteration, which makes at most so many.
_FIRST_VALUE_ITERATIONS, POLICY_ITERATIONS = 100, 30
# The itemwise bound's search for its weight θ solves at most about so many items in each direction.
_BLEND_SOLVES = 200
# An item's table of values has at most so many knots (positions), and knots times stages.
_MOST_KNOTS, _MOST_STATES = 2**19, 2**22
# The limits on the knots of a table in cells, and the fewest for policy iteration.
_CELL_KNOTS, _FEWEST_POLICY_KNOTS = (2**12, 2**17), 2**7
# Policy iteration may take this much whatever the budget, as long lots get no bound without it.
_LEAST_FOR_POLICIES = 1e7
# Gradient descent: the limits on its updates, and on the steps that one play counts.
_UPDATES, _COUNTED_STEPS = (120, 300), (50, 250)


def backlog_lp(rows: int, products: int, entries: int) -> float:
    """One solve: a pass over the matrix, and pivots on the few rows that are short."""
    return 30 + 3 * entries + rows * products * min(rows, products) / 20


def enumerated_outcome(lp: float, kits: int) -> float:
    """The cost and subgradient at one outcome of demand. `lp` is the effort of its LP."""
    return lp + 10 * kits


def sampled_outcome(lp: float, kits: int, products: int) -> float:
    """As `enumerated_outcome`, for an outcome that has to be drawn first."""
    return lp + 30 * kits + 100 * products


def copy_step(components: int, products: int, entries: int, lp: float) -> float:
    """One step of one copy. Under good policies about one step in four has an LP to solve."""
    return 12 * (components + products) + 4 * entries + lp / 4


def run_period(per_copy: float, steps: float, copies: int, review: str) -> float:
    """One period of a run that takes `steps` steps for it, and `per_copy` for each copy."""
    return copies * per_copy * (1 if review == "periodic" else _CONTINUOUS) + _PER_STEP * steps


def scoring_budget(components: int) -> float:
    """The effort that a scored run may grow to, for a system of so many components."""
    return SCORING / (_UNCACHED if components > _CACHED_COMPONENTS else 1)


def sddp_iterations(stages: int) -> int:
    """The iterations of SDDP, for programs with this many stages in all."""
    return int(np.clip(_SDDP_STAGE_VISITS / max(1, stages), *_SDDP_ITERATIONS))


def dual_samples(iterations: int | None) -> int:
    """The dual bound's number of independent samples, for a user's `iterations` or None."""
    if iterations is None:
        return _DUAL_SAMPLES
    return max(_FEWEST_DUAL_SAMPLES, iterations // _ITERATIONS_PER_SAMPLE)


def dual_outcomes(kits: int, products: int, stages: int, entries: int) -> int:
    """The outcomes in one sample of the dual bound.

    Each is drawn, added up stage by stage, and priced kit by kit.
    """
    per_outcome = (100 + 3 * stages) * products + 40 * kits + 2 * entries
    affordable = min(DUAL_BOUND / _DUAL_SAMPLES / per_outcome, _DUAL_NUMBERS / products)
    return int(np.clip(affordable, *_DUAL_OUTCOMES))


class PriceSamples(NamedTuple):
    """Random prices learn from `unscored` samples, and then from `scored` ones that give the bound.

    A sample has `per_phase` outcomes in each phase, and a part's usage is sorted into `bins`.
    """

    unscored: int
    scored: int
    per_phase: int
    bins: int


def price_samples(
    iterations: int | None,
    *,
    parts: int,
    lines: int,
    situations: int,
    products: int,
    cycle: int,
    window: int,
) -> PriceSamples:
    """The samples for so many `parts`, with so many `lines` and `situations` among them all.

    An outcome has up to `window` periods of demand added up, and each part is priced three times.
    """
    bins = int(np.clip(_PRICE_CELLS / situations, *_PRICE_BINS))
    per_outcome = (3 + products) * window + 50 * parts + 4 * lines
    in_memory = _PRICE_NUMBERS / max(parts, products)
    wanted = np.clip(RANDOM_PRICES / (2 * _PRICE_SAMPLES) / per_outcome, *_PRICE_OUTCOMES)
    per_phase = int(max(min(wanted * cycle**0.25, in_memory) / cycle, _LEAST_PER_PHASE))
    per_sample = per_phase * cycle * per_outcome + 3e5 * parts + 100 * situations * bins
    unscored = int(np.clip(_MOST_FOR_PRICES / 2 / per_sample, _FEWEST_DUAL_SAMPLES, _PRICE_SAMPLES))
    scored = max(unscored * dual_samples(iterations) // _DUAL_SAMPLES, _FEWEST_DUAL_SAMPLES)
    return PriceSamples(min(unscored, scored), scored, per_phase, bins)


def pool_draws(outcomes: int, window: int, season: int, products: int) -> int:
    """The periods to draw in each phase of a `season`, for `outcomes` that each read a `window`."""
    in_all = max(outcomes, min(outcomes * window, _POOL_NUMBERS // products))
    return max(in_all, window) // season + 2


def item_budgets(stakes: Array) -> Array:
    """Each item's effort. Half of the budget is shared evenly, and half by what is at stake."""
    shares = 1 / max(len(stakes), 1) + stakes / (stakes.sum() or 1)
    return np.minimum(ITEMS * shares / 2, _MOST_PER_ITEM)


def blend_steps(items: int) -> int:
    """The steps that the search for θ may take each way. Every step solves all the items again."""
    return _BLEND_SOLVES // max(items, 1)


def item_laws(stages: int, windows: int, table_size: float) -> float:
    """The effort of tabulating one component's usage, in all its stages."""
    return stages * (2e5 * windows + 60 * table_size)


def table_knots(budget: float, stages: int, positions: int) -> int:
    """The knots of an item's table: every position if they fit, or what 64 iterations afford."""
    most = min(_MOST_KNOTS, _MOST_STATES // stages)
    in_cells = int(np.clip(budget / stages / (64 * 60), *_CELL_KNOTS))
    return positions if positions <= most else min(in_cells, most)


def value_iterations(budget: float, stages: int, knots: int) -> tuple[int, int]:
    """The most value iterations before policy iteration, and after it."""
    affordable = int(budget / stages / (6e4 + 60 * knots))
    first = min(affordable // 8, _FIRST_VALUE_ITERATIONS)
    return max(first, _LEAST_VALUE_ITERATIONS), max(affordable // 2, _LEAST_VALUE_ITERATIONS)


def policy_knots(budget: float, stages: int, positions: int, width: int, reach: int) -> int:
    """The most knots for which ten policies take half of the budget, or 0 if too few are.

    A stage's usage has `width` of the `positions`, and none above `reach`. The stages' matrices are
    multiplied into one band. Its factors fill a column for each knot that an order may reach.
    """
    knots = positions
    while knots >= min(positions, _FEWEST_POLICY_KNOTS):
        entries = min(2 + width * knots / positions, knots)
        band = min(stages * entries, stages**0.5 * (entries + 6), knots)
        filled = min(2 + stages * reach * knots / positions, knots)
        products = stages * (3e5 + knots * (200 + 40 * entries)) + (stages - 1) * knots * band * (
            20 + entries
        )
        factors = knots * (400 + 40 * band + filled * (10 + band / 2))
        if 10 * (products + factors) <= max(budget / 2, _LEAST_FOR_POLICIES):
            return knots
        knots = int(knots / 1.25)
    return 0


def engine_step(kits: int, products: int, lines: int, partners: int) -> float:
    """One step of one copy in the tuning engine, forwards and backwards."""
    return 8 * kits + 10 * products + 2 * lines + partners


def descent(budget: float, per_step: float, warmup: int) -> tuple[int, int]:
    """The number of updates, and the steps that each counts: no fewer than its `warmup`."""
    affordable = budget / per_step
    counted = max(warmup, int(np.clip(affordable / _UPDATES[1] - warmup, *_COUNTED_STEPS)))
    return int(np.clip(affordable / (warmup + counted), *_UPDATES)), counted


def loss_ages(leads: Array) -> int:
    """The most ages that a row may have under lost sales, if the rows have these longest `leads`.

    Each age convolves about 120 slopes, whose length grows as the square root of the age.
    """
    ages = np.arange(1, int(leads.max()) + 1)
    rows = np.cumsum(np.bincount(leads.astype(np.int64))[::-1])[::-1][1:]
    affordable = np.cumsum(rows * (1e6 + 1.5e5 * np.sqrt(ages))) <= LOSSES_BY_AGE
    return max(int(affordable.sum()), 1)


# The optimum: all value iterations when it is asked for, in `solve`, and in `tightest`.
OPTIMUM, AFFORDABLE_OPTIMUM, QUICK_OPTIMUM = 8e11, 6e10, 2e9
# Its tables take at most so many bytes. If a cycle takes more effort than this, it cuts closer.
OPTIMUM_MEMORY, LARGE_TABLES = 4e9, 6e8


def bellman_step(links: float, passes: int) -> float:
    """One period of the optimum's value iteration, whose `passes` combine so many values."""
    return 0.7 * links + 5e3 * passes + _PER_STEP
