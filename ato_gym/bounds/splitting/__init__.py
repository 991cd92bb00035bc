"""The split bound: share out the backlog costs, and let each share be managed on its own.

Divide the components into sets, and give each set its own backlog costs, so that these add up to at
most b. The cost of any policy is then at least the sum of what it costs in each set. Each set is an
assemble-to-order system of its own, which costs at least its multistage bound.

`shares` does this with one set for each distinct row of A. Here, a few groups of costly rows are
then joined into one set each, which pools their shares and can only raise the bound.

| module | holds |
|---|---|
| `shares` | the best shares of the backlog costs, with one set for each row |
| `lost_sales` | the same sets where customers leave, with shares of the lost-sale costs |
"""

from contextlib import suppress

import numpy as np

from ato_gym.bounds import multi_stage
from ato_gym.bounds.bound import Bound, Method, Sampling
from ato_gym.bounds.digits import cost_ratio_obstacle
from ato_gym.bounds.multi_stage import solve_exactly
from ato_gym.bounds.multi_stage.sddp import Sddp
from ato_gym.bounds.program import Program
from ato_gym.bounds.splitting.shares import Shares, best_shares
from ato_gym.model.features import SUPPLIERS_TERMS
from ato_gym.model.system import System
from ato_gym.runtime import effort
from ato_gym.store import stored
from ato_gym.validation import TooLarge

# At most so many groups of so many rows, chosen among so many of the costliest.
_GROUPS, _ROWS_PER_GROUP, _CANDIDATES = 3, 6, 200
# A group is not worth solving if its rows hold less than this share of the bound.
_LEAST_SHARE = 0.05
# A gain below this share of the bound is rounding.
_LEAST_GAIN = 1e-9
# Among up to so many rows, the groups hold most of the system. Among more, or where the multistage
# bound has joined all rows already, they seldom add more than this share.
_FEW_ROWS, _USUAL_GAIN = 30, 0.1
# Tells this module's random numbers from those of other methods under the same seed.
_STREAM = 3


def by_rows(system: System) -> Bound:
    """The split bound with one set for each distinct row and no groups. It is exact and quick."""
    shares = best_shares(system)
    return Bound(float(shares.values.sum()), 0.0, "split by rows, exact", shares.levels)


@stored
def _with_groups(system: System, sampling: Sampling) -> Bound:
    shares = best_shares(system)
    groups = _groups(shares)
    programs = _programs(system, shares, groups)
    # Half the effort of the multistage bound, of which this is only a part.
    stages = sum(len(program.stages) for program in programs)
    iterations = sampling.iterations or effort.sddp_iterations(stages) // 2
    value, errors = float(shares.values.sum()), []
    for k, (group, program) in enumerate(zip(groups, programs, strict=True)):
        with suppress(TooLarge):
            rng = np.random.default_rng([sampling.seed, _STREAM, k])
            solved = solve_exactly(program) or Sddp(program, iterations, rng)
            # The group's bound takes the place of its rows', if it is clearly higher.
            gain = float(solved.value - shares.values[group].sum())
            if gain > solved.error + _LEAST_GAIN * value:
                value += gain
                errors.append(solved.error)
    if not errors:
        return by_rows(system)
    method = f"split by rows and groups, {'sampled' if any(errors) else 'exact'}"
    return Bound(value, float(np.linalg.norm(errors)), method, shares.levels)


def _groups(shares: Shares) -> list[list[int]]:
    """A few sets of costly rows that share products, and so gain from being solved together."""
    candidates = np.argsort(-shares.values, kind="stable")[:_CANDIDATES].tolist()
    groups: list[list[int]] = []
    while candidates and len(groups) < _GROUPS:
        group = [candidates.pop(0)]
        while len(group) < _ROWS_PER_GROUP:
            products = shares.rows[group].any(axis=0)
            linked = next((row for row in candidates if shares.rows[row, products].any()), None)
            if linked is None:
                break
            group.append(linked)
            candidates.remove(linked)
        if len(group) > 1 and shares.values[group].sum() > _LEAST_SHARE * shares.values.sum():
            groups.append(group)
    return groups


def _programs(system: System, shares: Shares, groups: list[list[int]]) -> list[Program]:
    """A group's backlog costs are its rows' shares, and what of b nobody has been given yet."""
    unspent, programs = np.maximum(system.backlog_costs - shares.beta @ shares.rows, 0), []
    for group in groups:
        products = shares.rows[group].any(axis=0)
        backlog_costs = shares.beta[group] @ shares.rows[group] + unspent * products
        unspent = unspent * ~products
        components = np.concatenate([shares.components[row] for row in group])
        programs.append(Program.of(system, components, backlog_costs=backlog_costs))
    return programs


def _may_beat(system: System, value: float) -> bool:
    if multi_stage.loses_to_dual(system):
        return by_rows(system).value >= value
    if len(best_shares(system).rows) <= _FEW_ROWS and multi_stage.METHOD.refusal(system):
        return True
    return (1 + _USUAL_GAIN) * by_rows(system).value >= value


METHOD = Method(_with_groups, cost_ratio_obstacle, "multistage", _may_beat, SUPPLIERS_TERMS)
