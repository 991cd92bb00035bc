"""Which of the orders that are due come, given all that a policy can have seen.

The *age* of a period's order is the time since it fell due. Each period has a delay d, whether it
has an order or not, and orders never overtake. So the order of age a is still out if any period of
an age x ≥ a has d > x. Only real orders are seen to come. All that their past tells is a *marker*
r ≤ D: the age of the last real order that came. The delays of the r periods behind that order are
independent draws, of which only one thing is known: they have held up whatever is overdue now.

A period later those periods have the ages 1 to r, and a new one has the age 0. Let F(x) = P(d ≤ x).
The oldest real order, now of age a, stays out with the chance

    (1 − Π_{x=a..r} F(x)) / (1 − Π_{x=a..r} F(x − 1)),

without the divisor if a = 0, since it was not overdue before. If it comes, the marker becomes a.
The next real order, of age a', then stays out with the chance 1 − Π_{x=a'..a−1} F(x), and so on.

An overdue order of age D − 1 is sure to come, and is no longer to be seen in a stem. It accounts
for all lateness behind it, so such a stem gets the marker D + 1, which stands for "no divisor".

With D ≤ 1 the marker changes no chance, and is left out.
"""

from collections.abc import Sequence

import numpy as np
from scipy.sparse import csr_array

from ato_gym.bounds.exact.pipelines import Pipelines
from ato_gym.validation import Array


def marker_count(longest_delay: int) -> int:
    """How many markers each pipeline has. Pipeline p with the marker r is entry p·count + r."""
    return longest_delay + 2 if longest_delay > 1 else 1


def stem_markers(pipelines: Pipelines, longest_delay: int) -> Array:
    """The marker that goes on to the stem, as (pipelines, markers)."""
    markers = np.arange(marker_count(longest_delay))
    if len(markers) == 1:
        return np.zeros((len(pipelines), 1), np.int64)
    sure_to_come = pipelines.totals[:, 1] > pipelines.totals[:, 0]
    return np.where(sure_to_come[:, None], longest_delay + 1, np.minimum(markers, longest_delay))


def arrivals(pipelines: Pipelines, chances: Sequence[float]) -> csr_array:
    """The chances of going from each entry before a period's arrivals to each entry after them.

    `chances` are those of the delays 0 to D. Slot k of a pipeline holds the order of age D − k.
    """
    longest = len(chances) - 1
    markers = marker_count(longest)
    entries = np.arange(len(pipelines) * markers)
    totals = pipelines.totals[entries // markers]
    marker = entries % markers if markers > 1 else np.full(len(entries), longest)
    # Nothing has been seen of the delays of the ages below `unseen`.
    unseen, has_divisor = np.minimum(marker, longest) + 1, marker <= longest
    in_time = _products_over_ages(np.cumsum(chances))
    was_in_time = _products_over_ages(np.cumsum(chances) - chances)
    all_came, outcomes = np.ones(len(entries)), []

    def add_outcome(chance: Array, slots_come: int) -> None:
        after = pipelines.locate(np.maximum(totals, totals[:, slots_come, None]))
        new_marker = np.minimum(unseen, longest) if markers > 1 else 0
        outcomes.append((chance, entries, after * markers + new_marker))

    for slot in range(1, longest + 1):
        age, is_real = longest - slot, totals[:, slot] > totals[:, slot - 1]
        # A marker that is younger than an open order is never reached, and only needs some law.
        unseen = np.where(is_real, np.maximum(unseen, age + 1), unseen)
        divisor = np.where(has_divisor & is_real & (age > 0), 1 - was_in_time[age, unseen], 1)
        stays = is_real * (1 - in_time[age, unseen]) / divisor
        add_outcome(all_came * stays, slot - 1)
        all_came = all_came * (1 - stays)
        unseen, has_divisor = np.where(is_real, age, unseen), has_divisor & ~is_real
    add_outcome(all_came, longest)
    weights, source, target = map(np.concatenate, zip(*outcomes, strict=True))
    happens = weights > 0
    shape = (len(entries), len(entries))
    return csr_array((weights[happens], (source[happens], target[happens])), shape=shape)


def _products_over_ages(factors: Array) -> Array:
    """`[a, b]` is the product of `factors[a:b]`."""
    ends = range(len(factors) + 1)
    return np.array([[np.prod(factors[a:b]) for b in ends] for a in ends])
