"""The bound item by item, which counts order costs, minimums, packs and capacities.

As in the split bound, take β ≥ 0 with Aᵀβ ≤ b. The cost is then at least the sum of what each
component costs as an `Item` with the shortage cost β_j, and `iteration` bounds each of those.

This loses what the components have in common, which the other bounds keep. Those bound holding and
backlog alone, so the two can share these costs. For 0 ≤ θ ≤ 1 and another bound D, every policy
costs at least

    θ·D + Σ_j (item j's least cost with the prices (1 − θ)·h_j and (1 − θ)·β_j, and its order cost).

A capacity forces orders at any prices, so each term is at least their cost, and at θ = 1 it is just
that. The code counts the forced orders first, and then what each item adds to them.

**Lost sales.** If product i is lost, what a window's usage X exceeds the position by is backlog or
was lost in that window. A loss lies in the windows of at most W_j = L_j + (order_every − 1) + the
longest delay instants. So for such a product, Σ_j a_ji·W_j·β_j ≤ its lost-sale cost takes the place
of Aᵀβ ≤ b. A loss also raises the position without an order, so its parts count as newsvendors.

Any β and θ give a bound. β comes from rough formulas, which leave the forced orders out, since no
price changes them. The bound is concave in θ, so θ climbs from where those formulas put it.

| module | holds |
|---|---|
| `item` | one component on its own, and the cost G of one order day |
| `packs` | its least cost under packs, in closed form |
| `table` | its Bellman equation on finitely many positions, and why that gives a bound |
| `iteration` | value iteration on such a table |
| `policies` | policy iteration, which gives value iteration a start |
"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import cache

import numpy as np

from ato_gym.bounds.bound import Bound, Fallbacks, qualified, with_fallbacks
from ato_gym.bounds.itemwise.item import Item, forced_orders
from ato_gym.bounds.itemwise.iteration import solve
from ato_gym.bounds.itemwise.packs import best_window
from ato_gym.bounds.splitting.shares import maximise
from ato_gym.model.features import LOST_SALES, TERMS_SEASON_AND_LOSSES
from ato_gym.model.kits import cost_per_unit
from ato_gym.model.protection import protection_interval
from ato_gym.model.system import System
from ato_gym.runtime import effort, progress
from ato_gym.runtime.derived import per_system
from ato_gym.validation import Array, TooLarge

# The features under which it is proven.
HANDLES = TERMS_SEASON_AND_LOSSES
# The β that are tried, as shares of the most that an item could be given.
_SHARES = np.geomspace(1e-6, 1, 70)
# The θ below 1. Each leaves the items three quarters of the prices that the one before does.
_THETAS = 1 - 0.75 ** np.arange(12)
# Nothing is solved unless the rough value reaches this share of the other bound.
_PROSPECT = 0.7

# The ways to fall back, as a bound's method words them.
_TOO_LARGE = (
    "the bound item by item leaves out the stock and orders, which are too large to tabulate"
)
_UNSOLVED = "value iteration did not converge to within 0.1%"
_LONG_DELAYS = "delays longer than the lead time are not counted in full"
_LOST_RULES = "order rules and order costs are not counted in full under lost sales"


def strengthened(system: System, other: Bound) -> Bound:
    """The best of `other` and of its blends with the items, which says where it fell back.

    `other` must count no order cost, or under lost sales none for the parts of lost products.
    """
    forced = system.order_costs * forced_orders(system)
    has_losses = LOST_SALES in system.features
    best, fallbacks = other, _known_fallbacks(system)
    if uncounted := float(forced[system.in_lost_products].sum() if has_losses else forced.sum()):
        method = qualified(other.method, "plus the orders that capacities force")
        best = Bound(other.value + uncounted, other.error, method)

    may_share = "order_costs" in system.features and not has_losses
    thetas = _THETAS if may_share and len(system.components_in_use) > 1 else _THETAS[:1]
    rough = [theta * other.value + _rough_costs(system, theta).sum() for theta in thetas]
    if max(rough) + forced.sum() >= _PROSPECT * best.value:

        @cache
        def blend(k: int) -> tuple[float, Fallbacks]:
            costs, shortcomings = _solved_costs(system, thetas[k])
            return thetas[k] * other.value + forced.sum() + costs, shortcomings

        steps = effort.blend_steps(len(_shares(system)))
        k = _climb(lambda k: blend(k)[0], int(np.argmax(rough)), len(thetas), steps)
        (value, shortcomings), theta = blend(k), thetas[k]
        fallbacks += shortcomings
        if value - theta * other.error > best.value - best.error:
            method = "item by item" + (f", with {other.method}" if theta else "")
            best = Bound(float(value), float(theta * other.error), method)
    return replace(best, method=with_fallbacks(best.method, fallbacks))


def _climb(height: Callable[[int], float], k: int, count: int, steps: int) -> int:
    """Towards the top of a concave `height` on range(count), from k, by at most so many steps."""
    for direction in (-1, 1):
        for _ in range(steps):
            if not 0 <= k + direction < count or height(k + direction) <= height(k):
                break
            k += direction
    return k


def _rough_costs(system: System, theta: float) -> Array:
    """A guess at what each item adds to the blend, beyond its forced orders."""
    return (1 - theta) * np.array([item.rough_cost() for item in _items(system, theta)])


def _solved_costs(system: System, theta: float) -> tuple[float, Fallbacks]:
    """What the items provably add to the blend in all, and which of them fell back."""
    items, budgets = _items(system, theta), effort.item_budgets(_rough_costs(system, theta))
    total, fallbacks = 0.0, []
    for done, (item, budget) in enumerate(zip(items, budgets, strict=True)):
        progress.report("bound item by item", done / len(items))
        cost, shortcoming = _unforced_cost(item, budget)
        total += (1 - theta) * cost
        fallbacks += [(shortcoming, item.name)] if shortcoming else []
    return total, fallbacks


def _unforced_cost(item: Item, budget: float) -> tuple[float, str]:
    """What the item costs beyond its forced orders, and why that is not its optimum, if so."""
    days = item.order_days
    if effort.item_laws(len(days), len(item.weights), item.table_size) <= budget:
        with suppress(TooLarge):
            if item.may_be_lost:
                return sum(best_window(item, item.mixture(day))[1] for day in days) / days.stop, ""
            solution = solve(item, budget)
            cost = solution.value - item.order_cost * item.forced_orders
            return cost, "" if solution.is_solved else _UNSOLVED
    return 0.0, _TOO_LARGE


def _known_fallbacks(system: System) -> Fallbacks:
    """What no bound counts in full, whatever the effort."""
    affected = {
        _LONG_DELAYS: system.longest_delays > system.lead_times,
        _LOST_RULES: system.has_order_terms & system.in_lost_products,
    }
    used = system.components_in_use.tolist()
    return [(what, system.components[j]) for what in affected for j in used if affected[what][j]]


def _items(system: System, theta: float) -> list[Item]:
    """Scaling an item's prices by 1 − θ is scaling its order cost by the inverse, and then all."""
    items = [_item(system, j, beta) for j, beta in _shares(system).items()]
    for item in items:
        item.order_cost /= 1 - theta
    return items


def _item(system: System, j: int, shortage: float) -> Item:
    item = Item(system, j, shortage, informed=True)
    if item.may_be_lost:
        item.order_cost, item.least, item.pack = 0.0, 1, 1
    return item


@per_system
def _shares(system: System) -> dict[int, float]:
    """β by component, for those that get any."""
    used = system.components_in_use
    windows = protection_interval(system).longest
    rows = (system.bom * np.where(system.loses, windows[:, None], 1))[used][:, system.sells]
    limits = system.shortage_costs[system.sells]
    grids = cost_per_unit(rows, limits)[:, None] * _SHARES
    items = (_item(system, j, grid[-1]) for j, grid in zip(used.tolist(), grids, strict=True))
    curves = np.array([item.rough_cost(grid) for item, grid in zip(items, grids, strict=True)])
    beta = maximise(rows, limits, grids, curves)
    # The rough costs may be flat where the true ones still rise, so nothing is left unspent.
    for r in np.argsort(-curves[:, -1], kind="stable"):
        beta[r] += cost_per_unit(rows[[r]], np.maximum(limits - beta @ rows, 0))[0]
    return {j: share for j, share in zip(used.tolist(), beta.tolist(), strict=True) if share > 0}
