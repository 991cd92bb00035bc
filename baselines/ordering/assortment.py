"""Giving up on products whose customers leave, where stocking their parts costs more than they do.

No small step leads there: with less stock, a product's cost rises before its last order is saved.
"""

import numpy as np

from ato_gym.baselines.ordering.single_items import rough_costs
from ato_gym.model.system import System
from ato_gym.simulation.order_up_to import OrderUpToRule
from ato_gym.validation import Array, nearest

# A product may be given up if its parts roughly cost this share of losing all its sales, or more.
_DOUBTFUL = 0.5
# So many assortments are tried at most.
_MOST_ASSORTMENTS = 4


def smaller_assortments(system: System, rule: OrderUpToRule) -> list[OrderUpToRule]:
    """Variants of `rule` that drop the least profitable product, the two least, and so on.

    A product bears its parts' costs in proportion to its usage of them.
    """
    usage, mean = system.mean_usage, system.demand.mean
    per_unit = np.divide(rough_costs(system), usage, np.zeros(len(usage)), where=usage > 0)
    may_go = np.flatnonzero(system.loses & system.sells)
    burden = (per_unit @ system.bom)[may_go] / system.shortage_costs[may_go]
    ranking = may_go[np.argsort(-burden, kind="stable")][: np.count_nonzero(burden > _DOUBTFUL)]
    by_unstocked: dict[int, Array] = {}
    for count in range(1, len(ranking) + 1):
        kept = system.bom @ (mean * ~np.isin(np.arange(len(mean)), ranking[:count]))
        shares = np.divide(kept, usage, np.ones(len(usage)), where=usage > 0)
        if unstocked := np.count_nonzero(shares == 0):  # or else the products would still be built
            by_unstocked.setdefault(int(unstocked), shares)
    options = list(by_unstocked.values())
    tried = np.unique(nearest(np.linspace(0, len(options) - 1, _MOST_ASSORTMENTS)))
    return [_scaled(system, rule, options[k]) for k in tried] if options else []


def _scaled(system: System, rule: OrderUpToRule, shares: Array) -> OrderUpToRule:
    """`rule` for these `shares` of the usage. Safety stocks and lots go by the square root.

    A share of 0 gives the level 0, at which nothing is ordered for customers who leave.
    """
    mean = system.lead_time_usage
    return rule.replace(
        levels=nearest(shares * mean + np.sqrt(shares) * (rule.levels - mean)),
        offsets=nearest(shares * rule.offsets),
        lot_offsets=nearest(np.sqrt(shares) * rule.lot_offsets),
        lot_sizes=np.maximum(nearest(np.sqrt(shares) * rule.lot_sizes), 1),
    )
