"""The way in for PettingZoo, which loads only when it is called for."""

from typing import Any

from ato_gym.envs.parts.sources import Systems
from ato_gym.runtime.optional import require


def parallel_env(system: Systems = "w", *, credit: str = "neighbours", **arguments: Any) -> Any:
    """`ATO-Parts-v0` as a PettingZoo `ParallelEnv`, with an agent for each component.

    `envs.parts.parallel` describes it. Other arguments are those of the environment.
    """
    require("pettingzoo", "parallel_env", "multi-agent")
    from ato_gym.envs.parts.parallel import ParallelParts

    return ParallelParts(system, credit, **arguments)
