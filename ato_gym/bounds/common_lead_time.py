"""The paper's bound C*."""

from dataclasses import replace

import numpy as np

from ato_gym.bounds.base_stocks import minimise
from ato_gym.bounds.bound import Bound
from ato_gym.bounds.program import check_cost_ratio
from ato_gym.derived import per_system
from ato_gym.files import SystemLike, as_system
from ato_gym.system import System
from ato_gym.validation import count


def c_star(system: SystemLike, *, seed: int = 0) -> Bound:
    """C* of (4), (5) and (9), with y* as `.levels`: every lead time is cut to the shortest.

    It is exact where demand can be enumerated. Otherwise `.error` covers both the noise and the
    bias of a sampled minimum. Products with no demand, and parts that only they use, are left out.
    """
    return _c_star(as_system(system), count("seed", seed, 0))


def shortest_lead_time(system: System) -> float:
    return float(system.lead_times[system._usage > 0].min())


@per_system
def _c_star(system: System, seed: int) -> Bound:
    check_cost_ratio(system)
    found = minimise(system, np.full(len(system.components), shortest_lead_time(system)), seed)
    return replace(found, method=f"C*, {found.method}")
