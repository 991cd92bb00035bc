"""The dynamics. Every environment and every score runs on one of these two simulators."""

from ato_gym.simulation.continuous import ContinuousSimulator
from ato_gym.simulation.periodic import PeriodicSimulator
from ato_gym.simulation.simulator import Simulator
from ato_gym.simulation.state import Decision, Policy, State
from ato_gym.validation import one_of

__all__ = ["Decision", "Policy", "Simulator", "State", "simulator_for"]

_CLOCKS: dict[str, type[Simulator]] = {
    "periodic": PeriodicSimulator,
    "continuous": ContinuousSimulator,
}


def simulator_for(review: str) -> type[Simulator]:
    return _CLOCKS[one_of("review", review, _CLOCKS)]
