"""The best bound that we can prove."""

from contextlib import suppress

from ato_gym.bounds.bound import Bound
from ato_gym.bounds.common_lead_time import c_star
from ato_gym.bounds.splitting import split
from ato_gym.bounds.stages import effort, multistage
from ato_gym.derived import per_system
from ato_gym.files import SystemLike, as_system
from ato_gym.system import System
from ato_gym.usage import TooLarge


def tightest(system: SystemLike, *, iterations: int | None = None, seed: int = 0) -> Bound:
    """The best of `multistage`, `split` and `c_star`, ranked by value less error.

    `iterations` is the effort for each sampled program; the default takes seconds. One seed and
    one effort give one answer, however fast the machine is.
    """
    return _tightest(as_system(system), *effort(iterations, seed))


@per_system
def _tightest(system: System, iterations: int | None, seed: int) -> Bound:
    found = []
    with suppress(TooLarge):
        found.append(multistage(system, iterations=iterations, seed=seed))
        if found[0].error == 0:
            return found[0]  # The others relax the same program further.
    found += [split(system, iterations=iterations, seed=seed), c_star(system, seed=seed)]
    return max(found, key=lambda bound: bound.value - bound.error)
