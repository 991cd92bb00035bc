"""A local search over all of a baseline's parameters at once.

Levels, lots, caps, hold-backs and reserves each shift what is best for the others. Here they are
named arrays, and a *move* is a change to some of them:

| name | shape | holds |
|---|---|---|
| `table` | (3 + 2·phases, n) | the levels, lot sizes, caps and offsets, as in `ordering.moves` |
| `slopes`, `knees` | (kits, partners) | the hold-backs of a `CoordinatedOrdering` |
| `least_lots` | (n,) | its least lots |
| `fractions` | (kits,) | what rounding took from its kits' levels; no move changes them |
| `reserves` | (lines,) | those of a `Reserve`, by line of the bill of materials |

Any other rule has no parameters, and stays as it is.
"""

from collections.abc import Iterable, Iterator, Sequence
from itertools import islice, zip_longest

import numpy as np

from ato_gym.baselines.allocation.reserve import Reserve
from ato_gym.baselines.ordering.moves import (
    LEVELS,
    allowed,
    moves_in,
    rows_to_search,
    rule_in,
    search_table,
)
from ato_gym.baselines.rule import Baseline, Rule, Setting
from ato_gym.baselines.search import affordable_candidates, local_search
from ato_gym.baselines.tuning.grid import grid_of
from ato_gym.runtime import effort
from ato_gym.simulation.coordination import CoordinatedOrdering, CoordinationParameters
from ato_gym.simulation.order_up_to import OrderUpToRule
from ato_gym.validation import Array, nearest

Parameters = dict[str, Array]

# With more kits than this the moves far outnumber the candidates that a budget affords, and each
# is too small a share of the cost to show. A search then scores the fewest candidates.
_FEW_KITS = 8
# A move is taken if it saves this share of the interval. With many parameters, savings that are
# each too small to be sure of add up, and a contest on other customers judges their sum.
MARGIN = 0.5


def is_small(setting: Setting) -> bool:
    """Whether a search can afford to move the parameters one by one."""
    return len(grid_of(setting.system, setting.review).kits) <= _FEW_KITS


def searched_jointly(
    setting: Setting, starts: Sequence[Baseline], *kinds_of_moves: Iterable[Parameters]
) -> Baseline:
    """The best of `starts`, improved by moves up and down. The starts differ in parameters alone.

    The kinds of moves take turns. Each should have its broadest moves first, since a large system
    affords only a few.
    """
    like = _parameters_of(setting, starts[0])
    budget = setting.effort * effort.FEATURE_SEARCH * is_small(setting)
    ends = np.cumsum([values.size for values in like.values()])

    def flat(parameters: Parameters) -> Array:
        parts = (np.broadcast_to(parameters.get(name, 0.0), like[name].shape) for name in like)
        return np.concatenate([part.ravel() for part in parts], dtype=float)

    def policy_with(vector: Array) -> Baseline:
        parts = zip(like, np.split(vector, ends[:-1]), strict=True)
        parameters = {name: part.reshape(like[name].shape) for name, part in parts}
        return _with_parameters(setting, starts[0], parameters)

    in_turns = (move for turn in zip_longest(*kinds_of_moves) for move in turn if move)
    directions = islice(in_turns, affordable_candidates(setting, budget))
    moves = [sign * flat(move) for move in directions for sign in (1, -1)]
    first = [flat(_parameters_of(setting, start)) for start in starts]
    return policy_with(local_search(setting, policy_with, first, moves, budget, margin=MARGIN))


def table_moves(setting: Setting, rule: Rule) -> Iterator[Parameters]:
    """The moves of an order-up-to rule's levels, and of the lot sizes and caps that it has."""
    independent = OrderUpToRule.nearest_to(rule)
    both_ways = moves_in(setting.system, independent, rows_to_search(independent))
    return ({"table": move} for move in both_ways[::2])


def level_move(rule: Rule, steps: Array, rows: Sequence[int] = (LEVELS,)) -> Parameters:
    """The move by `steps` (n,) in these `rows` of the rule's table."""
    table = np.zeros(search_table(OrderUpToRule.nearest_to(rule)).shape)
    table[list(rows)] = steps
    return {"table": table}


def _parameters_of(setting: Setting, policy: Baseline) -> Parameters:
    ordering, parameters = policy.ordering, {}
    if isinstance(ordering, OrderUpToRule | CoordinatedOrdering):
        parameters["table"] = search_table(OrderUpToRule.nearest_to(ordering))
    if isinstance(ordering, CoordinatedOrdering):
        safety, parameters["slopes"], parameters["knees"] = ordering.by_kit.parameters
        parameters["fractions"] = safety - _whole_safety(setting, ordering.levels)
        parameters["least_lots"] = ordering.least_lots
    if isinstance(policy.allocation, Reserve):
        parameters["reserves"] = policy.allocation.by_line
    return parameters


def _with_parameters(setting: Setting, like: Baseline, parameters: Parameters) -> Baseline:
    system, ordering, allocation = setting.system, like.ordering, like.allocation
    if "table" in parameters:
        independent = allowed(system, rule_in(nearest(parameters["table"])))
        ordering = independent
    if isinstance(like.ordering, CoordinatedOrdering):
        safety = _whole_safety(setting, independent.levels) + parameters["fractions"]
        slopes, knees = parameters["slopes"].clip(0), parameters["knees"]
        rule = like.ordering.by_kit._replace(
            parameters=CoordinationParameters(safety, slopes, knees)
        )
        kits = grid_of(system, setting.review).kits
        ordering = CoordinatedOrdering(system, kits, rule, independent, parameters["least_lots"])
    if "reserves" in parameters:
        allocation = Reserve(setting, parameters["reserves"])
    return Baseline(ordering, allocation)


def _whole_safety(setting: Setting, levels: Array) -> Array:
    """Each kit's safety stock, if it has the level of its first component."""
    kits = grid_of(setting.system, setting.review).kits
    return levels[kits.leaders] // kits.scale[kits.first_members] - kits.window_usage
