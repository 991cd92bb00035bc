"""The multistage bound: the K+1-stage program (6)-(8) of Reiman and Wang (2012)."""

from contextlib import suppress

import numpy as np

from ato_gym.bounds.bound import Bound
from ato_gym.bounds.induction import Induction
from ato_gym.bounds.program import Program, blocks, check_cost_ratio
from ato_gym.bounds.sddp import Sddp
from ato_gym.bounds.serial import Serial
from ato_gym.derived import per_system
from ato_gym.files import SystemLike, as_system
from ato_gym.system import System
from ato_gym.usage import TooLarge
from ato_gym.validation import count

Solved = Serial | Induction | Sddp


def multistage(system: SystemLike, *, iterations: int | None = None, seed: int = 0) -> Bound:
    """The least cost at one instant, if each order could be chosen for that instant alone.

    `.method` says how it was found. `iterations` sets the effort where it has to be sampled.
    A system that is too large is refused with a `ValueError`.
    """
    parts = solutions(as_system(system), *effort(iterations, seed))
    methods = " and ".join(sorted({part.method for part in parts}, reverse=True))
    error = float(np.linalg.norm([part.error for part in parts]))
    return Bound(sum(part.value for part in parts), error, f"multistage, {methods}")


def effort(iterations: int | None, seed: int) -> tuple[int | None, int]:
    return None if iterations is None else count("iterations", iterations), count("seed", seed, 0)


@per_system
def solutions(system: System, iterations: int | None, seed: int) -> list[Solved]:
    """The solved program of each block of linked components."""
    check_cost_ratio(system)
    programs = [Program.of(system, components) for components in blocks(system)]
    linked = [program for program in programs if len(program.rows) > 1]
    for program in linked:
        Sddp.check(program)
    if len(linked) > 24:
        raise TooLarge(
            f"the multistage program takes up to 24 families of linked products, and this system "
            f"has {len(linked)}; use bounds.tightest for a bound, and best-ibs for a policy"
        )
    rounds = iterations or default_iterations(linked)
    return [
        exact or Sddp(program, rounds, np.random.default_rng([seed, 2, k]))
        for k, (program, exact) in enumerate(zip(programs, _exact_solutions(system), strict=True))
    ]


@per_system
def _exact_solutions(system: System) -> list[Serial | Induction | None]:
    """These are large and depend on no seed, so every seed shares them."""
    return [_exactly(Program.of(system, components)) for components in blocks(system)]


def default_iterations(programs: list[Program]) -> int:
    """What two cores do in about ten seconds."""
    return int(np.clip(4000 / max(1, sum(len(own.stages) for own in programs)), 60, 500))


def solve(program: Program, iterations: int, rng: np.random.Generator) -> Solved:
    return _exactly(program) or Sddp(program, iterations, rng)


def _exactly(program: Program) -> Serial | Induction | None:
    with suppress(TooLarge):
        return Serial(program) if len(program.rows) == 1 else Induction(program)
    return None
