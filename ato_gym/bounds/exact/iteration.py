"""Relative value iteration, with Odoni's bounds (Operations Research, 1969).

Let T be the Bellman operator over one whole cycle of the calendar. For any table M at all,

    min (TM − M)  ≤  the optimal cost of a cycle  ≤  what M's greedy policy costs  ≤  max (TM − M).

Iteration draws the two ends together. Since they hold for any M, it may be sped up in any way.

No decision moves the regime, so a cycle starts in each with its long-run chance. Under regimes each
end is therefore the mean, by those chances, of the minima or maxima within the regimes.
"""

from collections.abc import Iterator
from types import EllipsisType
from typing import NamedTuple

import numpy as np

from ato_gym.bounds.exact.bellman import Bellman
from ato_gym.bounds.exact.sweeps import Room
from ato_gym.validation import Array

# The share of TM − M that an iteration adds. Lots make the optimal policy cycle, and with the whole
# of it the values would swing with that cycle for ever.
_DAMPING = 0.9


class Iterate(NamedTuple):
    """A table M, and the ends that it gives for the cost of a period.

    `lower` holds from any start. `upper` holds from an empty system, which
    under packs cannot reach every state.
    """

    values: Array
    lower: float
    upper: float


def iterates(bellman: Bellman, values: Array) -> Iterator[Iterate]:
    """One iterate for each cycle of the calendar, without end. The `values` change in place."""
    cycle, reachable, room = bellman.family.cycle, reachable_from_empty(bellman), Room()
    shares = bellman.family.system.demand.chain.stationary
    while True:
        gains = values
        for time in reversed(range(cycle)):
            gains = bellman.step(gains, time, room)
        gains -= values
        lower = shares @ [own.min() for own in gains]
        upper = shares @ [own[reachable].max() for own in gains]
        yield Iterate(values, float(lower) / cycle, float(upper) / cycle)
        # Only differences within a regime matter, so keep the values from growing.
        for own in gains:
            own -= own.flat[0]
        gains *= _DAMPING
        values += gains


def reachable_from_empty(bellman: Bellman) -> Array | EllipsisType:
    """Within a regime of M: the states whose positions, modulo the packs, an empty system reaches.

    Orders leave those remainders as they are. A basket moves them by its usage, and a customer who
    leaves by that product's. So they stay in the group that these moves generate. A state outside
    it keeps odd units for ever, and has a higher cost of its own.
    """
    family, system = bellman.family, bellman.family.system
    least, pack, most = (sizes[family.components] for sizes in system.lots)
    moduli = np.where(most > least, pack, least)
    bom = system.bom[family.components]
    by_baskets = (
        system.demand.baskets.sizes[system.demand.baskets.weights > 0] @ (bom * ~system.loses).T
    )
    moves = np.unique(np.vstack([by_baskets, bom.T[system.loses & system.sells]]) % moduli, axis=0)
    group = np.zeros(moduli, bool)
    group.flat[0] = True
    for move in moves:
        while not (group >= (moved := np.roll(group, move, range(len(moduli))))).all():
            group |= moved
    if group.all():
        return ...
    grids = np.ix_(*map(range, bellman.shape[1:]))
    backlogs, stems = grids[: len(family.products)], grids[len(family.products) :]
    remainders = []
    for k, axis in enumerate(bellman.stocks.axes):
        owed = sum(
            bom[k, i] * backlog for i, backlog in zip(family.products, backlogs, strict=True)
        )
        remainders.append(
            (axis.by_entry(axis.pipelines.stem_rows[:, -1])[stems[k]] - owed) % moduli[k]
        )
    return np.broadcast_to(group[tuple(remainders)], bellman.shape[1:])
