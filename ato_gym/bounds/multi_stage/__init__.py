"""The multistage bound: the K+1-stage program (6)-(8) of Reiman and Wang (2012).

Fix an instant t. Component j's balance Q_j(t) is its usage over (t − L_j, t], less its position at
t − L_j, which was chosen when only earlier demand was known. Let those positions be chosen freely,
longest lead time first, to minimise E[φ(Q) − h·Q] at t alone. Every policy makes one such choice,
so it costs at least that minimum at every t.

Each family of linked components is solved by the first method that can: `Serial` for one row,
`Induction` for a few, and otherwise `Sddp`.

| module | holds |
|---|---|
| `induction` | backward induction over whole levels, which is exact |
| `sddp` | stochastic dual dynamic programming over real levels, which samples |
| `cuts` | one stage of SDDP, as a small LP |
"""

from contextlib import suppress
from typing import Protocol

import numpy as np

from ato_gym.bounds.bound import Bound, Method, Sampling
from ato_gym.bounds.digits import cost_ratio_obstacle
from ato_gym.bounds.multi_stage import sddp
from ato_gym.bounds.multi_stage.induction import Induction
from ato_gym.bounds.program import Program
from ato_gym.bounds.serial import Serial
from ato_gym.model.features import SUPPLIERS_TERMS
from ato_gym.model.kits import families
from ato_gym.model.system import System
from ato_gym.runtime import effort
from ato_gym.runtime.derived import per_system
from ato_gym.store import stored
from ato_gym.validation import Array, TooLarge

# Each family with several rows is a program of its own to solve, so their number is limited.
_MAX_FAMILIES = 24
# With Aᵀh at most this share of c and at least so many linked kits, SDDP lost to the dual bound on
# each of 12 random systems, by 0.1% to 6%, and on every real chain.
_ROOMY, _MANY_KITS = 0.1, 7
_REMEDY = "use bounds.tightest for a bound, and best-ibs for a policy"
# Tells this module's random numbers from those of other methods under the same seed.
_STREAM = 2


class Solution(Protocol):
    """A solved program: its least cost with a 95% half-width, and its policy."""

    program: Program
    value: float
    error: float
    method: str

    def decide(self, stage: int, balances: Array) -> Array:
        """The projected balances (k, rows) to order up to, given those of longer lead times.

        A row that has no kit with a longer lead time is given as −∞.
        """


@per_system
def solutions(system: System, sampling: Sampling) -> tuple[Solution, ...]:
    """The solved program of each family."""
    METHOD.check(system)
    programs = _programs(system)
    stages = sum(len(program.stages) for program in programs if len(program.rows) > 1)
    iterations = sampling.iterations or effort.sddp_iterations(stages)
    return tuple(
        exact or sddp.Sddp(program, iterations, np.random.default_rng([sampling.seed, _STREAM, k]))
        for k, (program, exact) in enumerate(zip(programs, _exact_solutions(system), strict=True))
    )


@per_system
def _exact_solutions(system: System) -> tuple[Solution | None, ...]:
    """By family, with None where it has to be sampled. All seeds share these."""
    return tuple(map(solve_exactly, _programs(system)))


@stored
def is_exact(system: System) -> bool:
    """Whether the method applies, and samples nothing."""
    return not METHOD.refusal(system) and all(_exact_solutions(system))


def solve_exactly(program: Program) -> Solution | None:
    """By the serial recursion or by induction; or None if the program is too large for that."""
    with suppress(TooLarge):
        return Serial(program) if len(program.rows) == 1 else Induction(program)
    return None


@per_system
def _programs(system: System) -> tuple[Program, ...]:
    return tuple(Program.of(system, components) for components in families(system))


@stored
def _obstacle(system: System) -> str:
    if reason := cost_ratio_obstacle(system):
        return reason
    linked = [program for program in _programs(system) if len(program.rows) > 1]
    for program in linked:
        if reason := sddp.obstacle(program):
            return f"{reason}; {_REMEDY}"
    if len(linked) > _MAX_FAMILIES:
        return (
            f"the multistage program takes up to {_MAX_FAMILIES} families of linked products, and "
            f"this system has {len(linked)}; {_REMEDY}"
        )
    # One row needs no SDDP, unless its usage is too wide to tabulate.
    for program in (program for program in _programs(system) if len(program.rows) == 1):
        if (reason := sddp.obstacle(program)) and solve_exactly(program) is None:
            return f"{reason}; {_REMEDY}"
    return ""


@stored
def _bound(system: System, sampling: Sampling) -> Bound:
    solved = solutions(system, sampling)
    methods = " and ".join(sorted({family.method for family in solved}, reverse=True))
    error = float(np.linalg.norm([family.error for family in solved]))
    return Bound(sum(family.value for family in solved), error, f"multistage, {methods}")


def loses_to_dual(system: System) -> bool:
    """Whether the dual bound is known to do better than SDDP.

    The dual's greedy prices are near the best where kits seldom compete for a product's budget.
    Where they do compete, SDDP can be a sixth higher.
    """
    crowding = (system.holding_costs @ system.bom)[system.sells] / system.unit_costs[system.sells]
    return crowding.max() <= _ROOMY and max(map(len, _programs(system))) >= _MANY_KITS


def _may_beat(system: System, value: float) -> bool:
    return not value or is_exact(system) or not loses_to_dual(system)


METHOD = Method(_bound, _obstacle, may_beat=_may_beat, handles=SUPPLIERS_TERMS)
