"""Choosing between tuned policies, on customers that neither their tuning nor any report meets."""

from collections.abc import Sequence
from typing import TypeVar

from ato_gym.baselines.allocation import allocation_rule
from ato_gym.baselines.allocation.lp import LP
from ato_gym.baselines.rule import Baseline, Rule, Setting
from ato_gym.evaluation import sizing
from ato_gym.evaluation.experiment import tuning_score
from ato_gym.evaluation.run import TUNING_SEED, Run
from ato_gym.evaluation.score import Score
from ato_gym.model.system import System
from ato_gym.runtime import effort
from ato_gym.runtime.derived import per_system
from ato_gym.simulation import Policy

Ordering = TypeVar("Ordering", bound=Rule)

_SELECTION_SEED = 2 * TUNING_SEED
# A run that leaves the choice open is followed by one this many times as long.
_GROWTH = 4
# A saving below this share of the cost is not worth a change of policy.
_NEGLIGIBLE = 5e-4


class Contest:
    """Holds the cheapest policy so far, and its scores."""

    def __init__(self, setting: Setting, leader: Policy) -> None:
        self._system, self._leader = setting.system, leader
        self._first = sizing.first_run(self._system, setting.review, _SELECTION_SEED + setting.seed)
        self._scores: dict[Run, Score] = {}

    def is_won_by(self, challenger: Policy) -> bool:
        """Whether the challenger is cheaper beyond the interval. If so, it takes the lead.

        The run grows until that is clear, or no saving worth having can be, or the run is too dear.
        """
        run, scores = self._first, {}
        while True:
            scores[run] = _score(self._system, challenger, run)
            if run not in self._scores:
                self._scores[run] = _score(self._system, self._leader, run)
            saving, error = self._scores[run].minus(scores[run])
            negligible = _NEGLIGIBLE * self._scores[run].cost
            if saving > max(error, negligible):
                self._leader, self._scores = challenger, scores
                return True
            run = run._replace(periods=_GROWTH * run.periods)
            is_too_dear = sizing.effort_of(self._system, run) > effort.SELECTION
            if is_too_dear or not saving + error > 2 * negligible:
                return False


def _score(system: System, policy: Policy, run: Run) -> Score:
    """A contest's winner often leads the next one. Under `lp` it is then not played again."""
    if isinstance(policy, Baseline) and policy.is_memoryless and type(policy.allocation) is LP:
        return _score_under_lp(system, policy.ordering, run)
    return tuning_score(system, policy, run)


@per_system
def _score_under_lp(system: System, ordering: Rule, run: Run) -> Score:
    return tuning_score(system, Baseline(ordering, LP(Setting(system, run.review))), run)


def cheapest_ordering(setting: Setting, candidates: Sequence[Ordering]) -> Ordering:
    """Under the setting's allocation. A later one takes the lead only if it is clearly cheaper."""
    leader, *others = candidates
    allocation = allocation_rule(setting)
    contest = Contest(setting, Baseline(leader, allocation))
    for other in others:
        if other != leader and contest.is_won_by(Baseline(other, allocation)):
            leader = other
    return leader
