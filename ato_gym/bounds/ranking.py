"""The best bound that we can prove."""

from ato_gym.bounds import multi_stage, splitting, two_stage
from ato_gym.bounds.bound import Bound, Method, Sampling
from ato_gym.files import SystemLike, as_system
from ato_gym.system import System
from ato_gym.validation import TooLarge

# A method comes after the one that it relaxes.
METHODS: dict[str, Method] = {
    "multistage": multi_stage.METHOD,
    "split": splitting.METHOD,
    "c_star": two_stage.METHOD,
}


def tightest(system: SystemLike, *, iterations: int | None = None, seed: int = 0) -> Bound:
    """The best of all bounds that apply to the system, ranked by value less error.

    `iterations` is the effort for each sampled program; the default takes seconds. One seed and
    one effort give one answer, however fast the machine is.
    """
    system, sampling = as_system(system), Sampling.checked(iterations, seed)
    check_some_bound_applies(system)
    bounds: dict[str | None, Bound] = {}
    for name, method in METHODS.items():
        cannot_win = method.relaxes in bounds and bounds[method.relaxes].error == 0
        if not cannot_win and not method.obstacle(system):
            bounds[name] = method.compute(system, sampling)
    return max(bounds.values(), key=lambda bound: bound.value - bound.error)


def check_some_bound_applies(system: System) -> None:
    obstacles = [method.obstacle(system) for method in METHODS.values()]
    if all(obstacles):
        raise TooLarge(obstacles[-1])
