"""The multistage program for one row of `A`: the serial recursion of Clark and Scarf.

With one row there is one balance, that of the shortest kit, and φ(Q) = c·Q⁺ for the least c per
unit among the row's products. Rosling (1989) showed that such an assembly system is a serial one.
Every function in the recursion is convex and bends only at whole numbers, so whole levels are best
among real ones too.
"""

from collections.abc import Sequence

import numpy as np
from scipy import fft

from ato_gym.bounds.digits import ROUNDING
from ato_gym.bounds.enumeration import RARER
from ato_gym.bounds.program import Program
from ato_gym.model.demand.usage import Pmf
from ato_gym.validation import Array

# Relative to c: a slope this close to h is a tie, which goes to the lower level, and one this close
# to its last value is flat.
_TIE, _FLAT = 1e-14, 1e-13


def usage_law(program: Program, span: float) -> Pmf:
    """The law of the usage over this `span`, for a program of one row."""
    (usage,) = program.usages
    return usage.pmf(span, program.tail * RARER, noise=program.tail)


def stage_laws(program: Program) -> list[Pmf]:
    """The law of Dⱼ, the usage over each stage's span."""
    spans = [stage.span for stage in program.stages]
    by_span = {span: usage_law(program, span) for span in set(spans)}
    return [by_span[span] for span in spans]


def recurse(
    laws: Sequence[Pmf], holding: Array, shortage: Array, ceilings: Array | None = None
) -> tuple[Array, Array]:
    """The least costs (k,) and best levels (k, stages) for each of k values of `c`.

    With G₀(s) = c·s⁺, stage j has Fⱼ(q) = E Gⱼ₋₁(q + Dⱼ) − hⱼ·(q + E Xⱼ) and Gⱼ(s) = min over
    q ≥ s of Fⱼ(q). `slope` holds Gⱼ(s + 1) − Gⱼ(s) from s = `first`; it is 0 before and flat after.
    `values` holds the least Gⱼ, and the level is minus the q that attains it.

    With `ceilings` (k, stages), q + Dⱼ may first be lowered, at that price a unit. The slope of
    Gⱼ₋₁ is then no more than the price.
    """
    # The costs do not depend on where a law starts. Counting each from 0 keeps the sums small.
    slope, first, mean, skipped = shortage[:, None].astype(float), 0, 0.0, 0
    values, levels = np.zeros(len(shortage)), np.zeros((len(shortage), len(laws)), np.int64)
    for stage, (law, h) in enumerate(zip(laws, holding, strict=True)):
        mean += law.probabilities @ (law.values - law.first)
        skipped += law.first
        if ceilings is not None:
            slope = np.minimum(slope, ceilings[:, stage, None])
        expected = _expected_slope(slope, law.probabilities)
        width = expected.shape[1]
        first -= len(law.probabilities) - 1
        # Fⱼ falls while the expected slope is below h, for this many steps.
        falling = np.minimum((expected <= h + _TIE * shortage[:, None]).sum(axis=1), width - 1)
        values += (expected * (np.arange(width) < falling[:, None])).sum(axis=1)
        values -= h * (first + falling + mean)
        values -= ROUNDING * shortage * width
        levels[:, stage] = skipped - (first + falling)
        # Gⱼ has Fⱼ's slope where that is positive. Only the stretch where it changes is kept.
        changing = (expected < expected[:, -1:] * (1 - _FLAT)).any(axis=0).sum()
        slope = np.maximum(expected[:, falling.min() : max(changing, falling.min()) + 1] - h, 0)
        first += falling.min()
    return np.maximum(values, 0), levels


def _expected_slope(slope: Array, probabilities: Array) -> Array:
    """E slope(q + D). A slope stays flat for ever, so its increments are convolved and summed."""
    width = slope.shape[1] + len(probabilities) - 1
    size = fft.next_fast_len(width, True)
    spectrum = fft.rfft(np.diff(slope, prepend=0), size) * fft.rfft(probabilities[::-1], size)
    return np.cumsum(fft.irfft(spectrum, size)[:, :width], axis=1)


class Serial:
    """The solved program of one row: its least cost `value`, and `levels` by stage."""

    method = "exact by the serial recursion, over real levels"
    error = 0.0

    def __init__(self, program: Program) -> None:
        self.program = program
        values, levels = recurse(stage_laws(program), program.holding, program.dearest)
        self.value, self.levels = float(values[0]), levels[0]

    def decide(self, stage: int, balances: Array) -> Array:
        """As `multi_stage.Solution.decide`: the stage's level, unless a partner is shorter."""
        return np.maximum(balances, -self.levels[stage])
