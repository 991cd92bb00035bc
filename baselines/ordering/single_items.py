"""The rules that are best for each component on its own, beyond the paper's model.

A unit short is charged as in `model.newsvendor`. `bounds.itemwise` has the model of one component.
"""

from contextlib import suppress

import numpy as np

from ato_gym.bounds.itemwise.item import Item
from ato_gym.bounds.itemwise.iteration import solve
from ato_gym.model.newsvendor import safety_factor, shortage_charges
from ato_gym.model.system import System
from ato_gym.runtime import effort, progress
from ato_gym.runtime.derived import per_system
from ato_gym.simulation.order_up_to import OrderUpToRule
from ato_gym.validation import Array, TooLarge, frozen, nearest

# A unit short costs at least this share of holding one, which rounding could otherwise lose.
_LEAST_SHORTAGE = 1e-12


@per_system
def myopic_levels(system: System, as_kits: bool = False) -> Array:
    """(cycle, n): a newsvendor's level for the instants that an order in each phase has to cover.

    `as_kits` takes a product's parts to run out together. They then share its shortage cost in
    proportion to their holding costs, and the levels are lower.
    """
    cycle = system.demand.cycle
    levels = np.zeros((cycle, len(system.components)))
    for j, item, budget in _items(system, as_kits):
        levels[:, j] = _normal_levels(item, system.seasonal_surplus(item.mean_window, [j])[:, 0])
        if effort.item_laws(cycle, len(item.weights), item.table_size) <= budget:
            with suppress(TooLarge):
                levels[:, j] = [item.best_level(item.mixture(phase)) for phase in range(cycle)]
    return frozen(nearest(levels))


@per_system
def solved_rule(system: System, with_lots: bool) -> OrderUpToRule:
    """Each component's rule by value iteration, which knows the season, lots and capacity.

    `with_lots` gives an (s, S) policy. Otherwise order costs are ignored, and a level is the first
    position that calls for no order.
    """
    levels, lot_sizes = myopic_levels(system).astype(float), np.ones(len(system.components))
    for j, item, budget in _items(system):
        item.order_cost *= with_lots
        lot = item.usual_lot
        if with_lots:  # the textbook's guess, for an item that is too large to solve
            lot_sizes[j] = max(lot - item.mean * item.every / 2, 1)
            levels[:, j] += lot_sizes[j] - (1 - item.critical_ratio) * lot
        if effort.item_laws(len(item.order_days), len(item.weights), item.table_size) > budget:
            continue
        with suppress(TooLarge):
            solution = solve(item, budget)
            if solution.has_iterated:
                lowest = solution.reorder_points + 1
                # An order is rounded up by half a pack on average.
                highest = np.maximum(solution.targets - (item.pack - 1) // 2, lowest)
                lot_sizes[j] = 1 + np.mean(highest - lowest) * bool(item.order_cost)
                phases = system.demand.phase_at(np.array(item.order_days))
                levels[phases, j] = lowest + lot_sizes[j] - 1
    return OrderUpToRule.base_stocks(levels).replace(lot_sizes=nearest(lot_sizes))


def rough_costs(system: System) -> Array:
    """A guess at what each component costs a period, with its shortages and orders."""
    costs = np.zeros(len(system.components))
    for j, item, _ in _items(system, as_kits=True):
        costs[j] = item.rough_cost()
    return costs


def _items(system: System, as_kits: bool = False) -> list[tuple[int, Item, float]]:
    """Each component in use, with its model and its budget of effort."""
    used = system.components_in_use.tolist()
    charges = shortage_charges(system)[used]
    shortages = np.maximum(charges - system.holding_costs[used], _LEAST_SHORTAGE * charges)
    if as_kits:
        holding = system.holding_costs @ system.bom
        per_holding = np.divide(system.shortage_costs, holding, 0 * holding, where=holding > 0)
        shared = system.holding_costs * (system.bom @ (system.demand.mean * per_holding))
        shortages = np.where(shared[used] > 0, shared[used] / system.mean_usage[used], shortages)
    items = [Item(system, j, cost) for j, cost in zip(used, shortages.tolist(), strict=True)]
    stakes = np.array([item.rough_cost() for item in items])
    progress.report("single components", 0)
    return list(zip(used, items, effort.item_budgets(stakes).tolist(), strict=True))


def _normal_levels(item: Item, seasonal_surplus: Array) -> Array:
    safety_stock = safety_factor(item.critical_ratio) * item.window_sd
    return item.mean * item.mean_window + seasonal_surplus + safety_stock
