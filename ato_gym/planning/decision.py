"""A policy's decision on a planner's stock and open orders, which hold more than a `State` can.

Over a component's lead time L, the policy's level covers the demand that is expected. So later
customer orders count only as far as they exceed that demand. Assembled stock counts as the parts
that it spares for the waiting and the expected customers together.

A policy decides once a period, and does not see that period's own order. So it is shown the
pipeline without the lists that were sent today, and what they hold is taken off its order.
"""

from copy import deepcopy
from typing import NamedTuple

import numpy as np

from ato_gym.baselines.allocation.priority import Priority
from ato_gym.baselines.rule import Setting
from ato_gym.files.inputs import LoadedInputs
from ato_gym.model.order_rules import accepted_orders
from ato_gym.model.system import System
from ato_gym.planning.netting import ROUNDING, Netting
from ato_gym.planning.today import Today
from ato_gym.simulation import Policy, State, natural_review
from ato_gym.simulation.simulator import quantities
from ato_gym.validation import Array, nearest

# The time at which a system takes an order for every component.
_ORDER_DAY = np.zeros(1)


class Decided(NamedTuple):
    """What to do today, in the system's units.

    | field | shape | holds |
    |---|---|---|
    | `order` | (n,) | the components to order |
    | `needed` | (n,) | those for waiting customers, and for later orders beyond the forecast |
    | `spared` | (n,) | those in assembled stock that count towards the position |
    | `from_stock`, `build` | (m,) | the products to ship from finished stock, and to build |
    """

    order: Array
    needed: Array
    spared: Array
    from_stock: Array
    build: Array


def decide(
    files: LoadedInputs, today: Today, policy: Policy, time: int, coming: Array, waits: Array
) -> Decided:
    """Ask the `policy` what to order and to build, at `time` of the season.

    `coming` (periods + 1, m) is the demand that is expected within 0, 1, 2, ... periods, and
    `waits` (n,) are the periods until each component's next order day.
    """
    system, assembled = files.system, dict(today.assembled)
    (n, m), finished = system.bom.shape, [assembled.get(name, 0) for name in system.products]
    from_stock = np.minimum(today.waiting, np.floor(finished).astype(np.int64))
    for i in np.flatnonzero(from_stock).tolist():
        assembled[system.products[i]] -= from_stock[i]
    backlog, netting = today.waiting - from_stock, Netting(system, files.assemblies, assembled)
    on_hand = np.floor(today.on_hand + ROUNDING).astype(np.int64)

    def state_of(waiting: Array, spared: Array, on_order: Array) -> State:
        # Fractions of a unit count once they add up to a whole one.
        supply = np.cumsum(np.column_stack([today.on_hand, on_order]), axis=1)
        pipeline = np.diff(np.floor(supply + ROUNDING))
        return State(
            system, on_hand=on_hand + spared, backlog=waiting, pipeline=pipeline, time=time
        )

    horizons = np.ceil(system.lead_times).astype(int) + system.order_every - 1
    spared, needed = np.zeros((2, n), np.int64)
    # The components for which the same customers count as waiting.
    groups: dict[tuple[int, ...], list[int]] = {}
    for horizon in np.unique(horizons).tolist():
        expected, these = coming[horizon], np.flatnonzero(horizons == horizon)
        product, _, units = today.booked[today.booked[:, 1] <= horizon].T
        beyond = np.ceil((np.bincount(product, units, m) - expected).clip(0)).astype(np.int64)
        spared[these] = netting.spared(backlog + beyond + expected)[these]
        groups.setdefault(tuple(backlog + beyond), []).extend(these.tolist())
    for waiting, members in groups.items():
        needed[members] = system.bom[members] @ waiting

    def order_beside(on_order: Array) -> Array:
        order = np.zeros(n, np.int64)
        for waiting, members in groups.items():
            state = state_of(np.array(waiting), spared, on_order)
            requests = quantities("order", policy(deepcopy(state))[0], 1, n)
            order[members] = accepted_orders(system, requests, _ORDER_DAY)[0, members]
        return np.where(waits == 0, order, 0)

    order = order_beside(today.earlier)
    spared_today = netting.spared(backlog)
    state = state_of(backlog, spared_today, today.earlier)
    requested = quantities("serve", policy(deepcopy(state))[1], 1, m)
    # As in a step, the request is cut back to what stock can build, dearest product first.
    within_stock = Priority(Setting(system, natural_review(system)))
    build = within_stock.down_to(state, (state.backlog - requested).clip(0))[0]
    if spared_today.any():
        build = netting.build(build, backlog, on_hand)
    sent = nearest((today.pipeline - today.earlier).sum(axis=1))
    if sent.any():
        # A second order must be worth placing: under (s, S), the position is down to s again.
        is_wanted = (sent == 0) | (order_beside(today.pipeline) > 0)
        order = _top_up(system, order * is_wanted, sent)
    return Decided(order, needed, spared, from_stock, build)


def _top_up(system: System, order: Array, sent: Array) -> Array:
    """What `sent` lacks of the day's `order`, in whole lots within the rest of the capacity."""
    lacking = accepted_orders(system, (order - sent).clip(0)[None], _ORDER_DAY)[0]
    least, pack, most = system.lots
    room = (most - sent) // pack * pack
    return np.minimum(lacking, np.where(room >= least, room, 0))
