"""The bound item by item, which counts order costs, minimums, packs and capacities.

As in the split bound, take β ≥ 0 with Aᵀβ ≤ b. The cost is then at least the sum of what each
component costs as an `Item` with the shortage cost β_j, and `iteration` bounds each of those.

This loses what the components have in common, which the other bounds keep. Those bound holding and
backlog alone, so the two can share these costs. For 0 ≤ θ < 1 and another bound D, every policy
costs at least

    θ·D + Σ_j (item j's least cost with the prices (1 − θ)·h_j and (1 − θ)·β_j, and its order cost).

β and θ are chosen by rough formulas, which prove nothing. Any choice gives a bound.
"""

from contextlib import suppress

import numpy as np

from ato_gym.bounds.bound import Bound
from ato_gym.bounds.itemwise.item import Item
from ato_gym.bounds.itemwise.iteration import solve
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
    """`other` must bound holding and backlog costs alone. Gives it back if this is no higher."""
    shares = _shares(system)
    items = [Item(system, j, beta, informed=True) for j, beta in shares.items()]

    def rough_costs(theta: float) -> Array:
        costs = [item.rough_cost(item.shortage, item.order_cost / (1 - theta)) for item in items]
        return (1 - theta) * np.array(costs)

    thetas = _THETAS if "order_costs" in system.features and len(items) > 1 else _THETAS[:1]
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
                value += (1 - theta) * solve(item, budget).value
    if value - error <= other.value - other.error:
        return other
    method = "item by item, by value iteration" + (f", with {other.method}" if theta else "")
    return Bound(float(value), float(error), method)


@per_system
def _shares(system: System) -> dict[int, float]:
    """β by component, for those that get any."""
    used = system.components_in_use
    rows, limits = system.bom[used][:, system.sells], system.backlog_costs[system.sells]
    grids = cost_per_unit(rows, limits)[:, None] * _SHARES
    curves = [
        Item(system, j, grid[-1]).rough_cost(grid, system.order_costs[j])
        for j, grid in zip(used.tolist(), grids, strict=True)
    ]
    beta = maximise(rows, limits, grids, np.array(curves))
    # The rough costs may be flat where the true ones still rise, so nothing is left unspent.
    for r in np.argsort(-np.array(curves)[:, -1], kind="stable"):
        beta[r] += cost_per_unit(rows[[r]], np.maximum(limits - beta @ rows, 0))[0]
    return {j: share for j, share in zip(used.tolist(), beta.tolist(), strict=True) if share > 0}
