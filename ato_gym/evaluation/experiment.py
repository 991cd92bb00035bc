"""Scores of several policies on one run, which grows until no doubt about them is left."""

from collections.abc import Collection, Mapping
from typing import Any

from ato_gym.evaluation import sizing
from ato_gym.evaluation.run import Run
from ato_gym.evaluation.score import Score
from ato_gym.evaluation.staggering import Cycle
from ato_gym.evaluation.tally import tally_of
from ato_gym.model.system import System
from ato_gym.runtime import effort, progress

# Growth is taken to be without end once it has outlasted this many usual warm-ups.
_PATIENCE = 8
# The foremost policy aims at this share of the half-width, if that at least doubles its run.
_FOREMOST_SHARE, _WORTH_IT = 0.5, 2


def scores_of(
    system: System,
    policies: Mapping[str, Any],
    run: Run,
    free: Collection[str],
    aim: float | None,
    foremost: str | None = None,
    demand: Any = None,
) -> dict[str, Score]:
    """Scores on one run, whose `free` sizes grow until no doubt is left or the budget is spent.

    `aim` is the precision to reach, or to warn of missing. The `foremost` policy is scored more
    precisely still, where that is cheap.
    """
    scores: dict[str, Score] = {}
    waiting = sorted(policies, key=lambda name: name != foremost)
    while waiting:
        name = waiting.pop(0)
        scores[name] = score_of(system, policies[name], run, precision=aim, demand=demand)
        larger = _larger_run(scores[name], free, aim)
        if name == foremost and aim is not None and larger is None:
            factor = _needed_growth(scores[name], _FOREMOST_SHARE * aim)
            factor = min(factor, effort.FOREMOST_SCORE / sizing.effort_of(system, run))
            larger = (
                sizing.with_more_samples(system, run, free, factor) if factor > _WORTH_IT else None
            )
        if larger:
            # The others wait until this one is content, so that they are seldom scored in vain.
            run, waiting = larger, [name, *(other for other in policies if other != name)]
    return {name: scores[name] for name in policies}


def scouted(policy: Any, score: Score, free: Collection[str], same_copies: bool) -> Run | None:
    """The run that evens out a cycle which is too long for `score` to have met, if there is one.

    A policy that follows the calendar, as with a yearly top-up, looks steady until its day comes.
    Only a long run shows that, and `score` then warns of the cycle. A few copies suffice, but a
    policy that was made for a given number of them gets the `same_copies`.
    """
    if score.unstable or not policy.may_keep_a_calendar:
        return None
    scout = sizing.scouting_run(score.system, score.run, same_copies)
    if scout is None:
        return None
    cycles = score_of(score.system, policy, scout, plain=True).in_step
    score.in_step = score.in_step or cycles
    return _staggered(score, cycles, free)


def _staggered(score: Score, cycles: list[Cycle], free: Collection[str]) -> Run | None:
    """The score's run, staggered for the longest of the `cycles` that the budget allows."""
    runs = (sizing.with_stagger(score.system, score.run, free, each.stagger) for each in cycles)
    return next(filter(None, runs), None)


def _larger_run(score: Score, free: Collection[str], aim: float | None) -> Run | None:
    system, run = score.system, score.run
    # With no warm-up, a user has asked for the cost from the start on.
    larger = _staggered(score, score.in_step, free) if run.warmup else None
    if larger is None and "warmup" in free and _may_yet_settle(score):
        larger = sizing.with_longer_warmup(system, run, free, score.drift.fades_in)
    if larger is None and ("periods" in free or "copies" in free) and aim is not None:
        factor = _needed_growth(score, aim)
        larger = sizing.with_more_samples(system, run, free, factor) if factor > 1 else None
    return larger


def _may_yet_settle(score: Score) -> bool:
    drift = score.drift
    if drift.unbounded:
        patience = _PATIENCE * sizing.usual_warmup(score.system, score.review)
        # The total cost may be growing only because a slow mover is still on its way to its level.
        return score.warmup < patience or (drift.unbounded == "the cost" and bool(drift.rising))
    return bool(drift.rising or drift.unsettled)


def _needed_growth(score: Score, aim: float) -> float:
    """By what factor the run is too small. The half-width falls with its square root."""
    if score.unstable:
        return 0.0
    excess = score.error / (aim * score.cost) if score.cost > 0 and score.error > 0 else 0.0
    return max(excess**2, score.shortfall.factor)


def score_of(
    system: System,
    policy: Any,
    run: Run,
    *,
    precision: float | None = None,
    plain: bool = False,
    demand: Any = None,
) -> Score:
    """The score on exactly this run. It warns of a half-width that misses `precision`.

    A `plain` score has no control variates, and nor has that of a history.
    """
    replayed = demand is not None
    tally = tally_of(system, policy, run, with_controls=not (plain or replayed), demand=demand)
    return Score(system, run, tally, replayed=replayed, precision=precision)


def tuning_score(system: System, policy: Any, run: Run, *, plain: bool = False) -> Score:
    """`score_of` for choosing between policies, in silence. Its `perfect_cost` means nothing."""
    with progress.listening(None):
        tally = tally_of(system, policy, run, with_controls=not plain, with_perfect=False)
    return Score(system, run, tally)
