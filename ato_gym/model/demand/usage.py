"""The law of one whole-number total X over a window of time, such as a component's usage.

X is a sum of jumps J. Over a duration t, its cumulant K(θ) = log E exp(θX) is

    t·Σ w_k·(E exp(θJ_k) − 1)     if jumps of kind k arrive at rate w_k,
    t·log Σ w_k·E exp(θJ_k)       if each period has one jump, of kind k with chance w_k.

Real θ give Chernoff's bounds on the tails, and imaginary θ give the probabilities by an inverse
FFT.
"""

from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ato_gym.validation import Array, TooLarge

MAX_SUPPORT = 2**24
# The chance that is left out on each side of a law, unless a caller says otherwise.
_TAIL = 1e-13
_EPSILON = float(np.finfo(float).eps)
# The θ at which Chernoff's bound is tried, times the largest mean jump. Each gives a valid bound.
_TILTS = np.geomspace(1e-7, 30, 120)
# e to this power is 0 in double precision.
_UNDERFLOW = -746
# A geometric number is tabulated until its chance has fallen by a factor of e to this power.
_GEOMETRIC_DECAY = 40
# A cumulative chance this close to a quantile's share has reached it.
_QUANTILE_ROUNDING = 1e-12


class Pmf(NamedTuple):
    """`probabilities[k]` is the chance of the value `first + k`."""

    first: int
    probabilities: Array

    @property
    def values(self) -> Array:
        """The value that each of the `probabilities` belongs to."""
        return self.first + np.arange(len(self.probabilities))

    def trimmed(self) -> "Pmf":
        """Without the values at either end that have no chance."""
        possible = np.flatnonzero(self.probabilities)
        first, last = (int(possible[0]), int(possible[-1])) if len(possible) else (0, 0)
        return Pmf(self.first + first, self.probabilities[first : last + 1])

    def quantile(self, share: float) -> int:
        """The least value x with P(X ≤ x) ≥ `share`."""
        at = int(np.searchsorted(np.cumsum(self.probabilities), share - _QUANTILE_ROUNDING))
        return self.first + min(at, len(self.probabilities) - 1)


def mixed(laws: Sequence[Pmf], weights: Iterable[float]) -> Pmf:
    """The sum of these `laws`, each times its weight."""
    first = min((law.first for law in laws), default=0)
    total = np.zeros(max((law.values[-1] for law in laws), default=0) + 1 - first)
    for law, weight in zip(laws, weights, strict=True):
        total[law.first - first :][: len(law.probabilities)] += weight * law.probabilities
    return Pmf(first, total)


def _exp(exponents: Array) -> Array:
    """`np.exp` of complex numbers, of which a wide law has millions that underflow to 0, slowly."""
    return np.exp(exponents, np.zeros_like(exponents), where=exponents.real > _UNDERFLOW)


