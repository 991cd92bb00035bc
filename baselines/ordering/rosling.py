"""The optimal policy for one product (Rosling 1989).

Each component is ordered up to its level, but never past what its longer-lead partners will allow
when it arrives. That is the multistage policy of a system with one product.
"""

import numpy as np

from ato_gym.baselines.ordering.sp import SP
from ato_gym.baselines.rule import Setting
from ato_gym.bounds.serial import Serial
from ato_gym.validation import frozen


class Rosling(SP):
    """`SP` for one product. Its `levels` are those that hold while no partner is late."""

    def __init__(self, setting: Setting) -> None:
        sold = int(setting.system.sells.sum())
        if sold > 1:
            raise ValueError(f"rosling is for one product and {sold} sell here; use sp or best-ibs")
        super().__init__(setting)
        (solution,) = self._solutions
        if not isinstance(solution, Serial):
            raise ValueError("demand is too large for rosling to tabulate; use sp or best-ibs")
        levels = np.zeros(len(setting.system.components), np.int64)
        solution.program.write_levels(solution.levels, levels)
        self.levels = frozen(levels)
