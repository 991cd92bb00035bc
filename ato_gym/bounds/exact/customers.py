"""The products' side of a table: how one period's demand moves their backlogs.

A product's axis counts the units that are asked for and not yet served. Customers who leave are
gone at the end of a period, so until the next demand a lost product's axis has the one entry 0.

Demand can take a backlog past the end of its axis. A relaxed axis forgives the excess. At a
restricted one, all of that period's customers for the group are turned away, at a price. Turning
away only the excess would split a basket, and so reach stocks that true demand never leaves.
"""

import numpy as np
from scipy.sparse import csr_array

from ato_gym.bounds.enumeration import Outcomes, outcomes
from ato_gym.bounds.exact.family import Cut
from ato_gym.bounds.exact.sweeps import Links
from ato_gym.model.protection import protection_interval
from ato_gym.model.system import System
from ato_gym.validation import Array

# The chance of all the outcomes of a period's demand that are left out as too rare, roughly.
NEGLECTED_DEMAND = 1e-10


def period_demand(system: System, products: Array, phase: int) -> Outcomes:
    """The joint law of one period's demand for these `products`."""
    baskets = system.demand.baskets_in(phase).only(products)
    return outcomes(baskets, [(np.eye(len(products), dtype=np.int64), 1)], NEGLECTED_DEMAND)


def levels_between_periods(system: System, products: Array, widths: Array) -> tuple[int, ...]:
    """The lengths of the products' axes after the customers who leave have left."""
    return tuple(np.where(system.loses[products], 1, widths + 1).tolist())


def demand_step(system: System, group: Array, cut: Cut, phase: int) -> tuple[Links, Array]:
    """The chances of going from each backlog of a `group` of products to each after demand.

    With them comes the expected price of the customers who are turned away, by the first backlog.
    `cut` is that of the group's own axes.
    """
    demands, chances = period_demand(system, group, phase)
    levels = levels_between_periods(system, group, cut.widths)
    before = np.indices(levels, np.int32).reshape(len(group), -1).T[:, None]
    after = before + demands.astype(np.int32)
    overflows = np.any((after > cut.widths) & ~cut.relaxed, axis=2)
    after = np.where(overflows[:, :, None], before, np.minimum(after, cut.widths))
    target = np.ravel_multi_index(tuple(np.moveaxis(after, 2, 0)), cut.widths + 1)
    source, weights = np.broadcast_arrays(np.arange(len(before))[:, None], chances)
    shape = (len(before), int(np.prod(cut.widths + 1)))
    matrix = csr_array((weights.ravel(), (source.ravel(), target.ravel())), shape=shape)
    prices = demands @ _overflow_prices(system, group, cut.widths)
    return Links.of(matrix), overflows @ (chances * prices)


def spare_capacity(system: System) -> Array:
    """By component: the units a period that can be ordered beyond those for waiting customers."""
    return system.lots.most / system.order_every - system.waiting_usage


def _overflow_prices(system: System, products: Array, widths: Array) -> Array:
    """What a unit costs that is turned away: its lost-sale cost, or more than its wait would.

    A customer behind a full backlog waits while that is worked off, and then for the parts. The
    price is c for each of those periods, and an order of each part. The backlog is taken to fall by
    the mean demand a period, or by what the capacities have to spare if that is less.
    """
    bom = system.bom[:, products]
    spare = spare_capacity(system)
    spare_units = np.where(bom > 0, spare[:, None] / np.maximum(bom, 1), np.inf).min(axis=0)
    working_off = widths / np.minimum(system.demand.mean[products], spare_units)
    for_parts = ((bom > 0) * protection_interval(system).longest[:, None]).max(axis=0)
    waiting = system.unit_costs[products] * (working_off + for_parts)
    dear = waiting + system.order_costs @ (bom > 0)
    return np.where(system.loses[products], system.shortage_costs[products], dear)
