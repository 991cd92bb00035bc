"""The rules that are best for each component on its own, beyond the paper's model.

A unit short is charged as in `model.newsvendor`. `bounds.itemwise` has the model of one component.
"""

from contextlib import suppress

import numpy as np

from ato_gym.bounds.itemwise.item import Item
from ato_gym.bounds.itemwise.iteration import solve
from ato_gym.model.demand.usage import Pmf, mixed
from ato_gym.model.newsvendor import safety_factor, shortage_charges
from ato_gym.model.protection import protection_interval, regime_variance
from ato_gym.model.system import System
from ato_gym.runtime import effort, progress
from ato_gym.runtime.derived import per_system
from ato_gym.simulation.order_up_to import OrderUpToRule
from ato_gym.validation import Array, TooLarge, frozen, nearest

# A unit short costs at least this share of holding one, which rounding could otherwise lose.
_LEAST_SHORTAGE = 1e-12


@per_system
def myopic_levels(system: System, as_kits: bool = False) -> Array:
    """(phases, n): a newsvendor's level for the instants that an order in each phase has to cover.

    `as_kits` takes a product's parts to run out together. They then share its shortage cost in
    proportion to their holding costs, and the levels are lower.
    """
    demand = system.demand
    levels = np.zeros((demand.phases, len(system.components)))
    interval = protection_interval(system)
    means = system.mean_usage * interval.mean + system.coming_surplus(interval.mean)
    sds = np.sqrt(
        interval.usage_variance - interval.of_regimes + regime_variance(system, interval.mean)
    )
    for j, item, budget in _items(system, as_kits):
        levels[:, j] = means[:, j] + safety_factor(item.critical_ratio) * sds[:, j]
        if effort.item_laws(demand.cycle, len(item.weights), item.table_size) <= budget:
            with suppress(TooLarge):
                levels[:, j] = [item.best_level(mixture) for mixture in _mixtures(system, item)]
    return frozen(nearest(levels))


def _mixtures(system: System, item: Item) -> list[Pmf]:
    """The item's `mixture` in each phase. Under hidden regimes, that mixes the regimes' own."""
    if not system.demand.has_regimes:
        return [item.mixture(phase) for phase in range(system.demand.cycle)]
    by_regime = [item.mixture(0, regime) for regime in range(len(system.demand.chain))]
    return [mixed(by_regime, chances) for chances in system.demand.beliefs]


@per_system
def solved_rule(system: System, with_lots: bool) -> OrderUpToRule:
    """Each component's rule by value iteration, which knows the phases, lots and capacity.

    `with_lots` gives an (s, S) policy. Otherwise order costs are ignored, and a level is the first
    position that calls for no order. Under a season, all phases have one lot size.
    """
    if system.demand.is_hidden:
        return _by_beliefs(system, solved_rule(system.revealed, with_lots))
    levels = myopic_levels(system).astype(float)
    lot_sizes = np.ones((len(system.demand.chain), len(system.components)))
    for j, item, budget in _items(system):
        item.order_cost *= with_lots
        lot = item.usual_lot
        if with_lots:  # the textbook's guess, for an item that is too large to solve
            lot_sizes[:, j] = max(lot - item.mean * item.every / 2, 1)
            levels[:, j] += lot_sizes[0, j] - (1 - item.critical_ratio) * lot
        if effort.item_laws(len(item.order_days), len(item.weights), item.table_size) > budget:
            continue
        with suppress(TooLarge):
            solution = solve(item, budget)
            if solution.has_iterated:
                lowest = solution.reorder_points + 1
                # An order is rounded up by half a pack on average.
                highest = np.maximum(solution.targets - (item.pack - 1) // 2, lowest)
                lot_sizes[:, j] = 1 + np.mean(highest - lowest, axis=0) * bool(item.order_cost)
                levels[item.phases, j] = lowest + lot_sizes[:, j] - 1
    return OrderUpToRule.by_phase(levels, lot_sizes)


def _by_beliefs(system: System, seen: OrderUpToRule) -> OrderUpToRule:
    """For hidden regimes: a newsvendor's levels, moved as the rule for `seen` ones moves them."""
    beliefs, regimes = system.demand.beliefs, system.revealed
    moves = seen.in_each_phase(regimes) - myopic_levels(regimes)
    lot_sizes = np.broadcast_to(seen.lot_sizes_by_phase, moves.shape)
    return OrderUpToRule.by_phase(myopic_levels(system) + beliefs @ moves, beliefs @ lot_sizes)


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
    pairs = zip(used, shortages.tolist(), strict=True)
    items = [Item(system.revealed, j, cost) for j, cost in pairs]
    stakes = np.array([item.rough_cost() for item in items])
    progress.report("single components", 0)
    return list(zip(used, items, effort.item_budgets(stakes).tolist(), strict=True))
