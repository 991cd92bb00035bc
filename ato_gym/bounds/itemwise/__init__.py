"""The bound item by item, which counts order costs, minimums, packs and capacities.

As in the split bound, take β ≥ 0 with Aᵀβ ≤ b. The cost is then at least the sum of what each
component costs as an `Item` with the shortage cost β_j, and `iteration` bounds each of those.

This loses what the components have in common, which the other bounds keep. Those bound holding and
backlog alone, so the two can share these costs. For 0 ≤ θ < 1 and another bound D, every policy
costs at least

    θ·D + Σ_j (item j's least cost with the prices (1 − θ)·h_j and (1 − θ)·β_j, and its order cost).

**Lost sales.** If product i is lost, what a window's usage X exceeds the position by is backlog or
was lost in that window. A loss lies in the windows of at most W_j = L_j + (order_every − 1) + the
longest delay instants. So for such a product, Σ_j a_ji·W_j·β_j ≤ its lost-sale cost takes the place
of Aᵀβ ≤ b. A loss also raises the position without an order, so its parts get their myopic cost.

β and θ are chosen by rough formulas, which prove nothing. Any choice gives a bound.
"""

from contextlib import suppress

import numpy as np

from ato_gym.bounds.bound import Bound
from ato_gym.bounds.itemwise.item import Item
from ato_gym.bounds.itemwise.iteration import myopic_cost, solve
from ato_gym.bounds.program import cost_per_unit
from ato_gym.bounds.splitting.shares import maximise
from ato_gym.runtime import effort, progress
from ato_gym.runtime.derived import per_system
from ato_gym.system import System
from ato_gym.validation import Array, TooLarge

# The β that are tried, as shares of the most that an item could be given, and the θ.
_SHARES, _THETAS = np.geomspace(1e-6, 1, 70), np.linspace(0, 0.95, 20)
# Nothing is solved unless the rough value reaches this share of the other bound.
_PROSPECT = 0.7


def strengthened(system: System, other: Bound) -> Bound:
    """Gives `other` back if this is no higher.

    Unless sales are lost, it must count no order cost.
    """
    items = [_item(system, j, beta) for j, beta in _shares(system).items()]

    def rough_costs(theta: float) -> Array:
        costs = [item.rough_cost(item.shortage, item.order_cost / (1 - theta)) for item in items]
        return (1 - theta) * np.array(costs)

    may_share = "order_costs" in system.features and "lost_sale_costs" not in system.features
    thetas = _THETAS if may_share and len(items) > 1 else _THETAS[:1]
    theta = max(thetas, key=lambda theta: theta * other.value + rough_costs(theta).sum())
    stakes = rough_costs(theta)
    if theta * other.value + stakes.sum() < _PROSPECT * other.value:
        return other
    value, error = theta * other.value, theta * other.error
    for done, (item, budget) in enumerate(zip(items, effort.item_budgets(stakes), strict=True)):
        progress.report("bound item by item", done / len(items))
        item.order_cost /= 1 - theta
        # An item that is too large adds 0, which is still a bound.
        if effort.item_laws(len(item.order_days), len(item.weights), item.table_size) <= budget:
            with suppress(TooLarge):
                value += (1 - theta) * (
                    myopic_cost(item) if item.may_be_lost else solve(item, budget).value
                )
    if value - error <= other.value - other.error:
        return other
    method = "item by item" + (f", with {other.method}" if theta else "")
    return Bound(float(value), float(error), method)


def _item(system: System, j: int, shortage: float) -> Item:
    item = Item(system, j, shortage, informed=True)
    if item.may_be_lost:
        item.order_cost, item.least = 0.0, 1
    return item


@per_system
def _shares(system: System) -> dict[int, float]:
    """β by component, for those that get any."""
    used = system.components_in_use
    windows = system.lead_times + system.order_every - 1 + system.longest_delays
    rows = (system.bom * np.where(system.loses, windows[:, None], 1))[used][:, system.sells]
    limits = system.shortage_costs[system.sells]
    grids = cost_per_unit(rows, limits)[:, None] * _SHARES
    items = (_item(system, j, grid[-1]) for j, grid in zip(used.tolist(), grids, strict=True))
    curves = [
        item.rough_cost(grid, item.order_cost) for item, grid in zip(items, grids, strict=True)
    ]
    beta = maximise(rows, limits, grids, np.array(curves))
    # The rough costs may be flat where the true ones still rise, so nothing is left unspent.
    for r in np.argsort(-np.array(curves)[:, -1], kind="stable"):
        beta[r] += cost_per_unit(rows[[r]], np.maximum(limits - beta @ rows, 0))[0]
    return {j: share for j, share in zip(used.tolist(), beta.tolist(), strict=True) if share > 0}
