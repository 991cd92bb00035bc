"""The compiled arithmetic of the default spaces. `Encoding` says what it means."""

import numpy as np

from ato_gym.compiling import lean_kernel
from ato_gym.validation import Array

BOUND = 10.0


@lean_kernel
def squash(units: Array, totals: Array, now: int, layout: Array, out: Array) -> None:
    """Write observations into `out` (copies, entries).

    Each row of `layout` is (centre, scale, lag, index). Without a lag the quantity is
    `units[index]`; with one it is how much `totals[:, index]` grew `lag` rows before `now`.
    """
    copies = len(out)
    for first in range(0, copies, 256):
        block = out[first : first + 256]
        for e in range(len(layout)):
            centre, scale = layout[e, 0], layout[e, 1]
            lag, j = int(layout[e, 2]), int(layout[e, 3])
            if lag:
                after, before = totals[now + 1 - lag, j, first:], totals[now - lag, j, first:]
                for k in range(len(block)):
                    excess = after[k] - before[k] - centre
                    block[k, e] = excess / (scale + abs(excess) * (1 / BOUND))
            else:
                row = units[j, first:]
                for k in range(len(block)):
                    excess = row[k] - centre
                    block[k, e] = excess / (scale + abs(excess) * (1 / BOUND))


@lean_kernel
def decode(actions: Array, units: Array, ranges: Array, follow: Array) -> bool:
    """Write `actions` (copies, n + m) into a simulator's `units`. False if one is NaN.

    Each row of `ranges` is a component's order at action 0, and how far −1 and +1 lie from it.
    With a recipe to `follow`, action 0 orders what the latest demand uses, and −1 nothing.
    """
    n, copies = len(ranges), len(actions)
    m = actions.shape[1] - n
    demand, served, ordered = 2 * n + m, 3 * n + 2 * m, 3 * (n + m)
    faults = 0
    for j in range(n):
        out = units[ordered + j]
        for k in range(copies):
            out[k] = 0
    for e in range(len(follow)):
        for k in range(copies):
            units[ordered + follow[e, 1], k] += follow[e, 2] * units[demand + follow[e, 0], k]
    for j in range(n):
        middle, down, up, out = ranges[j, 0], ranges[j, 1], ranges[j, 2], units[ordered + j]
        for k in range(copies):
            a = np.float64(actions[k, j])
            faults += a != a
            below, above = max(min(a, 0.0), -1.0), min(max(a, 0.0), 1.0)
            out[k] += int(np.floor(middle + below * (down + out[k]) + above * up + (0.5 + 1e-9)))
    for i in range(m):
        backlog, out = units[n + i], units[served + i]
        for k in range(copies):
            a = np.float64(actions[k, n + i])
            faults += a != a
            out[k] = int((1.0 + max(min(a, 0.0), -1.0)) * backlog[k] + (0.5 + 1e-9))
    return faults == 0