class Usage:
    """A sum of jumps. Kind `k` has size `sizes[k]` times a geometric number on 1, 2, ...

    With `poisson`, kind `k` arrives at rate `weights[k]`. Without, each period has one jump, of
    kind `k` with probability `weights[k]`.
    """

    def __init__(self, weights: Array, sizes: Array, success: Array, *, poisson: bool) -> None:
        keep = (weights > 0) & ((sizes > 0) | (not poisson))
        # Equal kinds are merged. A pair sorts far faster as one complex number than as a row.
        kinds, kind = np.unique(sizes[keep] + 1j * success[keep], return_inverse=True)
        self._weights = np.bincount(kind, weights[keep], len(kinds))
        self._sizes, self._success = kinds.real.astype(np.int64), kinds.imag
        self._poisson = poisson

    @classmethod
    def of_count(cls, rates: Array, success: Array) -> "Usage":
        """How many times a basket is ordered, by customers at these `rates`."""
        return cls(rates, np.ones(len(rates)), success, poisson=True)

    def support(self, duration: float, tail: float = _TAIL) -> tuple[int, int]:
        """The least and greatest value, but for a chance of `tail` on each side.

        For every θ > 0, P(X ≥ x) ≤ exp(K(θ) − θx) and P(X ≤ x) ≤ exp(K(−θ) + θx).
        """
        if not self._sizes.any() or duration == 0:
            return 0, 0
        tilts, up, down = self._cumulants
        high = np.min((duration * up - np.log(tail)) / tilts)
        low = max(0.0, np.max((np.log(tail) - duration * down) / tilts))
        if not self._poisson:
            low, high = max(low, duration * self._sizes[0]), min(high, duration * self._sizes[-1])
        return int(low), int(np.ceil(high))

    def pmf(self, duration: float, tail: float = _TAIL, *, noise: float = np.inf) -> Pmf:
        """The law over `duration`, by inverting its characteristic function.

        The inversion misplaces a probability of about 1e-16 for each order in the window, which
        drowns the far tails. If that is more than `noise`, each tail is taken from a *tilted* law,
        p_θ(x) ∝ p(x)·exp(θx), under which it is likely and so comes out to full relative precision.
        """
        low, high = self.support(duration, tail)
        if high == low:
            return Pmf(low, np.ones(1))
        if high - low > MAX_SUPPORT:
            raise TooLarge(
                f"usage over {duration:g} periods ranges over {high - low:,} values and the limit "
                f"is {MAX_SUPPORT:,}; count demand in larger units, such as boxes"
            )
        probabilities = self._tilted(duration, 0.0, low, high)[0]
        if _EPSILON * max(1.0, duration * self._weights.sum()) > noise:
            values, least_factor = np.arange(low, high + 1), np.zeros(len(probabilities))
            for tilt in self._tilts_to_the_tails(duration, tail):
                tilted, cumulant = self._tilted(duration, tilt, low, high)
                # p(x) = p_θ(x)·exp(K(θ) − θx), so the least such factor shrinks the noise most.
                factor = cumulant - tilt * values
                better = factor < least_factor
                probabilities[better] = tilted[better] * np.exp(factor[better])
                least_factor[better] = factor[better]
        return Pmf(low, probabilities / probabilities.sum())

    def transform(self, size: int) -> Array:
        """E exp(−iωX) for one period of Poisson arrivals, at the frequencies of an FFT's `size`."""
        sizes, weights = self._jumps
        jump = np.fft.rfft(np.bincount(sizes % size, weights, size))
        return np.exp(jump - jump[0])

    def _tilted(self, duration: float, tilt: float, low: int, high: int) -> tuple[Array, float]:
        """p_θ from `low` to `high`, and the cumulant K(θ) = log E exp(θX), for θ = `tilt`."""
        # The FFT sees X modulo `size`, which tells the values from `low` to `high` apart.
        sizes, weights = self._jumps
        size = 1 << (high - low).bit_length()
        growth = np.expm1(tilt * sizes)
        jump = np.fft.rfft(np.bincount(sizes % size, weights * (1 + growth), size))
        if self._poisson:
            transform, cumulant = _exp(duration * (jump - jump[0])), duration * (weights @ growth)
        else:
            moment = 1 + weights @ growth
            transform, cumulant = (jump / moment) ** round(duration), duration * np.log(moment)
        wrapped = np.fft.irfft(transform, size)
        return np.maximum(np.roll(wrapped, -low)[: high - low + 1], 0), float(cumulant)

    def _tilts_to_the_tails(self, duration: float, tail: float) -> list[float]:
        """Half the tilts of `support`, which centre the law about midway to each end."""
        tilts, up, down = self._cumulants
        upwards = tilts[np.argmin((duration * up - np.log(tail)) / tilts)]
        # Near 0 the best downward tilt is unbounded, and would leave nothing but the least value.
        downwards = min(tilts[np.argmax((np.log(tail) - duration * down) / tilts)], 2 * upwards)
        return [upwards / 2, -downwards / 2]

    @cached_property
    def _cumulants(self) -> tuple[Array, Array, Array]:
        """Tilts θ, and log E exp(±θX) for one period."""
        tilts = _TILTS / np.max(self._sizes / self._success)

        def cumulant(sign: int) -> Array:
            # With z = exp(θ·size), a geometric jump has E exp(θJ) = q·z / (1 − (1 − q)·z).
            growth = np.exp(sign * tilts[:, None] * self._sizes)
            room = 1 - (1 - self._success) * growth
            moments = np.where(room > 0, self._success * growth / np.maximum(room, 1e-200), np.inf)
            if self._poisson:
                return (moments - 1) @ self._weights
            return np.log(moments @ self._weights)

        return tilts, cumulant(1), cumulant(-1)

    @cached_property
    def _jumps(self) -> tuple[Array, Array]:
        """Every size that a jump can have, with its weight."""
        fixed = self._success == 1
        values, weights = [self._sizes[fixed]], [self._weights[fixed]]
        for k in np.flatnonzero(~fixed):
            q = self._success[k]
            multiples = np.arange(int(-_GEOMETRIC_DECAY / np.log1p(-q)) + 2)
            values.append(self._sizes[k] * (multiples + 1))
            weights.append(self._weights[k] * q * np.exp(multiples * np.log1p(-q)))
        return np.concatenate(values), np.concatenate(weights)
