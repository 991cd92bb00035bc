"""The best independent base stocks that a search by simulation finds."""

from collections.abc import Callable, Iterator

import numpy as np

from ato_gym import progress
from ato_gym.baselines.allocation import allocation_rule
from ato_gym.baselines.ordering.base_stock import BaseStock
from ato_gym.baselines.ordering.iss import iss
from ato_gym.baselines.rule import Baseline, Setting
from ato_gym.bounds.base_stocks import best_levels
from ato_gym.bounds.program import Program
from ato_gym.bounds.splitting import by_rows
from ato_gym.derived import per_system
from ato_gym.evaluation import Score, sizing
from ato_gym.evaluation.scoring import score_of
from ato_gym.simulation import Policy
from ato_gym.simulation.state import check_slots
from ato_gym.system import System
from ato_gym.validation import Array, nearest

# Far from the seeds that anyone reports.
TUNING_SEED = 2**40
_WORK = 4e9


def best_ibs(setting: Setting) -> BaseStock:
    if isinstance(setting.allocation, str):
        return BaseStock(setting.system, _search_once(*setting))  # type: ignore[arg-type]
    return BaseStock(setting.system, _search(setting))


@per_system
def _search_once(system: System, review: str, allocation: str, seed: int) -> Array:
    return _search(Setting(system, review, allocation, seed))


def _search(setting: Setting) -> Array:
    system = setting.system
    if setting.review == "periodic":
        check_slots(system)
    minimiser = best_levels(system)
    levels = nearest(minimiser.levels)
    if (system.demand.mean > 0).sum() == 1 and not minimiser.error:
        return levels  # With one product every allocation is perfect.
    allocation = allocation_rule(setting.allocation, system)
    starts = [levels, iss(setting).levels, nearest(by_rows(system).levels)]
    return improve(setting, lambda own: Baseline(BaseStock(system, own), allocation), starts)


def improve(
    setting: Setting, policy: Callable[[Array], Policy], starts: list[Array], work: float = _WORK
) -> Array:
    """Search over the levels of `policy`, for about `work` ns, from the best of `starts`.

    A candidate is taken only if it is cheaper on the same customers, beyond the interval.
    """
    system, seed = setting.system, TUNING_SEED + setting.seed
    run = sizing.first_run(system, setting.review, None, None, None, seed, None)
    budget = max(
        6, int(work * (1 + (setting.review == "continuous")) / sizing.cost_of(system, run))
    )

    def score(levels: Array) -> Score:
        with progress.listening(None):
            return score_of(system, policy(levels), run)

    levels, *queue = starts
    best, moves = score(levels), _moves(system)
    tried, turn, since_gain = {levels.tobytes()}, 0, 0
    while len(tried) < budget and (queue or since_gain < len(moves)):
        progress.report("searching levels", len(tried) / budget)
        is_move = not queue
        candidate = levels + moves[turn % len(moves)] if is_move else queue.pop(0)
        if candidate.tobytes() not in tried:
            tried.add(candidate.tobytes())
            own = score(candidate)
            change = own.minus(best)
            if change.value + change.error < 0:
                levels, best, since_gain = candidate, own, 0
                continue
        turn, since_gain = turn + is_move, since_gain + is_move
    return levels


def _moves(system: System) -> list[Array]:
    """Steps up and down: all levels at once, each kit of components, each product's components."""
    used = system._usage > 0
    spread = system._usage_sd * np.sqrt(system.lead_times)
    step = np.maximum(nearest(0.12 * spread), 1) * used
    kits = Program.of(system, np.flatnonzero(used))
    weights = np.bincount(kits.kit, (system.holding_costs * spread)[used])

    def directions() -> Iterator[Array]:
        yield step
        for kit in np.argsort(-weights, kind="stable")[:40]:
            yield step * np.isin(np.arange(len(step)), kits.components[kits.kit == kit])
        for column in system.bom.T[system.demand.mean > 0][:20]:
            yield column * max(1, int((step[column > 0] / column[column > 0]).min()))

    return [sign * direction for direction in directions() for sign in (1, -1)]
