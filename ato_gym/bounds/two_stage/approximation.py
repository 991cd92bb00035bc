"""The minimum of f(y) = E[φ(X − y) − h·(X − y)] by stochastic approximation, with a bracket.

Each step draws a fresh batch of X and moves y against the batch's subgradient g = h − mean π. The
steps are those of RMSProp with momentum: g is divided by its running root mean square, smoothed,
and taken in units of each kit's standard deviation. After a search with falling steps, the step
stays small and the levels are averaged (Polyak and Juditsky 1992).

The batches after the search bracket the minimum:

- From above. A batch is independent of the levels that it meets, so its cost estimates f there.
- From below. If π ≥ 0, Aᵀπ ≤ c and E π = h, then φ(X − y) ≥ π·(X − y) gives f(y) ≥ Σ Cov(π_g, X_g)
  for every y. The batches' duals, mended to have that mean, thus prove a bound on the sampled
  program, whose minimum lies below the true one on average.

So the bias of sampling lies inside the bracket.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from ato_gym.bounds.drawing import Draw
from ato_gym.bounds.program import Program
from ato_gym.intervals import half_width
from ato_gym.runtime import effort, progress
from ato_gym.validation import Array

# Steps of the search; then the bracket is looked at after each round of steps, from the second on.
_SEARCH_STEPS, _ROUND_STEPS = 500, 250
# The budget is spread over about this many batches, of a size within these limits.
_PLANNED_STEPS, _BATCH_SIZES = 1500, (16, 512)
# It ends at this half-width over the value. Above twice that, it may take a second budget.
_PRECISION = 0.005
# The first step, in standard deviations, and the share of it that is left after the search.
_FIRST_STEP, _STEP_DECAY = 0.15, 0.03
# The weights of the newest gradient in the momentum, and at least in the mean square.
_MOMENTUM_WEIGHT, _SQUARE_WEIGHT = 0.3, 0.01
# A rare, dear shortage may count for this many typical gradients, and no more.
_GRADIENT_CLIP = 30
# A kit that hardly varies still moves in steps of about half a unit.
_LEAST_SD = 0.5
# Windows are put together from pools of about this many numbers, within these limits on the draws.
_POOL_NUMBERS, _POOL_SIZES = 2e6, (2048, 65536)
# Drawing several batches at once, and reporting progress seldom, both save time.
_BATCHES_PER_DRAW, _STEPS_PER_REPORT = 8, 25
# A level is moved by this share of the largest, times the kit's number, to break ties.
_TIE_BREAK = 1e-13
# Keeps a divisor above 0.
_TINY = 1e-300


class Bracket(NamedTuple):
    """The middle of the bracket, a 95% half-width that includes all of it, and the levels."""

    value: float
    error: float
    levels: Array


def shortage_and_duals(program: Program, usage: Array, levels: Array) -> tuple[Array, Array]:
    """φ(usage − levels) as (k,) for `usage` (k, kits), and the duals π (k, kits)."""
    if len(program) == len(program.rows):
        return program.lp.duals(usage, levels)
    # A row is as short as its shortest kit, and that one kit gets the row's dual value.
    nudges = _TIE_BREAK * (1 + np.abs(levels).max()) * np.arange(len(program))
    balances = usage - (levels + nudges)
    first_kits = np.searchsorted(program.row, np.arange(len(program.rows)))
    worst = np.maximum.reduceat(balances, first_kits, axis=1)
    values, duals = program.lp.duals(worst)
    return values, duals[:, program.row] * (balances == worst[:, program.row])


def approximate(program: Program, rng: np.random.Generator, draw: Draw | None = None) -> Bracket:
    """The minimum of f and its levels by kit, to the precision that the budget allows.

    `draw` takes the place of the program's `baskets.sample`.
    """
    per_outcome = effort.sampled_outcome(program.lp.effort, len(program), program.baskets.products)
    affordable = effort.STOCHASTIC_APPROXIMATION / per_outcome
    size = int(np.clip(affordable / _PLANNED_STEPS, *_BATCH_SIZES))
    budget = max(_SEARCH_STEPS + 2 * _ROUND_STEPS, int(affordable / size))
    usual_end = min(budget, _SEARCH_STEPS + 4 * _ROUND_STEPS)
    descent, averages = _Descent(program), _Averages(program)
    for step, usage in enumerate(_batches(program, rng, size, draw or program.baskets.sample)):
        shortage, duals = shortage_and_duals(program, usage, descent.levels)
        if step >= _SEARCH_STEPS:
            averages.add(descent.levels, usage, shortage, duals)
        descent.move(step, program.holding - duals.mean(axis=0))
        if step % _STEPS_PER_REPORT == 0:
            progress.report("sampling levels", min(1, step / usual_end))
        if averages.batches >= 2 * _ROUND_STEPS and averages.batches % _ROUND_STEPS == 0:
            bracket, upper = averages.bracket()
            budgets = 2 if bracket.error > 2 * _PRECISION * upper else 1
            if bracket.error <= _PRECISION * upper or step + _ROUND_STEPS > budgets * budget:
                break
    return bracket


class _Descent:
    """The levels, which start one standard deviation above the mean."""

    def __init__(self, program: Program) -> None:
        self._sd = np.maximum(program.window_sd, _LEAST_SD)
        self.levels = program.window_usage + self._sd
        self._mean_square, self._momentum = program.holding**2 + _TINY, np.zeros(len(program))

    def move(self, step: int, gradient: Array) -> None:
        # The scale is fixed after the search. One that followed the gradient would bias the mean.
        if step < _SEARCH_STEPS:
            weight = max(_SQUARE_WEIGHT, 1 / (step + 2))
            self._mean_square += weight * (gradient**2 - self._mean_square)
        scaled = np.clip(gradient / np.sqrt(self._mean_square), -_GRADIENT_CLIP, _GRADIENT_CLIP)
        self._momentum += _MOMENTUM_WEIGHT * (scaled - self._momentum)
        decay = _STEP_DECAY ** min(1, step / _SEARCH_STEPS)
        self.levels = self.levels - self._sd * self._momentum * _FIRST_STEP * decay


class _Averages:
    """Each batch's cost, and by kit the sums of the batches' means of π, X and π·X, and of y."""

    def __init__(self, program: Program) -> None:
        self._program, self._sums = program, np.zeros((4, len(program)))
        self._costs: list[float] = []

    @property
    def batches(self) -> int:
        return len(self._costs)

    def add(self, levels: Array, usage: Array, shortage: Array, duals: Array) -> None:
        mean_usage, products = usage.mean(axis=0), np.einsum("ij,ij->j", duals, usage)
        self._costs.append(shortage.mean() + self._program.holding @ (levels - mean_usage))
        self._sums += [duals.mean(axis=0), mean_usage, products / len(usage), levels]

    def bracket(self) -> tuple[Bracket, float]:
        """The bracket so far, and its upper end."""
        price, usage, product, levels = self._sums / self.batches
        upper = float(np.clip(np.mean(self._costs), 0, self._program.make_to_order_cost))
        lower = min(upper, _certificate(self._program, price, product - price * usage))
        error = (upper - lower) / 2 + half_width(self._costs)
        return Bracket((upper + lower) / 2, error, levels), upper


def _certificate(program: Program, price: Array, covariance: Array) -> float:
    """The bound Σ Cov(π, X), for duals with the means `price` that are mended to have the mean h.

    They are scaled down where their mean is above h, which keeps them feasible. What is still
    missing comes from a mixture (1 − ε)·π + ε·p with a constant p, which adds no covariance. The
    least ε for which Aᵀp ≤ c is the largest, over the products, of what is missing over the room.
    """
    rows = program.rows[program.row]
    scale = np.minimum(1, program.holding / np.maximum(price, _TINY))
    missing = (program.holding - scale * price) @ rows
    room = np.maximum(program.costs - (scale * price) @ rows, _TINY)
    return float(max(0, 1 - (missing / room).max()) * (scale @ covariance))


def _batches(program: Program, rng: np.random.Generator, size: int, draw: Draw) -> Iterator[Array]:
    """Each kit's usage over its window, as (size, kits), without end."""
    rows, baskets = program.rows[program.row].astype(float), program.baskets
    if len(program.stages) == 1:
        sparse_rows = csr_array(rows)
        while True:
            demand = draw(rng, _BATCHES_PER_DRAW * size, program.stages[0].span)
            yield from np.split(np.ascontiguousarray((sparse_rows @ demand.T).T), _BATCHES_PER_DRAW)
    # With many windows, drawing would cost more than solving, so their parts come from pools. C*
    # has one window and never comes here.
    pool = int(np.clip(_POOL_NUMBERS / baskets.products, *_POOL_SIZES))
    spans = sorted({stage.span for stage in program.stages})
    pools = {span: draw(rng, pool, span).astype(float) for span in spans}
    kits_by_stage = [np.flatnonzero(program.leads == stage.lead) for stage in program.stages]
    while True:
        usage, demand = np.empty((size, len(rows))), np.zeros((size, baskets.products))
        # Windows end together, so each is the one before it and one more span.
        for kits, stage in zip(kits_by_stage, program.stages, strict=True):
            demand += pools[stage.span][rng.integers(pool, size=size)]
            usage[:, kits] = demand @ rows[kits].T
        yield usage
