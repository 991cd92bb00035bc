"""The way in for PettingZoo, which loads only when it is called for."""

from importlib.util import find_spec
from typing import Any

from ato_gym.parts.sources import Systems


def parallel_env(system: Systems = "w", *, credit: str = "neighbours", **arguments: Any) -> Any:
    """`ATO-Parts-v0` as a PettingZoo `ParallelEnv`, with an agent for each component.

    `parts.parallel` describes it. Other arguments are those of the environment.
    """
    if find_spec("pettingzoo") is None:
        raise ModuleNotFoundError(
            'parallel_env needs pettingzoo; install the extra with pip install ".[multi-agent]"',
            name="pettingzoo",
        )
    from ato_gym.parts.parallel import ParallelParts

    return ParallelParts(system, credit, **arguments)
