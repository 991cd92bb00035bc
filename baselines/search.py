"""Local search over order-up-to levels, by simulation on common random numbers."""

from collections.abc import Callable, Iterator

import numpy as np

from ato_gym.baselines.rule import Setting
from ato_gym.evaluation import sizing
from ato_gym.evaluation.experiment import tuning_score
from ato_gym.evaluation.run import TUNING_SEED
from ato_gym.evaluation.score import Score
from ato_gym.model.kits import Kits
from ato_gym.model.system import System
from ato_gym.runtime import progress
from ato_gym.simulation import Policy
from ato_gym.validation import Array, nearest

# A move changes a level by this share of σ√L, and at least a unit.
_STEP = 0.12
# Moves are tried for so many of the costliest kits, and so many products.
_MOST_KITS, _MOST_PRODUCTS = 40, 20
# However large the system, this many candidates are scored.
_LEAST_CANDIDATES = 6


def improve_levels(
    setting: Setting, policy_with: Callable[[Array], Policy], starts: list[Array], budget: float
) -> Array:
    """`local_search` over base stocks. Wrappers' levels rest on it, so its result must stay."""
    return local_search(setting, policy_with, starts, _moves(setting.system), budget, plain=True)


def local_search(
    setting: Setting,
    policy_with: Callable[[Array], Policy],
    starts: list[Array],
    moves: list[Array],
    budget: float,
    *,
    plain: bool = False,
    margin: float = 1.0,
) -> Array:
    """The best of `starts`, improved by one move after another until none helps.

    A candidate is taken only if it is cheaper on the same customers, by `margin` times the
    interval. A move that helped is tried again. The search also ends when it has spent the `budget`
    of effort.

    With `plain`, the scores use no control variates.
    """
    system = setting.system
    run = sizing.first_run(system, setting.review, TUNING_SEED + setting.seed)
    most_candidates = affordable_candidates(setting, budget)

    def score(levels: Array) -> Score:
        return tuning_score(system, policy_with(levels), run, plain=plain)

    levels, *other_starts = starts
    best = score(levels)
    tried, turn, moves_without_gain = {levels.tobytes()}, 0, 0
    while len(tried) < most_candidates and (other_starts or moves_without_gain < len(moves)):
        progress.report("searching levels", len(tried) / most_candidates)
        is_move = not other_starts
        candidate = levels + moves[turn % len(moves)] if is_move else other_starts.pop(0)
        if candidate.tobytes() not in tried:
            tried.add(candidate.tobytes())
            challenger = score(candidate)
            change = challenger.minus(best)
            if change.value + margin * change.error < 0:
                levels, best, moves_without_gain = candidate, challenger, 0
                continue
        if is_move:
            turn, moves_without_gain = turn + 1, moves_without_gain + 1
    return levels


def affordable_candidates(setting: Setting, budget: float) -> int:
    """How many a search scores. Its `budget` counts double under the dearer continuous review."""
    run = sizing.first_run(setting.system, setting.review, TUNING_SEED + setting.seed)
    budget *= 2 if setting.review == "continuous" else 1
    return max(_LEAST_CANDIDATES, int(budget / sizing.effort_of(setting.system, run)))


def _moves(system: System) -> list[Array]:
    """Steps up and down: all levels at once, each kit of components, each product's components."""
    used = system.components_in_use
    step = np.maximum(nearest(_STEP * system.lead_time_sd), 1) * (system.mean_usage > 0)
    kit_of = Kits.of(system, used).kit
    stakes = np.bincount(kit_of, (system.holding_costs * system.lead_time_sd)[used])

    def directions() -> Iterator[Array]:
        yield step
        for kit in np.argsort(-stakes, kind="stable")[:_MOST_KITS]:
            yield step * np.isin(np.arange(len(step)), used[kit_of == kit])
        for column in system.bom.T[system.sells][:_MOST_PRODUCTS]:
            yield column * max(1, int((step[column > 0] / column[column > 0]).min()))

    return [sign * direction for direction in directions() for sign in (1, -1)]
