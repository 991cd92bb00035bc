"""Intervals over customers, training seeds and systems."""

from collections.abc import Sequence

import numpy as np

from ato_gym.intervals import half_width
from ato_gym.validation import Array

_RESAMPLES = 2_000


def mean_of(values: Array) -> tuple[float, float]:
    """The mean of (training seeds, copies), with a half-width that covers both."""
    return float(values.mean()), float(np.hypot(half_width(values.mean(axis=0)), _seeds(values)))


def difference(first: Array, second: Array) -> tuple[float, float]:
    """Paired by copy. Training seeds are independent between the two."""
    paired = first.mean(axis=0) - second.mean(axis=0)
    errors = half_width(paired), _seeds(first), _seeds(second)
    return float(paired.mean()), float(np.linalg.norm(errors))


def interquartile_mean(values: Array) -> Array:
    """The mean of the middle half along the last axis. A value on a quartile counts in part."""
    edges = np.clip(np.linspace(0, 1, values.shape[-1] + 1), 0.25, 0.75)
    weights = 2 * np.diff(edges)
    return np.sort(values)[..., weights > 1e-12] @ weights[weights > 1e-12]


def aggregate(
    gaps: Sequence[Sequence[float]], errors: Sequence[float]
) -> tuple[float, float, float]:
    """The interquartile mean of each system's gaps by seed, and a 95% bootstrap interval.

    Every system counts equally. Resampled are the systems, the seeds within each, and the noise of
    simulation, whose half-widths are `errors`.
    """
    rng, size = np.random.default_rng(0), int(np.lcm.reduce([len(own) for own in gaps]))
    table = np.array([np.repeat(own, size // len(own)) for own in gaps])
    systems = rng.integers(len(table), size=(_RESAMPLES, len(table), 1))
    seeds = rng.integers(size, size=(_RESAMPLES, len(table), max(map(len, gaps))))
    noise = rng.normal(size=systems.shape) * np.array(errors)[systems] / 1.96
    means = interquartile_mean((table[systems, seeds] + noise).reshape(_RESAMPLES, -1))
    low, high = np.quantile(means, [0.025, 0.975], method="inverted_cdf")
    return float(interquartile_mean(table.ravel())), float(low), float(high)


def _seeds(values: Array) -> float:
    return half_width(values.mean(axis=1)) if len(values) > 1 else 0.0
