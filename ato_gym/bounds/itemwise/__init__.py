"""The bound item by item, which counts order rules, order costs, delays, seasons and regimes.

At an instant, let X_j be the usage in component j's window, Y_j its position when the window
opened, and B the backlog. The cost is c·B + h·(Y − X), where A·B ≥ (X − Y)⁺. Take *shortage prices*
β_j ≥ 0 such that

1. Aᵀβ ≤ c in every outcome,
2. β_j is independent of all that was known when j's window opened, but for the phase then.

By 1, c·B ≥ Σ_j β_j·(X_j − Y_j)⁺. By 2, the mean of component j's terms, given that Y_j = y, is

    G_j(y) = E[β_j·(X_j − y)⁺] + h_j·(y − E X_j),

whatever the policy. So every policy costs at least the sum of single items, each with the convex
cost G_j and all its own order rules and order costs.
docs/explanation/bounds/item-by-item.md has the proof.

| module | holds |
|---|---|
| `constant_prices` | the bound without sampling, which also takes lost sales |
| `random_prices` | the bound with prices that depend on the outcome |
| `outcomes` | samples of what such prices may depend on |
| `pricing`, `shares` | all parts' prices on a sample, and how one part's are learned |
| `priced_items` | from priced samples to G |
| `item`, `stage` | one component on its own, and the cost G of one order day |
| `packs` | its least cost under packs, in closed form |
| `table` | its Bellman equation on finitely many positions, and why that gives a bound |
| `iteration` | value iteration on such a table |
| `policies` | policy iteration, which gives value iteration a start |
"""

from dataclasses import replace

from ato_gym.bounds.bound import Bound, Fallbacks, Sampling, best_of, qualified, with_fallbacks
from ato_gym.bounds.itemwise import constant_prices, random_prices
from ato_gym.bounds.itemwise.item import forced_orders
from ato_gym.model.features import LOST_SALES, TERMS_DEMAND_AND_LOSSES
from ato_gym.model.system import System

# The features under which it is proven.
HANDLES = TERMS_DEMAND_AND_LOSSES
# Constant prices are tried if their rough value reaches this share of the best bound so far.
_PROSPECT = 0.7
# Random prices hold the constant ones. Once those are found for more than so many items, which take
# long to solve, the rough value must reach this share.
_FEW_ITEMS, _PROSPECT_AFTER_RANDOM = 8, 0.98

_LOST_RULES = "order rules and order costs are not counted in full under lost sales"


def strengthened(system: System, other: Bound, sampling: Sampling) -> Bound:
    """The best of `other` and the bounds item by item, which says where it fell back.

    Regimes must be as `seen_system` leaves them.
    `other` must count no order cost, or under lost sales none for the parts of lost products.
    """
    bounds, fallbacks = [_plus_forced_orders(system, other)], _known_fallbacks(system)
    customers_wait, prospect = LOST_SALES not in system.features, _PROSPECT
    # Where no product has two parts, no budget is shared, and the best prices are constant.
    shares_budgets = (system.bom[:, system.sells] > 0).sum(axis=0).max() > 1
    if customers_wait and shares_budgets:
        bounds.append(random_prices.bound(system, sampling))
        prospect = (
            _PROSPECT_AFTER_RANDOM if len(system.components_in_use) > _FEW_ITEMS else prospect
        )
    if constant_prices.rough_value(system, other) >= prospect * max(each.value for each in bounds):
        constant, shortcomings = constant_prices.bound(system, other)
        bounds.append(constant)
        fallbacks += shortcomings
    if customers_wait and not shares_budgets and fallbacks:  # a sample may make up for those
        bounds.append(random_prices.bound(system, sampling))
    best = best_of(bounds)
    return replace(best, method=with_fallbacks(best.method, fallbacks))


def _plus_forced_orders(system: System, other: Bound) -> Bound:
    """A capacity forces orders, whose cost can be added to a bound that does not count it."""
    forced = system.order_costs * forced_orders(system)
    uncounted = forced[system.in_lost_products] if LOST_SALES in system.features else forced
    if not uncounted.any():
        return other
    method = qualified(other.method, "plus the orders that capacities force")
    return Bound(other.value + float(uncounted.sum()), other.error, method)


def _known_fallbacks(system: System) -> Fallbacks:
    """What no bound counts in full, whatever the effort."""
    affected = {
        random_prices.LONG_DELAYS: system.longest_delays > system.lead_times,
        _LOST_RULES: system.has_order_terms & system.in_lost_products,
    }
    used = system.components_in_use.tolist()
    return [(what, system.components[j]) for what in affected for j in used if affected[what][j]]
