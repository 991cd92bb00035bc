"""The law of a component's usage X over a window of periods, under regimes that are seen.

Let φ_q(ω) = E exp(−iωX) for one period of the regime q, and M(ω) = P·diag(φ(ω)). In each period the
regime moves and then draws the demand, so over t periods

    E[exp(−iωX); the last regime is q | the present one is r] = (M(ω)^t)[r, q].

An inverse FFT gives the probabilities.
"""

from dataclasses import replace

import numpy as np

from ato_gym.model.demand.law import Demand
from ato_gym.model.demand.usage import MAX_SUPPORT, Pmf
from ato_gym.validation import Array, TooLarge

# The transform's rounding, relative to the largest probability and for each order in the window.
_ROUNDING = 4 * float(np.finfo(float).eps)


class ModulatedUsage:
    """The usage `row · demand`, for a `demand` whose phases are its regimes."""

    def __init__(self, demand: Demand, row: Array) -> None:
        self._transitions, rates = demand.chain.transitions, demand.rates_by_phase
        self._by_regime = [demand.baskets_in(regime).usage(row) for regime in range(len(rates))]
        # No path of regimes uses less than the first of these, or more than the second.
        self._least, self._most = (
            replace(demand.baskets, weights=each).usage(row)
            for each in (rates.min(axis=0), rates.max(axis=0))
        )
        self._orders = float(rates.sum(axis=1).max())

    def joint(self, periods: int, tail: float) -> Pmf:
        """The chances (r, q, values) of each usage and last regime q, if the present regime is r.

        They are lowered by the rounding, which would otherwise add weight to the far tails.
        """
        low, high = self._least.support(periods, tail)[0], self._most.support(periods, tail)[1]
        if (high - low) * self._transitions.size > MAX_SUPPORT:
            raise TooLarge(
                f"usage over {periods:g} periods ranges over {high - low:,} values in each of "
                f"{len(self._transitions)} regimes; count demand in larger units, such as boxes"
            )
        # The FFT sees X modulo `size`, which tells the values from `low` to `high` apart.
        size = 1 << max(high - low, 1).bit_length()
        of_a_period = np.stack([usage.transform(size) for usage in self._by_regime], axis=1)
        transforms = np.linalg.matrix_power(self._transitions * of_a_period[:, None], periods)
        wrapped = np.fft.irfft(transforms.transpose(1, 2, 0), size)
        chances = np.roll(wrapped, -low, axis=2)[..., : high - low + 1]
        noise = _ROUNDING * max(1.0, periods * self._orders) * chances.max(axis=2, keepdims=True)
        return Pmf(low, np.maximum(chances - np.abs(noise), 0))
