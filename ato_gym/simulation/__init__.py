"""The dynamics. Every environment and every score runs on one of these two simulators.

| module | holds |
|---|---|
| `state` | `State` and `Decision`: what a policy sees, and what it answers |
| `simulator` | what the two clocks share |
| `periodic`, `continuous` | the two clocks |
| `layout` | where each quantity stands in a simulator's table of units |
| `decisions`, `serving` | the compiled parts of a step that both clocks use |
| `streams`, `replay` | each copy's random numbers, and histories that take their place |
| `filtering` | recent demand, and the chances of a hidden regime |
| `phases` | a policy's own phases, on other demand than it was made for |
| `actions` | from an agent's numbers between −1 and 1 to units |
| `order_up_to`, `coordination` | the order-up-to rule, and levels that allow for late partners |
| `queueing` | serving customers in their order of arrival |
| `playing`, `opening` | starting a run of a policy, and making it forget that start |
| `rollouts` | a record of every step of a run |
| `slices` | a policy's orders in a grid of states |
| `branching` | the costs of several first decisions from one state |
"""

from ato_gym.model.system import System
from ato_gym.simulation.continuous.simulator import ContinuousSimulator
from ato_gym.simulation.periodic.simulator import PeriodicSimulator
from ato_gym.simulation.simulator import Simulator
from ato_gym.simulation.state import Decision, Policy, State
from ato_gym.validation import one_of

__all__ = ["Decision", "Policy", "Simulator", "State"]  # passed on from their modules

_CLOCKS: dict[str, type[Simulator]] = {
    "periodic": PeriodicSimulator,
    "continuous": ContinuousSimulator,
}


def simulator_for(review: str) -> type[Simulator]:
    """The simulator's class for the review "periodic" or "continuous"."""
    return _CLOCKS[check_review(review)]


def check_review(review: str) -> str:
    """`review`, if it names a clock."""
    return one_of("review", review, _CLOCKS)


def natural_review(system: System) -> str:
    """The clock for a user who names none."""
    return "periodic" if system.has_whole_lead_times else "continuous"
