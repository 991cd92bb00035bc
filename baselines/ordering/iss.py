"""Levels that ignore simultaneous stock-outs (van Jaarsveld and Scheller-Wolf 2015).

Each component is a newsvendor over its own lead time. A unit short delays a product drawn in
proportion to usage, and is charged for all of it: its backlog, and its other parts left in stock.
"""

import numpy as np
from scipy.special import ndtri

from ato_gym.baselines.ordering.base_stock import BaseStock
from ato_gym.baselines.rule import Setting
from ato_gym.usage import TooLarge


def iss(setting: Setting) -> BaseStock:
    system = setting.system
    baskets, levels = system.demand._baskets, np.zeros(len(system.components))
    charges = (system.bom > 0) @ (system.demand.mean * system._c)
    for j in np.flatnonzero(system._usage > 0):
        share = 1 - system.holding_costs[j] * system._usage[j] / charges[j]
        lead, unit = system.lead_times[j], np.gcd.reduce(system.bom[j])
        try:
            levels[j] = unit * baskets.usage(system.bom[j] // unit).pmf(lead).quantile(share)
        except TooLarge:
            safety = ndtri(min(share, 1 - 1e-12)) * system._usage_sd[j] * np.sqrt(lead)
            levels[j] = system._usage[j] * lead + safety
    return BaseStock(system, levels)
