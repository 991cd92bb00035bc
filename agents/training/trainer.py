"""What the training loop needs of an algorithm."""

from typing import Any, Protocol

from ato_gym.agents.training.torch_network import Network


class Trainer(Protocol):
    """Built from the agent to start from, its cost per period, and a random generator.

    `stateful` is what a checkpoint keeps: objects with `state_dict`, under names that never change.
    """

    network: Network
    stateful: dict[str, Any]

    def advance(self, learning_rate: float, done: float) -> int:
        """Learn a little, with this share of the run `done`. Gives the periods of all copies."""
