"""The compiled loop of allocation by order of arrival."""

import numpy as np

from ato_gym.compiling import kernel
from ato_gym.validation import Array


@kernel
def serve_queues(
    queues: Array,
    lengths: Array,
    stock: Array,
    backlog: Array,
    starts: Array,
    components: Array,
    quantities: Array,
    commits: bool,
    key: np.uint64,
    served: Array,
) -> None:
    """Bring each copy's queue of product numbers in line with its backlog, and serve from it.

    With `commits`, a unit that cannot be built keeps what it can get from those behind it.
    """
    for k in range(len(queues)):
        queue, unlisted, size = queues[k], backlog[k], 0
        for at in range(lengths[k]):
            unlisted[queue[at]] -= 1
        for at in range(lengths[k]):
            if unlisted[queue[at]] < 0:
                unlisted[queue[at]] += 1
            else:
                queue[size] = queue[at]
                size += 1
        old = size
        for i in range(len(unlisted)):
            for _ in range(unlisted[i]):
                key = key * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
                place = old + np.int64(key >> np.uint64(33)) % (size - old + 1)
                queue[size] = queue[place]
                queue[place] = i
                size += 1
        lengths[k] = 0
        for at in range(size):
            i, whole = queue[at], True
            for e in range(starts[i], starts[i + 1]):
                whole &= stock[k, components[e]] >= quantities[e]
            if whole or commits:
                for e in range(starts[i], starts[i + 1]):
                    stock[k, components[e]] -= quantities[e]
            if whole:
                served[k, i] += 1
            else:
                queue[lengths[k]] = i
                lengths[k] += 1
