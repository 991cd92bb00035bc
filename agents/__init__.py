"""Learned policies: wrappers for any trainer, our own recipes, and saved agents.

Only `train`, `vec_env` and `Differentiable` need the extra `train`, and `parallel_env` the extra
`multi-agent`. Saved agents run on numpy alone.
"""

from ato_gym.agents.agent import Agent
from ato_gym.agents.differentiable import Differentiable
from ato_gym.agents.multi_agent import parallel_env
from ato_gym.agents.recipe import Recipe
from ato_gym.agents.shipped import pretrained
from ato_gym.agents.storage import load, save
from ato_gym.agents.training import train
from ato_gym.agents.vectors import vec_env
from ato_gym.agents.wrappers import AllocationOnly, OrderingOnly, OrderUpTo

__all__ = [
    "Agent",
    "AllocationOnly",
    "Differentiable",
    "OrderUpTo",
    "OrderingOnly",
    "Recipe",
    "load",
    "parallel_env",
    "pretrained",
    "save",
    "train",
    "vec_env",
]
