"""A warm start: fit the network to a baseline's orders."""

from typing import NamedTuple

import numpy as np
import torch

from ato_gym.agents.agent import Agent
from ato_gym.agents.training.torch_network import Network, descend
from ato_gym.baselines.names import make_baseline
from ato_gym.evaluation.run import TUNING_SEED
from ato_gym.evaluation.sizing import usual_opening
from ato_gym.runtime import progress
from ato_gym.simulation.playing import after_losses, start
from ato_gym.validation import Array

# The teacher is watched for so many steps, and the network then gets so many updates.
_STEPS, _UPDATES = 200, 2000
# A step and a batch have about this many decisions on components, within these limits on rows.
_DECISIONS, _COPIES, _BATCH_SIZES = 4096, (4, 256), (16, 1024)
# The learning rate falls linearly to 0.
_LEARNING_RATE = 0.03
# The loss is √(error² + this): absolute for large errors, and smooth near 0.
_SMOOTHING = 0.01


class _Examples(NamedTuple):
    """What the agent would have seen, the action that gives the teacher's position, and whether
    the teacher ordered."""

    signals: Array
    actions: Array
    ordered: Array


def imitate(agent: Agent, name: str, rng: np.random.Generator) -> Agent:
    """The agent with its network fitted to the orders of the baseline `name`, the teacher.

    Where the teacher orders nothing, its level is only known to be at most the position.
    """
    signals, actions, ordered = map(torch.tensor, _examples(agent, name, rng))
    network = Network(agent.arrays.weights)
    optimiser = torch.optim.Adam(network.parameters())
    size = int(np.clip(_DECISIONS / actions.shape[1], *_BATCH_SIZES))
    for update in range(_UPDATES):
        progress.report(f"imitating {name}", update / _UPDATES)
        batch = rng.integers(len(actions), size=size)
        excess = network(signals[batch]) - actions[batch]
        error = torch.where(ordered[batch], excess, excess.clip(0, None))
        loss = (error.square() + _SMOOTHING).sqrt().mean()
        descend(optimiser, loss, _LEARNING_RATE * (1 - update / _UPDATES))
    return agent.with_weights(network.arrays())


def _examples(agent: Agent, name: str, rng: np.random.Generator) -> _Examples:
    system, review, coordination = agent.system, agent.recipe.review, agent.arrays.coordination
    teacher = make_baseline(name, system, review=review)
    copies = int(np.clip(_DECISIONS / len(system.components), *_COPIES))
    seed = TUNING_SEED + int(rng.integers(2**30))
    opening = usual_opening(system, review, copies, seed)
    simulator, driver = start(system, teacher, review, copies, seed, opening=opening)
    spread = np.maximum(coordination.spread, 0.5)  # it is 0 for a component that is not in use
    leaders = coordination.leaders
    steps: list[_Examples] = []
    while len(steps) < _STEPS:
        state = simulator.state()
        driver.act(simulator)
        if state.time.min() >= opening.periods + 2 * system.lead_times.max():
            order = simulator.ordered.T
            position = after_losses(state, simulator.served.T).position + order
            if agent.arrays.offsets is not None:
                position = position - state.in_phase(agent.arrays.offsets)
            actions = ((position - coordination.levels) / spread).astype(np.float32)
            columns = (
                coordination.projections.signals(state),
                actions[:, leaders],
                order[:, leaders] > 0,
            )
            steps.append(_Examples(*(column[state.may_order] for column in columns)))
        simulator.step()
    return _Examples(*map(np.concatenate, zip(*steps, strict=True)))
