"""The least cost of one stage under packs, in closed form (after Chen 2000).

Orders are whole packs of Q units, so only usage moves the position modulo Q. From one cycle to the
next, that remainder makes a random walk. Let d be the greatest common divisor of Q and of the
walk's steps. Whatever the policy, the remainder then visits m = Q / d values, d apart, equally
often. G is convex, so the cheapest positions with those remainders are neighbours, and the stage
costs at least

    min over y of F(y),        F(y) = (1/m)·Σ_{i < m} G(y + i·d).

Under regimes that holds in each of them. With one stage, one regime and no other rule or order
cost, a policy attains this: order the fewest packs that reach y. With m = 1 it is the newsvendor.
"""

from bisect import bisect_left

import numpy as np

from ato_gym.bounds.itemwise.item import Item
from ato_gym.bounds.itemwise.stage import StageCost
from ato_gym.validation import Array


def best_window(item: Item, cost: StageCost) -> tuple[int, float]:
    """The best y, and F(y). The work does not grow with the pack."""
    step, usages, chances = item.pack_step, cost.usages, cost.weights
    count = item.pack // step

    def levels_short(y: int) -> Array:
        """For each usage, how many of the window's levels lie below it."""
        return np.clip(-((y - usages) // step), 0, count).astype(float)

    def is_rising(y: int) -> bool:
        """Whether F(y + 1) ≥ F(y)."""
        short = levels_short(y)
        return bool(chances @ (cost.holding * (count - short) - cost.shortage * short) >= 0)

    newsvendor = cost.best_level
    starts = range(newsvendor - item.pack + step, newsvendor + 1)
    y = starts[bisect_left(starts, True, hi=len(starts) - 1, key=is_rising)]
    # What is short and what is left over are arithmetic series.
    short = levels_short(y)
    missing = short * (usages - y - step * (short - 1) / 2)
    left_over = (count - short) * (y - usages + step * (count + short - 1) / 2)
    return y, float(chances @ (cost.holding * left_over + cost.shortage * missing)) / count
