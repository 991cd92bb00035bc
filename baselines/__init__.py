"""The classical policies: any ordering rule with any allocation rule."""

from ato_gym.baselines.adapter import as_agent
from ato_gym.baselines.combination import Baseline, make

__all__ = ["Baseline", "as_agent", "make"]
