"""The classical policy to beat on a system."""

from contextlib import suppress

from ato_gym.baselines.names import make
from ato_gym.baselines.ordering.best_ibs import TUNING_SEED
from ato_gym.baselines.rule import Baseline
from ato_gym.bounds.stages import solutions
from ato_gym.derived import per_system
from ato_gym.evaluation import sizing
from ato_gym.evaluation.scoring import score_of
from ato_gym.system import System
from ato_gym.usage import TooLarge


def best_classical(system: System, review: str) -> tuple[str, Baseline]:
    """`best-ibs`, or the multistage policy where that is exact and does better on a tuning seed."""
    name = _best_name(system, review)
    return name, make(name, system, review=review)


@per_system
def _best_name(system: System, review: str) -> str:
    with suppress(TooLarge):
        if all(part.error == 0 for part in solutions(system, None, 0)):
            if (system.demand.mean > 0).sum() == 1:
                return "rosling"
            run = sizing.first_run(system, review, None, None, None, TUNING_SEED + 1, None)
            sp, stocks = (
                score_of(system, make(name, system, review=review), run)
                for name in ("sp", "best-ibs")
            )
            return "sp" if sp.cost < stocks.cost else "best-ibs"
    return "best-ibs"
