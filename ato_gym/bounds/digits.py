"""What double precision allows. A bound is a difference of sums that can be far larger than it."""

import numpy as np

from ato_gym.model.kits import families
from ato_gym.model.system import System
from ato_gym.runtime.derived import per_system

# The dearest of linked products' backlog and holding costs, over the cheapest. This leaves about
# six of a double's digits.
MAX_COST_RATIO = 1e8
# What rounding may add to a sum, relative to its largest term. Exact bounds are lowered by it.
ROUNDING = 1e-15
# A ratio that is the limit on paper passes, whatever a conversion of units did to its last digits.
_LENIENCE = 1e-6


@per_system
def cost_ratio_obstacle(system: System) -> str:
    """Why the system's costs lie too far apart for any bound, if they do."""
    holding = system.holding_costs @ system.bom
    for components in families(system):
        costs = [
            (float(cost), f"the {kind} of {system.products[i]}")
            for i in np.flatnonzero(system.bom[components].any(axis=0) & system.sells)
            for cost, kind in (
                (system.backlog_costs[i], "backlog cost"),
                (holding[i], "holding cost of the parts"),
            )
            if cost > 0
        ]
        (least, cheapest), (most, dearest) = min(costs), max(costs)
        if most > MAX_COST_RATIO * least * (1 + _LENIENCE):
            return (
                f"{dearest} is {most:g} and {cheapest} is {least:g}; no bound is computed past a "
                f"ratio of {MAX_COST_RATIO:g}, so bring the costs closer together"
            )
    return ""
