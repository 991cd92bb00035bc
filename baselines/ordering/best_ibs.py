"""The best independent base stocks that a search by simulation finds."""

from collections.abc import Iterator
from functools import lru_cache

import numpy as np

from ato_gym import progress
from ato_gym.baselines.allocation import allocation_rule
from ato_gym.baselines.ordering.base_stock import BaseStock
from ato_gym.baselines.ordering.iss import iss
from ato_gym.baselines.rule import Setting, restart
from ato_gym.bounds.base_stocks import best_levels
from ato_gym.bounds.program import Program
from ato_gym.bounds.splitting import by_rows
from ato_gym.evaluation import Score, sizing
from ato_gym.evaluation.scoring import score_of
from ato_gym.simulation import Decision, State
from ato_gym.system import System
from ato_gym.validation import Array, nearest

# Far from the seeds that anyone reports.
TUNING_SEED = 2**40
_WORK = 4e9


def best_ibs(setting: Setting) -> BaseStock:
    search = _search if isinstance(setting.allocation, str) else _search.__wrapped__
    return BaseStock(setting.system, search(setting))


@lru_cache(maxsize=64)
def _search(setting: Setting) -> Array:
    """Take a candidate only if it is cheaper on the same customers, beyond the interval."""
    system = setting.system
    minimiser = best_levels(system)
    levels = nearest(minimiser.levels)
    if (system.demand.mean > 0).sum() == 1 and not minimiser.error:
        return levels  # With one product every allocation is perfect.
    trial = _Trial(setting)
    best = trial.score(levels)
    moves = _moves(system)
    queue = [iss(setting).levels, nearest(by_rows(system).levels)]
    tried, turn, since_gain = {levels.tobytes()}, 0, 0
    while len(tried) < trial.budget and (queue or since_gain < len(moves)):
        progress.report("searching base stocks", len(tried) / trial.budget)
        is_move = not queue
        candidate = levels + moves[turn % len(moves)] if is_move else queue.pop(0)
        if candidate.tobytes() not in tried:
            tried.add(candidate.tobytes())
            score = trial.score(candidate)
            change = score.minus(best)
            if change.value + change.error < 0:
                levels, best, since_gain = candidate, score, 0
                continue
        turn, since_gain = turn + is_move, since_gain + is_move
    return levels


class _Trial:
    """Scores base stocks with the setting's allocation rule, always on the same customers."""

    def __init__(self, setting: Setting) -> None:
        self._system = system = setting.system
        self._allocation = allocation_rule(setting.allocation, system)
        seed = TUNING_SEED + setting.seed
        self._run = sizing.first_run(system, setting.review, None, None, None, seed, None)
        self.budget = max(6, int(_WORK / sizing.cost_of(system, self._run)))

    def score(self, levels: Array) -> Score:
        self._ordering = BaseStock(self._system, levels)
        with progress.listening(None):
            return score_of(self._system, self, self._run)

    def reset(self, copies: int, rng: np.random.Generator) -> None:
        restart(self._allocation, copies, rng)

    def __call__(self, state: State) -> Decision:
        return Decision(self._ordering(state), self._allocation(state))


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
