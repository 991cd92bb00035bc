"""The paper's independent base stocks, equation (3): Y = y* + (L − L₁)·Aμ.

They know of nothing beyond the paper's model.
"""

import numpy as np

from ato_gym.baselines.rule import Setting
from ato_gym.bounds.relaxations import papers_system
from ato_gym.bounds.two_stage import c_star_of, shortest_lead_time
from ato_gym.simulation.order_up_to import OrderUpToRule


def ibs(setting: Setting) -> OrderUpToRule:
    """Base stocks by (3), for what the paper's model makes of the system."""
    system = papers_system(setting.system)
    extra = (system.lead_times - shortest_lead_time(system)) * system.mean_usage
    y_star = np.asarray(c_star_of(system, seed=setting.seed).levels)
    return OrderUpToRule.base_stocks(y_star + extra)
