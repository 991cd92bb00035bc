"""The days on which the works were shut. They tell nothing about demand.

A shutdown is a run of periods without any sale, which chance cannot explain. If a weekday's total
sales have had the mean μ and the variance σ², compound Poisson demand brings at least λ = μ²/σ²
orders on it, so it passes without a sale with the chance

    p = max(e^(−λ), the share of such weekdays that had no sale).

A run is a shutdown from the period in which the product of its p falls below a small level. So a
weekend on which nothing ever sells is none, and nor is a slow mover's wait. No period is judged by
a later one.
"""

import math

import numpy as np

from ato_gym.model.timeline import Timeline
from ato_gym.validation import Array

_SIGNIFICANCE = 1e-3
# A weekday's chance is known once it has been seen so often.
_LEAST_SEEN = 4
# A longer stretch without sales is taken for the end of demand, from here on.
_LONGEST_DAYS = 35


def shut_periods(totals: Array, timeline: Timeline) -> Array:
    """Which periods (T,) belong to a shutdown, from the units (T,) that were sold in each."""
    is_shut, longest = np.zeros(len(totals), bool), timeline.periods_in(_LONGEST_DAYS)
    # By weekday, over the open periods: their number, those without a sale, Σ units, Σ units².
    sums = np.zeros((timeline.periods_a_week, 4))
    chance, run = 1.0, 0
    for period, units in enumerate(totals.tolist()):
        of_weekday = sums[period % len(sums)]
        chance, run = (1.0, 0) if units else (chance * _chance_of_no_sale(*of_weekday), run + 1)
        is_shut[period] = chance < _SIGNIFICANCE and run <= longest
        if not is_shut[period]:
            of_weekday += 1, not units, units, units**2
    return is_shut


def _chance_of_no_sale(seen: float, empty: float, total: float, squares: float) -> float:
    if seen < _LEAST_SEEN or not total:
        return 1.0
    mean = total / seen
    variance = max((squares - total * mean) / (seen - 1), mean)  # Poisson's is the least
    return max(math.exp(-(mean**2) / variance), empty / seen)
