"""`rollouts` under lost sales: first `gradients`, and then `rollouts` proper, on one network.

A lost sale is never made up, so an order acts for several lead times, and rollouts that long are
noisy. Gradients find the shape of the ordering policy much sooner. Rollouts then mend what whole
units change, and learn the serving.
"""

import numpy as np

from ato_gym.agents.agent import Agent
from ato_gym.agents.training.gradients import Gradients
from ato_gym.agents.training.rollouts import Rollouts, period_weights

# Gradients take this share of the run. It ends with a round, so their result gets a score.
_GRADIENTS_SHARE = 6 / 12
# A period that is differentiated takes about as long as so many of a rollout, and counts so.
_STEPS_PER_PERIOD = 3
# Each turn's learning rate falls linearly. Gradients start at this multiple of the recipe's.
_GRADIENTS_RATE = 2.0
# The noise of long rollouts would undo what gradients found. So beyond this many periods their rate
# falls with the square of their length, down to this share of the recipe's.
_SHORT_ROLLOUT, _LEAST_ROLLOUTS_RATE = 12, 0.1


class InTurn:
    """The `Trainer` of this module."""

    def __init__(self, agent: Agent, cost: float, rng: np.random.Generator) -> None:
        self._rollouts = Rollouts(agent, cost, rng, pull=0.0)
        self.network, self._rate = self._rollouts.network, agent.recipe.learning_rate or 0.0
        self._gradients = Gradients(agent, cost, rng, self.network)
        shortness = _SHORT_ROLLOUT / len(period_weights(agent.system, agent.arrays.reference))
        self._rollouts_rate = self._rate * float(np.clip(shortness**2, _LEAST_ROLLOUTS_RATE, 1))
        self.stateful = self._gradients.stateful | self._rollouts.stateful

    def advance(self, learning_rate: float, done: float) -> int:
        """One update by the learner whose turn it is."""
        if done < _GRADIENTS_SHARE:
            done /= _GRADIENTS_SHARE
            rate = _GRADIENTS_RATE * self._rate * (1 - done)
            return _STEPS_PER_PERIOD * self._gradients.advance(rate, done)
        done = (done - _GRADIENTS_SHARE) / (1 - _GRADIENTS_SHARE)
        return self._rollouts.advance(self._rollouts_rate * (1 - done), done)
