"""Intervals over customers, training seeds and systems.

A policy's costs are an array (training seeds, copies). Every seed meets the same customers, so the
two sources of error are taken apart and added in squares.
"""

from collections.abc import Sequence

import numpy as np

from ato_gym.evaluation.gaps import Estimate
from ato_gym.intervals import half_width
from ato_gym.validation import Array

_RESAMPLES = 2_000
# A 95% half-width is this many standard errors.
_NORMAL_QUANTILE = 1.96


def error_over_seeds(values: Array) -> float:
    """The half-width that the training seeds give to the mean; 0 for a single seed."""
    return half_width(values.mean(axis=1)) if len(values) > 1 else 0.0


def mean_of(values: Array) -> Estimate:
    """Over seeds and copies, with the errors of both."""
    error = np.hypot(half_width(values.mean(axis=0)), error_over_seeds(values))
    return Estimate(float(values.mean()), float(error))


def difference(first: Array, second: Array) -> Estimate:
    """Paired by copy. Training seeds are independent between the two."""
    paired = first.mean(axis=0) - second.mean(axis=0)
    errors = half_width(paired), error_over_seeds(first), error_over_seeds(second)
    return Estimate(float(paired.mean()), float(np.linalg.norm(errors)))


def interquartile_mean(values: Array) -> Array:
    """The mean of the middle half along the last axis. A value on a quartile counts in part."""
    edges = np.clip(np.linspace(0, 1, values.shape[-1] + 1), 0.25, 0.75)
    weights = 2 * np.diff(edges)
    counts = weights > 1e-12  # the others may be infinite, and 0·∞ is NaN
    return np.sort(values)[..., counts] @ weights[counts]


def aggregate(
    gaps: Sequence[Sequence[float]], errors: Sequence[float]
) -> tuple[float, float, float]:
    """The interquartile mean of each system's gaps by seed, and a 95% bootstrap interval.

    Every system counts equally, so seeds are repeated up to a common number. Resampled are the
    systems, the seeds within each, and the noise of simulation, whose half-widths are `errors`.
    """
    rng, width = np.random.default_rng(0), int(np.lcm.reduce([len(seeds) for seeds in gaps]))
    table = np.array([np.repeat(seeds, width // len(seeds)) for seeds in gaps])
    systems = rng.integers(len(table), size=(_RESAMPLES, len(table), 1))
    seeds = rng.integers(width, size=(_RESAMPLES, len(table), max(map(len, gaps))))
    noise = rng.normal(size=systems.shape) * np.array(errors)[systems] / _NORMAL_QUANTILE
    means = interquartile_mean((table[systems, seeds] + noise).reshape(_RESAMPLES, -1))
    low, high = np.quantile(means, [0.025, 0.975], method="inverted_cdf")
    return float(interquartile_mean(table.ravel())), float(low), float(high)
