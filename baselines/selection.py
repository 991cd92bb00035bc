"""Choosing between tuned policies, on customers that neither their tuning nor any report meets."""

from ato_gym.baselines.rule import Setting
from ato_gym.evaluation import sizing
from ato_gym.evaluation.experiment import score_of
from ato_gym.evaluation.run import TUNING_SEED, Run
from ato_gym.runtime import effort, progress
from ato_gym.simulation import Policy

_SELECTION_SEED = 2 * TUNING_SEED
# A run that leaves the choice open is followed by one this many times as long.
_GROWTH = 4


def is_cheaper(setting: Setting, challenger: Policy, incumbent: Policy) -> bool:
    """Whether it is so beyond the interval. The run grows until that is clear or too dear."""
    system = setting.system
    run = sizing.first_run(system, setting.review, _SELECTION_SEED + setting.seed)
    while True:
        with progress.listening(None):
            change = score_of(system, challenger, run).minus(score_of(system, incumbent, run))
        is_clear = not abs(change.value) < change.error
        if is_clear or sizing.effort_of(system, _longer(run)) > effort.SELECTION:
            return bool(change.value + change.error < 0)
        run = _longer(run)


def _longer(run: Run) -> Run:
    return run._replace(periods=_GROWTH * run.periods)
