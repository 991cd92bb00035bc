"""Lower bounds on the long-run cost of any policy, under periodic and continuous review alike."""

from ato_gym.bounds.bound import Bound
from ato_gym.bounds.common_lead_time import c_star
from ato_gym.bounds.ranking import tightest
from ato_gym.bounds.splitting import split
from ato_gym.bounds.stages import multistage

__all__ = ["Bound", "c_star", "multistage", "split", "tightest"]
