"""Running sums along the first axis. No row of an answer depends on a later row."""

import numpy as np
import scipy  # which loads `signal` on first use, and so spares other commands half a second

from ato_gym.validation import Array


def discounted(values: Array, half_life: float) -> Array:
    """Σ_{s ≤ t} 2^(−(t − s) / half_life)·x_s, which is a plain sum if the half-life is infinite."""
    weight = 0.5 ** (1 / half_life)
    return np.asarray(scipy.signal.lfilter([1.0], [1.0, -weight], values, axis=0))


def lagged(values: Array, periods: int) -> Array:
    """x_{t − periods}, and 0 before the first row."""
    shifted = np.zeros_like(values)
    shifted[periods:] = values[: max(len(values) - periods, 0)]
    return shifted


def trailing(values: Array, periods: int) -> Array:
    """The sum of the last so many rows, this one included."""
    totals = np.cumsum(values, axis=0)
    return totals - lagged(totals, periods)


def ratio(above: Array, below: Array) -> Array:
    """`above` / `below`, and 0 where `below` is not positive."""
    return np.divide(above, below, out=np.zeros(np.broadcast(above, below).shape), where=below > 0)
