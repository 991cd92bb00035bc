"""A simulator's steps as operations that torch can differentiate."""

from typing import Any

import numpy as np
import torch

from ato_gym.envs.parts.adjoint import Tape
from ato_gym.envs.parts.multi_system import MultiSystemSimulator


class TapedSimulator:
    """The steps of a simulator from its present state on, which counts as a constant.

    The state stays in the simulator, and its derivatives in a `Tape`. Each step hands the next
    an empty tensor, the *link*, which makes torch go back through them in order.
    """

    def __init__(self, simulator: MultiSystemSimulator) -> None:
        self._simulator, self._tape, self._link = simulator, Tape(simulator), torch.zeros(0)

    def step(self, moves: Any) -> tuple[Any, Any, Any]:
        """Play the simulator's `moves`. Gives components, products, and costs over their scales."""
        self._link, components, products, costs = _Step.apply(
            self._link, moves, self._simulator, self._tape
        )
        return components, products, costs


class _Step(torch.autograd.Function):
    @staticmethod
    def forward(
        context: Any, link: Any, moves: Any, simulator: MultiSystemSimulator, tape: Tape
    ) -> Any:
        context.set_materialize_grads(False)
        context.tape, context.step, context.scales = tape, len(tape), simulator.scales
        components, products = tape.step(moves.detach().double().numpy())
        context.shapes, context.dtype = (components.shape, products.shape), moves.dtype
        costs = simulator.rates.sum(axis=0) / simulator.scales
        return link.clone(), *map(torch.from_numpy, (components, products, costs))

    @staticmethod
    @torch.autograd.function.once_differentiable
    def backward(context: Any, *slopes: Any) -> Any:
        link, *of_outputs, of_costs = slopes
        if link is None:  # no later step came first
            context.tape.zero_adjoints()
        components, products = (
            np.zeros(shape, np.float32) if slope is None else slope.numpy()
            for slope, shape in zip(of_outputs, context.shapes, strict=True)
        )
        costs = (0.0 if of_costs is None else of_costs.numpy()) / context.scales
        moves = context.tape.backward(context.step, components, products, costs)
        return torch.zeros(0), torch.from_numpy(moves).to(context.dtype), None, None
