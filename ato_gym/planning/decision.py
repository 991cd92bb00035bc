"""A policy's decision on a planner's figures, which hold more than a `State` can.

Over a component's lead time L, the policy's level covers the demand that is expected. So later
customer orders count only as far as they exceed that, and assembled stock counts as the parts that
it spares for the waiting and the expected customers together.
"""

from copy import deepcopy
from typing import NamedTuple

import numpy as np

from ato_gym.baselines.allocation.priority import Priority
from ato_gym.baselines.rule import Setting
from ato_gym.files.reading import Reading
from ato_gym.planning.netting import ROUNDING, Netting
from ato_gym.planning.today import Today
from ato_gym.simulation import Policy, State, natural_review
from ato_gym.simulation.periodic.extras import accepted_orders
from ato_gym.simulation.simulator import quantities
from ato_gym.validation import Array, nearest


class Decided(NamedTuple):
    """In the system's units. `spared` are the components in assembled stock that count."""

    order: Array
    needed: Array
    spared: Array
    from_stock: Array
    build: Array


def decide(files: Reading, today: Today, policy: Policy, time: int, coming: Array) -> Decided:
    """`coming` (periods + 1, m) is the demand that is expected within 0, 1, 2, ... periods."""
    system, assembled = files.system, dict(today.assembled)
    (n, m), finished = system.bom.shape, [assembled.get(name, 0) for name in system.products]
    from_stock = np.minimum(today.waiting, np.floor(finished).astype(np.int64))
    for i in np.flatnonzero(from_stock).tolist():
        assembled[system.products[i]] -= from_stock[i]
    backlog, netting = today.waiting - from_stock, Netting(system, files.assemblies, assembled)
    # Fractions of a unit count once they add up to a whole one.
    supply = np.cumsum(np.column_stack([today.on_hand, today.pipeline]), axis=1)
    on_hand, pipeline = np.split(np.diff(np.floor(supply + ROUNDING), prepend=0), [1], axis=1)

    def state_of(waiting: Array, spared: Array) -> State:
        stock = on_hand[:, 0] + spared
        return State(system, on_hand=stock, backlog=waiting, pipeline=pipeline, time=time)

    horizons = np.ceil(system.lead_times).astype(int) + system.order_every - 1
    spared, needed, order = np.zeros((3, n), np.int64)
    # The components for which the same customers count as waiting.
    groups: dict[tuple[int, ...], list[int]] = {}
    for horizon in np.unique(horizons).tolist():
        expected, these = coming[horizon], np.flatnonzero(horizons == horizon)
        product, _, units = today.booked[today.booked[:, 1] <= horizon].T
        beyond = np.ceil((np.bincount(product, units, m) - expected).clip(0)).astype(np.int64)
        spared[these] = netting.spared(backlog + beyond + expected)[these]
        groups.setdefault(tuple(backlog + beyond), []).extend(these.tolist())
    for waiting, members in groups.items():
        state = state_of(np.array(waiting), spared)
        requests = quantities("order", policy(deepcopy(state))[0], 1, n)
        order[members] = accepted_orders(system, requests, state.time)[0, members]
        needed[members] = system.bom[members] @ waiting
    # What was sent today has used some of today's capacity.
    least, pack, most = system.lots
    room = (most - nearest(today.ordered)) // pack * pack
    order = np.minimum(order, np.where(room >= least, room, 0))

    state = state_of(backlog, netting.spared(backlog))
    requested = quantities("serve", policy(deepcopy(state))[1], 1, m)
    # As in a step, the request is cut back to what stock can build, dearest product first.
    within_stock = Priority(Setting(system, natural_review(system)))
    build = within_stock.down_to(state, (state.backlog - requested).clip(0))[0]
    if netting.spared(backlog).any():
        build = netting.build(build, backlog, on_hand[:, 0].astype(np.int64))
    return Decided(order, needed, spared, from_stock, build)
