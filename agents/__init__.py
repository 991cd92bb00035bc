"""Learned policies: wrappers for any trainer, our own recipes, and saved agents.

Only `train`, `vec_env` and `Differentiable` need the extra `train`, and `parallel_env` the extra
`multi-agent`. Saved agents run on numpy alone.

| module | holds |
|---|---|
| `agent` | `Agent`: a trained policy |
| `network` | its network |
| `coordination`, `rationing` | the network's inputs and outputs, for ordering and for serving |
| `nested_lots` | lots that run out together |
| `whole_state` | a second network, which sees the whole state and corrects both |
| `general` | the graph network that sets the coordination rule of any system |
| `recipe`, `starts`, `training` | a training run's choices, its first agent, and the trainers |
| `storage`, `shipped` | saved agents, and those that ship |
| `sources`, `zips` | a policy from a name, a folder, a factory or a Stable-Baselines3 zip |
| `wrappers`, `translation` | wrappers that change what an action means, and their arithmetic |
| `order_sizes` | the sizes, actions and masks of `DiscreteOrders` |
| `vectors`, `sb3_wrapper` | the vector environment and those wrappers for Stable-Baselines3 |
| `multi_agent` | the environment for PettingZoo |
| `differentiable` | the environment whose costs torch can differentiate |
"""

from ato_gym.agents.agent import Agent
from ato_gym.agents.differentiable import Differentiable
from ato_gym.agents.multi_agent import parallel_env
from ato_gym.agents.recipe import Recipe
from ato_gym.agents.shipped import pretrained
from ato_gym.agents.storage import load, save
from ato_gym.agents.training import train
from ato_gym.agents.vectors import vec_env
from ato_gym.agents.wrappers import AllocationOnly, DiscreteOrders, OrderingOnly, OrderUpTo

__all__ = [
    "Agent",
    "AllocationOnly",
    "Differentiable",
    "DiscreteOrders",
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
