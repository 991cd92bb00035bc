"""The paper's independent base stocks, equation (3): Y = y* + (L − L₁)·Aμ.

They know of nothing beyond the paper's model.
"""

import numpy as np

from ato_gym.baselines.ordering.base_stock import BaseStock
from ato_gym.baselines.rule import Setting
from ato_gym.bounds.relaxations import papers_system
from ato_gym.bounds.two_stage import c_star, shortest_lead_time


def ibs(setting: Setting) -> BaseStock:
    system = papers_system(setting.system)
    extra = (system.lead_times - shortest_lead_time(system)) * system.mean_usage
    return BaseStock(system, np.asarray(c_star(system, seed=setting.seed).levels) + extra)
