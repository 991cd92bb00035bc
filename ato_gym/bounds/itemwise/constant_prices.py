"""The bound item by item, under prices that are the same in every outcome.

Take shortage costs β ≥ 0 with Aᵀβ ≤ b, which are the constant prices h + β. Each `Item` then has
the exact laws of its usage, so nothing is sampled, and one item on its own is solved exactly. β
comes from rough formulas, which leave the forced orders out, since no price changes them.

**Lost sales.** If product i is lost, what a window's usage X exceeds the position by is backlog or
was lost in that window. A loss lies in the windows of at most W_j = L_j + (order_every − 1) + the
longest delay instants. So for such a product, Σ_j a_ji·W_j·β_j ≤ its lost-sale cost takes the place
of Aᵀβ ≤ b. A loss raises the position without an order, so such an item has no lots, and counts as
a newsvendor.

**A blend.** The multistage bound, and the dual with its excess, can be above any sum of items. They
bound holding and backlog alone, so the items can share those costs with such a bound D. For
0 ≤ θ ≤ 1, every policy costs at least

    θ·D + Σ_j (item j's least cost with the prices (1 − θ)·h_j and (1 − θ)·β_j, and its order cost).

That is concave in θ, so θ climbs from where the rough formulas put it. It wins where order costs
are small.
"""

from collections.abc import Callable
from contextlib import suppress
from functools import cache

import numpy as np

from ato_gym.bounds.bound import Bound, Fallbacks
from ato_gym.bounds.itemwise.item import Item, forced_orders
from ato_gym.bounds.itemwise.iteration import UNSOLVED, solve, without_iterating
from ato_gym.bounds.splitting.shares import maximise
from ato_gym.model.features import LOST_SALES
from ato_gym.model.kits import cost_per_unit
from ato_gym.model.protection import protection_interval
from ato_gym.model.system import System
from ato_gym.runtime import effort, progress
from ato_gym.runtime.derived import per_system
from ato_gym.validation import Array, TooLarge

# The β that are tried, as shares of the most that an item could be given.
_SHARES = np.geomspace(1e-6, 1, 70)
# The θ below 1. Each leaves the items three quarters of the prices that the one before does.
_THETAS = 1 - 0.75 ** np.arange(12)
# How a bound's method words it if an item counts for nothing.
_TOO_LARGE = (
    "the bound item by item leaves out the stock and orders, which are too large to tabulate"
)


def rough_value(system: System, other: Bound) -> float:
    """A guess at what `bound` would give."""
    return float(_rough_blends(system, other).max()) + _forced_cost(system)


def bound(system: System, other: Bound) -> tuple[Bound, Fallbacks]:
    """The best blend with `other` that is found, and the items that fell back.

    `other` must count no order cost, unless sales are lost: then θ is 0.
    """

    @cache
    def blend(k: int) -> tuple[float, Fallbacks]:
        costs, fallbacks = _solved_costs(system, _THETAS[k])
        return _THETAS[k] * other.value + _forced_cost(system) + costs, fallbacks

    rough, steps = _rough_blends(system, other), effort.blend_steps(len(_shares(system)))
    k = _climb(lambda k: blend(k)[0], int(np.argmax(rough)), len(rough), steps)
    value, fallbacks = blend(k)
    method = "item by item" + (f", with {other.method}" if k else "")
    return Bound(float(value), float(_THETAS[k] * other.error), method), fallbacks


def _forced_cost(system: System) -> float:
    return float(system.order_costs @ forced_orders(system))


def _rough_blends(system: System, other: Bound) -> Array:
    """A guess at the blend less the forced orders, for each θ that is worth trying."""
    may_share = "order_costs" in system.features and LOST_SALES not in system.features
    may_share = may_share and other.value > 0 and len(system.components_in_use) > 1
    thetas = _THETAS if may_share else _THETAS[:1]
    return np.array([theta * other.value + _rough_costs(system, theta).sum() for theta in thetas])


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
    if effort.item_laws(len(item.order_days), len(item.weights), item.table_size) <= budget:
        with suppress(TooLarge):
            if item.may_be_lost:
                return without_iterating(item, item.stage_costs()).value, ""
            solution = solve(item, budget)
            cost = solution.value - item.order_cost * item.forced_orders
            return cost, "" if solution.is_solved else UNSOLVED
    return 0.0, _TOO_LARGE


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
