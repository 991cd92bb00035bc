"""Levels that ignore simultaneous stock-outs (van Jaarsveld and Scheller-Wolf 2015).

Each component is the newsvendor of `model.newsvendor`, with the exact law of its usage. That covers
delays and the wait for the next order day, and follows the season or the regimes.
"""

import numpy as np

from ato_gym.baselines.ordering.single_items import myopic_levels
from ato_gym.baselines.rule import Setting
from ato_gym.model.newsvendor import critical_ratios, safety_factor
from ato_gym.simulation.order_up_to import OrderUpToRule
from ato_gym.validation import TooLarge


def iss(setting: Setting) -> OrderUpToRule:
    """Base stocks at each component's quantile 1 − h/p of its usage."""
    system = setting.system
    if system.features:
        return OrderUpToRule.base_stocks(myopic_levels(system))
    levels = np.zeros(len(system.components))
    ratios = critical_ratios(system)
    for j in system.components_in_use:
        unit = np.gcd.reduce(system.bom[j])
        usage = system.demand.baskets.usage(system.bom[j] // unit)
        try:
            levels[j] = unit * usage.pmf(system.lead_times[j]).quantile(ratios[j])
        except TooLarge:  # usage that is too wide to tabulate is as good as normal
            safety_stock = safety_factor(ratios[j]) * system.lead_time_sd[j]
            levels[j] = system.lead_time_usage[j] + safety_stock
    return OrderUpToRule.base_stocks(levels)
