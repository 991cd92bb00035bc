"""A warm start: fit the network to a baseline's orders."""

import numpy as np
import torch

from ato_gym import baselines, progress
from ato_gym.agents.agent import Agent
from ato_gym.agents.training.module import Network
from ato_gym.baselines.ordering.best_ibs import TUNING_SEED
from ato_gym.evaluation.drivers import start
from ato_gym.validation import Array

_UPDATES = 2000


def imitate(agent: Agent, name: str, rng: np.random.Generator) -> Agent:
    """Where the teacher orders nothing, its level is only known to be at most the position."""
    signals, targets, ordered = map(torch.tensor, _lessons(agent, name, rng))
    network = Network(agent._weights)
    optimiser = torch.optim.Adam(network.parameters())
    size = int(np.clip(4096 / targets.shape[1], 16, 1024))
    for update in range(_UPDATES):
        progress.report(f"imitating {name}", update / _UPDATES)
        batch = rng.integers(len(targets), size=size)
        excess = network(signals[batch]) - targets[batch]
        optimiser.param_groups[0]["lr"] = 0.03 * (1 - update / _UPDATES)
        optimiser.zero_grad()
        error = torch.where(ordered[batch], excess, excess.clip(0, None))
        (error.square() + 0.01).sqrt().mean().backward()
        optimiser.step()
    return agent._with(network.arrays())


def _lessons(agent: Agent, name: str, rng: np.random.Generator) -> list[Array]:
    system, review, outlook = agent.system, agent.recipe.review, agent._outlook
    teacher = baselines.make(name, system, review=review)
    copies = int(np.clip(4096 / len(system.components), 4, 256))
    seed = TUNING_SEED + int(rng.integers(2**30))
    simulator, driver = start(system, teacher, review, copies, seed)
    rows: list[tuple[Array, ...]] = []
    while len(rows) < 200:
        state = simulator.state()
        driver.act(simulator)
        if state.time.min() >= 2 * system.lead_times.max():
            order, heeded = simulator.ordered.T, state.may_order
            offsets = (state.position + order - outlook.levels) / np.maximum(outlook.spread, 0.5)
            lesson = outlook.signals(state), offsets.astype(np.float32), order > 0
            rows.append(tuple(part[heeded] for part in lesson))
        simulator.step()
    return [np.concatenate(column) for column in zip(*rows, strict=True)]
