"""The best bound that we can prove."""

from ato_gym.bounds import duality, itemwise, multi_stage, splitting, two_stage
from ato_gym.bounds.bound import Bound, Method, Sampling, qualified
from ato_gym.bounds.relaxations import waiting_system
from ato_gym.files import SystemLike, as_system
from ato_gym.runtime.derived import per_system
from ato_gym.system import System
from ato_gym.validation import TooLarge

# A method comes after the one that it relaxes. The first is the one that wins on large systems.
METHODS: dict[str, Method] = {
    "dual": duality.METHOD,
    "multistage": multi_stage.METHOD,
    "split": splitting.METHOD,
    "c_star": two_stage.METHOD,
}


def tightest(system: SystemLike, *, iterations: int | None = None, seed: int = 0) -> Bound:
    """The best of all bounds that apply to the system, ranked by value less error.

    By default, a method that has no prospect of winning is left out. With `iterations`, which is
    the effort for each sampled one, all are tried. One seed and one effort give one answer, however
    fast the machine is.
    """
    system, sampling = as_system(system), Sampling.checked(iterations, seed)
    check_some_bound_applies(system)
    return _with_features(system, sampling) if system.features else _best_method(system, sampling)


@per_system
def _with_features(system: System, sampling: Sampling) -> Bound:
    if "lost_sale_costs" in system.features:
        bound = tightest(waiting_system(system), **sampling._asdict())
        method = qualified(bound.method, "if lost customers waited")
        best = Bound(bound.value, bound.error, method)
    else:
        best = _best_method(system, sampling)
    return itemwise.strengthened(system, best)


def _best_method(system: System, sampling: Sampling) -> Bound:
    bounds: dict[str | None, Bound] = {}
    for name, method in METHODS.items():
        cannot_win = method.relaxes in bounds and bounds[method.relaxes].error == 0
        if cannot_win or method.obstacle(system):
            continue
        to_beat = max((bound.value for bound in bounds.values()), default=0.0)
        if sampling.iterations is not None or method.may_beat(system, to_beat):
            bounds[name] = method.compute(system, sampling)
    return max(bounds.values(), key=lambda bound: bound.value - bound.error)


def check_some_bound_applies(system: System) -> None:
    system = waiting_system(system) if "lost_sale_costs" in system.features else system
    obstacles = [method.obstacle(system) for method in METHODS.values()]
    if all(obstacles):
        raise TooLarge(obstacles[-1])
