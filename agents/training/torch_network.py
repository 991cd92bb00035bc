"""The agent's network as a torch module."""

from collections.abc import Mapping
from typing import Any

import torch

from ato_gym.agents import network
from ato_gym.validation import Array


class Network(torch.nn.Module):
    """The weights of `agents.network` as parameters. `shape` is (items, inputs)."""

    def __init__(self, weights: Mapping[str, Array]) -> None:
        super().__init__()
        parameters = {
            name: torch.nn.Parameter(torch.tensor(values)) for name, values in weights.items()
        }
        self.weights = torch.nn.ParameterDict(parameters)
        self.shape = weights["gain"].shape

    def forward(self, signals: Any) -> Any:
        """Outputs (..., items) for the `signals` (..., items, inputs)."""
        return network.forward(self.weights, signals, torch)

    def from_observations(self, observations: Any) -> Any:
        """The outputs for flat observations, which begin with the signals."""
        return self(observations[:, : self.shape[0] * self.shape[1]].reshape(-1, *self.shape))

    def arrays(self) -> dict[str, Array]:
        """A copy of the weights, as an `Agent` holds them."""
        return {name: values.detach().numpy().copy() for name, values in self.weights.items()}


def descend(optimiser: Any, loss: Any, learning_rate: float) -> None:
    """One step of the optimiser down the gradient of `loss`."""
    optimiser.param_groups[0]["lr"] = learning_rate
    optimiser.zero_grad()
    loss.backward()
    optimiser.step()
