"""The multistage program for one row of `A`: the serial recursion of Clark and Scarf."""

from collections.abc import Sequence

import numpy as np
from scipy import fft

from ato_gym.bounds.program import ROUNDING, Program
from ato_gym.usage import Pmf
from ato_gym.validation import Array


def laws_of(program: Program) -> list[Pmf]:
    """The usage between each lead time of a one-row program and the one before."""
    (usage,) = program.usages
    known = {
        span: usage.pmf(span, program.tail * 1e-3, noise=program.tail)
        for _, span in set(program.stages)
    }
    return [known[span] for _, span in program.stages]


def recurse(laws: Sequence[Pmf], holding: Array, shortage: Array) -> tuple[Array, Array]:
    """The least costs (k,) and best levels (k, stages) for each of k values of `c`.

    With G₀(s) = c·s⁺, stage j has Fⱼ(q) = E Gⱼ₋₁(q + Dⱼ) − hⱼ·(q + E Xⱼ) and Gⱼ(s) = min over
    q ≥ s of Fⱼ(q). `slope` holds Gⱼ(s + 1) − Gⱼ(s) from s = `first`; it is 0 before and flat after.
    """
    # The costs do not depend on where a law starts. Counting each from 0 keeps the sums small.
    slope, first, mean, skipped = shortage[:, None].astype(float), 0, 0.0, 0
    values, levels = np.zeros(len(shortage)), np.zeros((len(shortage), len(laws)), np.int64)
    for stage, (law, h) in enumerate(zip(laws, holding, strict=True)):
        mean += law.probabilities @ (law.values - law.first)
        skipped += law.first
        width = slope.shape[1] + len(law.probabilities) - 1
        size = fft.next_fast_len(width, True)
        steps = fft.rfft(np.diff(slope, prepend=0), size) * fft.rfft(law.probabilities[::-1], size)
        expected = np.cumsum(fft.irfft(steps, size)[:, :width], axis=1)
        first -= len(law.probabilities) - 1
        below = np.minimum((expected <= h + 1e-14 * shortage[:, None]).sum(axis=1), width - 1)
        values += (expected * (np.arange(width) < below[:, None])).sum(axis=1)
        values -= h * (first + below + mean)
        values -= ROUNDING * shortage * width
        levels[:, stage] = skipped - (first + below)
        rising = (expected < expected[:, -1:] * (1 - 1e-13)).any(axis=0).sum()
        slope = np.maximum(expected[:, below.min() : max(rising, below.min()) + 1] - h, 0)
        first += below.min()
    return np.maximum(values, 0), levels


class Serial:
    """The solved program of one row."""

    method = "exact by the serial recursion, over real levels"
    error = 0.0

    def __init__(self, program: Program) -> None:
        self.program = program
        values, levels = recurse(laws_of(program), program.holding, program.dearest)
        self.value, self.levels = float(values[0]), levels[0]

    def decide(self, stage: int, balances: Array) -> Array:
        return np.maximum(balances, -self.levels[stage])
