"""Levels that ignore simultaneous stock-outs (van Jaarsveld and Scheller-Wolf 2015).

Each component is a newsvendor over its own lead time. A unit short delays a product drawn in
proportion to usage, and is charged for all of it: its backlog, and its other parts left in stock.
That is p_j = Σ_i μ_i·c_i / u_j, over the products i that use j, and the level is the quantile
1 − h_j / p_j of usage over the lead time. That time also covers delays and the wait for the next
order day, and its usage follows the season.
"""

import numpy as np
from scipy.special import ndtri

from ato_gym.baselines.ordering.base_stock import BaseStock
from ato_gym.baselines.ordering.scheduled import Scheduled, Targets
from ato_gym.baselines.ordering.single_items import myopic_levels
from ato_gym.baselines.rule import Setting
from ato_gym.validation import TooLarge

_HIGHEST_SHARE = 1 - 1e-12


def iss(setting: Setting) -> BaseStock | Scheduled:
    system = setting.system
    if system.features:
        return Targets.by_phase(myopic_levels(system)).rule(system)
    levels = np.zeros(len(system.components))
    charges = (system.bom > 0) @ (system.demand.mean * system.unit_costs)
    for j in system.components_in_use:
        share = 1 - system.holding_costs[j] * system.mean_usage[j] / charges[j]
        unit = np.gcd.reduce(system.bom[j])
        usage = system.demand.baskets.usage(system.bom[j] // unit)
        try:
            levels[j] = unit * usage.pmf(system.lead_times[j]).quantile(share)
        except TooLarge:  # usage that is too wide to tabulate is as good as normal
            safety_stock = ndtri(min(share, _HIGHEST_SHARE)) * system.lead_time_sd[j]
            levels[j] = system.lead_time_usage[j] + safety_stock
    return BaseStock(system, levels)
