"""Learned policies: wrappers for any trainer, our own recipes, and saved agents.

Only `train` and `vec_env` need the extra `train`. Saved agents run on numpy alone.
"""

from ato_gym.agents.agent import Agent
from ato_gym.agents.recipe import Recipe
from ato_gym.agents.storage import load, pretrained, save
from ato_gym.agents.training import train
from ato_gym.agents.vectors import vec_env
from ato_gym.agents.wrappers import AllocationOnly, OrderingOnly, OrderUpTo

__all__ = [
    "Agent",
    "AllocationOnly",
    "OrderUpTo",
    "OrderingOnly",
    "Recipe",
    "load",
    "pretrained",
    "save",
    "train",
    "vec_env",
]
