"""The classical policy to beat on a system."""

from ato_gym.baselines.names import make
from ato_gym.baselines.rule import Baseline
from ato_gym.bounds import multi_stage
from ato_gym.evaluation import sizing
from ato_gym.evaluation.experiment import score_of
from ato_gym.evaluation.run import TUNING_SEED
from ato_gym.runtime.derived import per_system
from ato_gym.system import System

# Another seed than the one that `best-ibs` was tuned on, which would favour it.
_SELECTION_SEED = TUNING_SEED + 1


def best_classical(system: System, review: str) -> tuple[str, Baseline]:
    """`best-ibs`, or the multistage policy where that is exact and does better on a tuning seed."""
    name = _best_name(system, review)
    return name, make(name, system, review=review)


@per_system
def _best_name(system: System, review: str) -> str:
    if multi_stage.METHOD.obstacle(system) or not all(multi_stage.exact_solutions(system)):
        return "best-ibs"
    if system.sells.sum() == 1:
        return "rosling"
    run = sizing.first_run(system, review, _SELECTION_SEED)
    return min(
        ("best-ibs", "sp"),
        key=lambda name: score_of(system, make(name, system, review=review), run).cost,
    )
