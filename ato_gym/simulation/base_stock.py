"""The compiled loop of base-stock ordering."""

import numpy as np

from ato_gym.runtime.compiling import kernel
from ato_gym.validation import Array


@kernel
def up_to(levels: Array, position: Array) -> Array:
    """The orders (n, copies) that raise `position` to `levels`."""
    if len(position) != len(levels):
        raise ValueError("the policy was made for a system with another number of components")
    orders = np.empty(position.shape, np.int64)
    for j in range(len(levels)):
        level, supply, order = levels[j], position[j], orders[j]
        for k in range(len(supply)):
            order[k] = max(level - supply[k], 0)
    return orders
