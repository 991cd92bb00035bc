"""The compiled loop of base-stock ordering."""

import numpy as np

from ato_gym.runtime.compiling import kernel, lean_kernel
from ato_gym.validation import Array


@lean_kernel
def write_up_to(levels: Array, position: Array, orders: Array) -> None:
    for j in range(len(levels)):
        level, supply, order = levels[j], position[j], orders[j]
        for k in range(len(supply)):
            order[k] = max(level - supply[k], 0)


@kernel
def up_to(levels: Array, position: Array) -> Array:
    """The orders (n, copies) that raise `position` to `levels`."""
    if len(position) != len(levels):
        raise ValueError("the policy was made for a system with another number of components")
    orders = np.empty(position.shape, np.int64)
    write_up_to(levels, position, orders)
    return orders
