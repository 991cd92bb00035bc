"""The dynamics. Every environment and every score runs on one of these two simulators."""

from ato_gym.model.system import System
from ato_gym.simulation.continuous.simulator import ContinuousSimulator
from ato_gym.simulation.periodic.simulator import PeriodicSimulator
from ato_gym.simulation.simulator import Simulator
from ato_gym.simulation.state import Decision, Policy, State
from ato_gym.validation import one_of

__all__ = [
    "Decision",
    "Policy",
    "Simulator",
    "State",
    "check_review",
    "natural_review",
    "simulator_for",
]

_CLOCKS: dict[str, type[Simulator]] = {
    "periodic": PeriodicSimulator,
    "continuous": ContinuousSimulator,
}


def simulator_for(review: str) -> type[Simulator]:
    return _CLOCKS[check_review(review)]


def check_review(review: str) -> str:
    return one_of("review", review, _CLOCKS)


def natural_review(system: System) -> str:
    """The clock for a user who names none."""
    return "periodic" if system.has_whole_lead_times else "continuous"
