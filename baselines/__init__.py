"""The classical policies: any ordering rule with any allocation rule."""

from ato_gym.baselines.adapter import as_agent
from ato_gym.baselines.names import make
from ato_gym.baselines.rule import Baseline

__all__ = ["Baseline", "as_agent", "make"]
