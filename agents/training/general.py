"""Training `general`: stochastic gradient descent on the relative cost, over many systems.

The network acts once for a system, so a play needs none of it. The engine of `baselines.tuning`
gives the cost's gradient in the rule's parameters, and torch carries that on to the weights.
"""

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import torch

from ato_gym.agents.general.weights import write_weights
from ato_gym.agents.training.threads import torch_threads
from ato_gym.baselines.rule import Setting
from ato_gym.baselines.tuning.engine import Engine
from ato_gym.baselines.tuning.general import network
from ato_gym.baselines.tuning.general.graph import Graph
from ato_gym.baselines.tuning.grid import grid_of
from ato_gym.baselines.tuning.levels import restrictions_of, tuned_rule
from ato_gym.envs.parts.newsvendors import newsvendors_of
from ato_gym.files.atomic import check_free
from ato_gym.model.system import System
from ato_gym.runtime import progress
from ato_gym.simulation.coordination import CoordinatedBaseStock, CoordinationParameters
from ato_gym.simulation.order_up_to import OrderUpToRule
from ato_gym.validation import Array

UPDATES = 10_000
_SYSTEMS_PER_UPDATE = 4
# The learning rate rises to this over the first updates, and then falls linearly to 0.
_LEARNING_RATE, _RISING_UPDATES = 2e-3, 200
_BETAS, _WEIGHT_DECAY = (0.9, 0.99), 0.02
# Gradients are far noisier on some systems than on others. Each is divided by its system's usual
# norm, which is at least the first number, and is smoothed by the second. It is then cut back to
# the third; cutting more would slight the rare shortages.
_LEAST_NORM, _MEMORY, _LARGEST_GRADIENT = 0.1, 0.7, 4.0
# A play has so many copies, and counts at least so many steps after so many for settling.
_COPIES, _COUNTED_STEPS, _SETTLING_STEPS = 8, 150, 10
# A system's cost under its base stocks is the mean of so many plays.
_PLAYS_FOR_THE_COST = 4
# The base stocks that the network learns on get this share of the usual descent.
_LEVEL_EFFORT = 0.25


class TrainingInstance:
    """A system to learn from, with base stocks to start at."""

    def __init__(self, system: System) -> None:
        setting = Setting(system, "periodic")
        start = OrderUpToRule.base_stocks(newsvendors_of(system).levels)
        levels = tuned_rule(setting._replace(effort=_LEVEL_EFFORT), start).levels
        self.graph, self._grid = Graph.of(setting, levels), grid_of(system, "periodic")
        self._tensors = Graph(*map(_as_tensor, self.graph))
        self._restrictions = restrictions_of(setting, start)
        beyond_leads = self._restrictions.longest_waits if self._restrictions else 0
        self._longest = int((self._grid.leads + beyond_leads).max())
        base_stocks = CoordinatedBaseStock.base_stocks(self.graph.safety)
        rng = np.random.default_rng(0)
        self._cost = np.mean([self.play(base_stocks, rng)[0] for _ in range(_PLAYS_FOR_THE_COST)])

    def play(
        self, rule: CoordinatedBaseStock, rng: np.random.Generator
    ) -> tuple[float, CoordinationParameters]:
        """The rule's cost on new customers, and the gradient of that in the rule's parameters."""
        first_counted = self._longest + _SETTLING_STEPS
        steps = first_counted + max(_COUNTED_STEPS, 2 * first_counted)
        engine = Engine(self._grid, steps, _COPIES, self._longest, first_counted)
        if self._restrictions is None:
            return engine.play(rule, self._grid.draw(rng, steps, _COPIES))
        return engine.play(rule, *self._restrictions.draw(rng, steps, _COPIES, rule.partners))

    def gradient(self, weights: Mapping[str, Any], rng: np.random.Generator) -> list[Any]:
        """The gradient in the weights of one play's cost, over the cost of the base stocks."""
        parameters: Any = network.parameters(weights, self._tensors, torch)
        values = CoordinationParameters(*(part.detach().double().numpy() for part in parameters))
        slopes = self.play(self.graph.rule(values), rng)[1]
        relative = [torch.tensor(slope / self._cost, dtype=torch.float32) for slope in slopes]
        return list(torch.autograd.grad(parameters, list(weights.values()), relative))


def train_general(systems: Iterable[System], out: Path, seed: int, updates: int = UPDATES) -> None:
    """Write the trained weights into the new folder `out`."""
    check_free(out)
    systems, instances = list(systems), list[TrainingInstance]()
    for system in systems:
        progress.report("tuning base stocks", len(instances) / len(systems))
        with progress.listening(None):
            instances.append(TrainingInstance(system))
    with torch_threads(one=True):
        write_weights(out, fit(instances, seed, updates))


def fit(instances: Sequence[TrainingInstance], seed: int, updates: int) -> dict[str, Array]:
    """The weights after so many `updates` of AdamW, each on a few of the `instances`."""
    rng = np.random.default_rng(seed)
    first = network.initial_weights(instances[0].graph, rng)
    weights = {name: torch.tensor(values, requires_grad=True) for name, values in first.items()}
    optimiser = torch.optim.AdamW(weights.values(), betas=_BETAS, weight_decay=_WEIGHT_DECAY)
    usual_norms: dict[int, float] = {}

    def scaled_gradient(number: int) -> list[Any]:
        gradient = instances[number].gradient(weights, rng)
        norm = float(torch.nn.utils.get_total_norm(gradient))
        usual = max(usual_norms.get(number, norm), _LEAST_NORM)
        usual_norms[number] = _MEMORY * usual + (1 - _MEMORY) * norm
        return [part / max(usual, norm / _LARGEST_GRADIENT) for part in gradient]

    for update in range(updates):
        progress.report("training", update / updates)
        chosen = rng.integers(len(instances), size=_SYSTEMS_PER_UPDATE)
        gradients = [scaled_gradient(number) for number in chosen.tolist()]
        for values, parts in zip(weights.values(), zip(*gradients, strict=True), strict=True):
            values.grad = torch.stack(parts).mean(0)
        share = min((1 + update) / _RISING_UPDATES, 1) * (1 - update / updates)
        optimiser.param_groups[0]["lr"] = _LEARNING_RATE * share
        optimiser.step()
    return {name: values.detach().numpy() for name, values in weights.items()}


def _as_tensor(value: Any) -> Any:
    if not isinstance(value, np.ndarray):
        return value
    return torch.tensor(value, dtype=torch.float32 if value.dtype.kind == "f" else None)
