"""The way in for PettingZoo, which loads only when it is called for."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from ato_gym.envs.parts.sources import Systems
from ato_gym.runtime.optional import require

if TYPE_CHECKING:
    from ato_gym.envs.parts.parallel import ParallelParts


def parallel_env(
    system: Systems = "w", *, credit: str = "neighbours", **arguments: Any
) -> ParallelParts:
    """`ATO-Parts-v0` as a PettingZoo `ParallelEnv`, with an agent for each component.

    `credit` says whose costs make an agent's reward: those of its `neighbours`, its `own`, or the
    whole `team`'s. Other arguments are those of the environment. It needs the extra `multi-agent`.
    """
    require("pettingzoo", "parallel_env", "multi-agent")
    from ato_gym.envs.parts.parallel import ParallelParts

    return ParallelParts(system, credit, **arguments)
