"""Tuning the allocation `reserve` together with an ordering rule.

Reserves shield the dear products, so less stock is needed. They also make it pay to cap orders:
steady deliveries shield the dear products too, and the cheap ones can wait for the rest.
"""

from collections.abc import Iterator
from typing import cast

import numpy as np

from ato_gym.baselines.allocation.reserve import Reserve, dearer_usage, littlewood_reserves
from ato_gym.baselines.joint_search import (
    Parameters,
    is_small,
    level_move,
    searched_jointly,
    table_moves,
)
from ato_gym.baselines.ordering.hold_backs import hold_back_moves
from ato_gym.baselines.ordering.moves import LEVELS, step_sizes, with_caps
from ato_gym.baselines.rule import Baseline, Rule, Setting
from ato_gym.baselines.selection import Contest
from ato_gym.model.suppliers import UNLIMITED
from ato_gym.model.system import System
from ato_gym.simulation.coordination import CoordinatedOrdering
from ato_gym.simulation.order_up_to import OrderUpToRule
from ato_gym.simulation.serving import COMPONENT, PRODUCT, QUANTITY, bom_lines
from ato_gym.validation import Array, nearest

# The search starts from no reserves, and from Littlewood's with these values of `caution`.
_CAUTIONS = (1.0, 4.0)
# A move changes a reserve by this share of the standard deviation of a period's dearer usage.
_STEP = 0.3
# Moves are tried for so many products, and for single lines if there are at most so many.
_MOST_PRODUCTS, _MOST_LINES = 20, 20
# The first caps that are tried, as for `with_caps`.
_FIRST_CAPS = ((1.0, 0), (2.0, 0))


def may_reserve(system: System) -> bool:
    """Whether two products that sell share a component."""
    return bool(dearer_usage(system).mean.any())


def tuned_reserves(setting: Setting, ordering: Rule) -> Reserve | None:
    """The reserves that suit the `ordering` as it is, or None if none is seen to pay."""
    system = setting.system
    if not may_reserve(system):
        return None
    first = [littlewood_reserves(system, caution) for caution in _CAUTIONS]
    starts = [Baseline(ordering, Reserve(setting, each)) for each in (0 * first[0], *first)]
    moves = [{"reserves": step} for step in _steps(system)] if is_small(setting) else []
    reserve = cast(Reserve, searched_jointly(setting, starts, moves).allocation)
    return reserve if reserve.by_line.any() else None


def retuned(setting: Setting, ordering: Rule, reserve: Reserve, *, may_cap: bool) -> Baseline:
    """The two rules, after a search of all their parameters together.

    With `may_cap`, caps are then tried on a small system. If they pay, the search goes on.
    """
    policy = _searched(setting, Baseline(ordering, reserve))
    if may_cap and is_small(setting):
        contest = Contest(setting, policy)
        for variant in _capped_variants(setting.system, policy):
            if contest.is_won_by(variant):
                return _searched(setting, variant)
    return policy


def _capped_variants(system: System, policy: Baseline) -> list[Baseline]:
    """With caps for the components that have reserves, and neither lots nor a cap so far."""
    ordering, rule = policy.ordering, OrderUpToRule.nearest_to(policy.ordering)
    has_lots = (rule.lot_sizes > 1) | (system.lots.least > 1)
    which = (
        cast(Reserve, policy.allocation).reserves.any(axis=1) & ~has_lots & (rule.caps >= UNLIMITED)
    )
    variants = with_caps(system, rule, which, _FIRST_CAPS) if which.any() else []
    if isinstance(ordering, CoordinatedOrdering):
        return [Baseline(ordering.around(each), policy.allocation) for each in variants]
    return [Baseline(each, policy.allocation) for each in variants]


def _searched(setting: Setting, start: Baseline) -> Baseline:
    system, ordering = setting.system, start.ordering
    level_steps = step_sizes(system, OrderUpToRule.nearest_to(ordering))[LEVELS]

    def reserve_moves() -> Iterator[Parameters]:
        for step in _steps(system):
            parts = np.isin(np.arange(len(level_steps)), bom_lines(system)[step > 0, COMPONENT])
            yield {"reserves": step}
            yield {"reserves": step} | level_move(ordering, level_steps * parts)
            yield {"reserves": step} | level_move(ordering, -level_steps * parts)

    moves = [table_moves(setting, ordering), reserve_moves()]
    if isinstance(ordering, CoordinatedOrdering):
        moves.append(hold_back_moves(setting, ordering))
    return searched_jointly(setting, [start], *moves)


def _steps(system: System) -> Iterator[Array]:
    """Steps of the reserves by line: where Littlewood has any, for each product, for each line."""
    lines, (mean, sd, odds) = bom_lines(system), dearer_usage(system)
    steps = np.maximum(nearest(_STEP * sd), 1) * (mean > 0)
    if (step := steps * (littlewood_reserves(system) > 0)).any():
        yield step
    # Those products come first that take most of what dearer ones would value more.
    taken = lines[:, QUANTITY] * system.demand.mean[lines[:, PRODUCT]]
    contested = system.holding_costs[lines[:, COMPONENT]] * np.minimum(taken, mean)
    stakes = np.bincount(lines[:, PRODUCT], contested * (1 - odds).clip(0))
    for product in np.argsort(-stakes, kind="stable")[:_MOST_PRODUCTS]:
        if (step := steps * (lines[:, PRODUCT] == product)).any():
            yield step
    if np.count_nonzero(steps) <= _MOST_LINES:
        yield from (steps * (np.arange(len(steps)) == line) for line in np.flatnonzero(steps))
