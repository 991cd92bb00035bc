"""Which bounds hold beyond the paper's model, and the simpler systems that cost no more.

Order rules and order costs only restrict or tax a policy, and a punctual supplier can imitate a
late one by holding orders back. So under those the plain system's bounds hold. Under changing
demand or lost sales they do not.
"""

from collections.abc import Iterable
from typing import Any

import numpy as np

from ato_gym.model.demand import Regimes
from ato_gym.model.demand.scaled import Scaled
from ato_gym.model.features import FEATURES, LOST_SALES, SUPPLIERS_TERMS, TERMS_DEMAND_AND_LOSSES
from ato_gym.model.system import System, longest_lead_times
from ato_gym.runtime.derived import per_system
from ato_gym.validation import Array


def has_waiting_system(system: System) -> bool:
    """Whether it loses sales, and `waiting_system` is proven under all of its features."""
    return LOST_SALES in system.features and not system.features_beyond(TERMS_DEMAND_AND_LOSSES)


@per_system
def waiting_system(system: System) -> System:
    """A system without lost sales that costs no more.

    Take any policy. Whenever it loses a unit of product i, let that customer wait instead, and
    order its parts so that they arrive together, the longest of their lead times L_i later. That
    adds no stock, and at b_i = lost-sale cost / L_i the wait costs just what the loss did. Those
    parts must be free to order at any time, so they lose their order rules, order costs and delays
    first. The argument follows Janakiraman, Seshadri and Shanthikumar (2007).
    """
    changes = _without(system, SUPPLIERS_TERMS, system.in_lost_products)
    waiting = system.shortage_costs / np.where(system.loses, longest_lead_times(system), 1)
    return system.replace(backlog_costs=waiting, lost_sale_costs=None, **changes)


def seen_system(system: System) -> System:
    """A system that costs no more, whose regimes are seen and all come again and again.

    A policy may ignore what it sees, and regimes that are left for good have no long-run cost.
    """
    demand = system.demand
    if not isinstance(demand, Regimes) or demand.chain.is_recurrent.all():
        return system.revealed
    return system.replace(demand=demand.revealed.recurrent)


def made_punctual(system: System, which: Array) -> System:
    """A system that costs no more, in which the suppliers of these components are never late.

    A policy can draw their delays itself, and hold its orders back by those. An order may then fall
    on any day, and several on one, so order days and capacities go too. The sum of allowed orders
    keeps the minimum and the pack, and pays no more order costs.
    """
    return system.replace(**_without(system, ("delays", "order_every", "capacities"), which))


def _without(system: System, names: Iterable[str], which: Array) -> dict[str, Any]:
    """The features with these `names`, with the default for the components in the mask `which`."""
    return {
        name: [
            FEATURES[name].default if is_freed else each
            for each, is_freed in zip(getattr(system, name), which, strict=True)
        ]
        for name in names
    }


def papers_system(system: System) -> System:
    """What the paper's model makes of a system: no feature, and demand at its average rates.

    It is no relaxation. A product that has no backlog cost gets that of `waiting_system`.
    """
    return _without_features(system) if system.features else system


@per_system
def _without_features(system: System) -> System:
    waiting = system.shortage_costs / longest_lead_times(system)
    return system.replace(
        backlog_costs=np.where(system.backlog_costs > 0, system.backlog_costs, waiting),
        demand=system.demand.average if isinstance(system.demand, Scaled) else system.demand,
        **dict.fromkeys(FEATURES),
    )
