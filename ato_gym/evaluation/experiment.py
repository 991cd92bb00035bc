"""Scoring one policy, or several on the same customers."""

import warnings
from collections.abc import Collection, Mapping
from typing import Any

from ato_gym.envs.encoding import Encoding
from ato_gym.evaluation import sizing
from ato_gym.evaluation.hosts import Wrap
from ato_gym.evaluation.run import Run
from ato_gym.evaluation.score import Score
from ato_gym.evaluation.tally import tally_of
from ato_gym.files import SystemLike, as_system
from ato_gym.runtime import effort
from ato_gym.system import System

# Growth is taken to be without end once it has outlasted this many usual warm-ups.
_PATIENCE = 8
# The foremost policy aims at this share of the half-width, if its run grows by this factor at
# least.
_FOREMOST_SHARE, _WORTH_IT = 0.5, 2


def evaluate(
    system: SystemLike,
    policy: Any,
    *,
    seed: int = 0,
    review: str = "periodic",
    copies: int | None = None,
    periods: float | None = None,
    warmup: float | None = None,
    precision: float | None = None,
    wrap: Wrap | None = None,
    encoding: Encoding | None = None,
    demand: Any = None,
) -> Score:
    """The long-run cost of a policy, or of anything with Stable-Baselines3's `predict`.

    | argument | meaning |
    |---|---|
    | `seed` | one seed gives every policy the same customers, and never those of a `reset` |
    | `copies`, `periods`, `warmup` | the run; those not given are chosen from the run itself |
    | | under a season, `periods` is rounded up to whole cycles |
    | | where lots last long, each copy's warm-up is longer by a random time, unless it is 0 |
    | `precision` | the 95% half-width over the cost: 0.003 on small systems, else 0.01 |
    | `wrap` | applies an agent's training wrappers to an environment; see also `Wrapped` |
    | `encoding` | the `Encoding` that an agent was trained with, if of another system |
    | `demand` | a history to replay, whole and with no warm-up unless one is given |

    The run grows until it has settled, has met the rare events that matter, and is precise. What
    doubt is left comes as a warning, and stays in the score's `warnings`.
    """
    sizes = {"copies": copies, "periods": periods, "warmup": warmup}
    options = {"wrap": wrap, "encoding": encoding, "demand": demand}
    policies = {"the policy": policy}
    (score,) = _scores(
        as_system(system), policies, review, seed, sizes, precision, options
    ).values()
    return score


def compare(
    system: SystemLike,
    policies: Mapping[str, Any],
    *,
    seed: int = 0,
    review: str = "periodic",
    copies: int | None = None,
    periods: float | None = None,
    warmup: float | None = None,
    precision: float | None = None,
    demand: Any = None,
) -> dict[str, Score]:
    """`evaluate` for several policies on one run, so that `a.minus(b)` is a paired difference."""
    if not isinstance(policies, Mapping) or not policies:
        raise ValueError(f"policies is {policies!r:.60}; give a dict from names to policies")
    sizes = {"copies": copies, "periods": periods, "warmup": warmup}
    return _scores(as_system(system), policies, review, seed, sizes, precision, {"demand": demand})


def _scores(
    system: System,
    policies: Mapping[str, Any],
    review: str,
    seed: int,
    sizes: dict[str, Any],
    precision: float | None,
    options: dict[str, Any],
) -> dict[str, Score]:
    """From a user's arguments to the scores, with their doubts as Python warnings."""
    aim = sizing.precision_for(system, precision)
    run = sizing.first_run(system, review, seed, demand=options["demand"], **sizes)
    if options["demand"] is None and system.demand.cycle > 1:
        run = run._replace(periods=run.periods + -run.periods % system.demand.cycle)
    free = {name for name, size in sizes.items() if size is None and options["demand"] is None}
    # A user who sets the size of the sample has asked for no precision.
    scores = scores_of(system, policies, run, free, aim if free - {"warmup"} else None, **options)
    for name, score in scores.items():
        for doubt in score.run_warnings:
            if score.unstable:
                warnings.warn(f"{name} is unstable: {doubt}", RuntimeWarning, stacklevel=3)
            else:
                warnings.warn(f"{name}: {doubt}" if len(scores) > 1 else doubt, stacklevel=3)
    return scores


def scores_of(
    system: System,
    policies: Mapping[str, Any],
    run: Run,
    free: Collection[str],
    aim: float | None,
    foremost: str | None = None,
    **options: Any,
) -> dict[str, Score]:
    """Scores on one run, whose `free` sizes grow until no doubt is left or the budget is spent.

    `aim` is the precision to reach, or to warn of missing. The `foremost` policy is scored more
    precisely still, where that is cheap.
    """
    scores: dict[str, Score] = {}
    waiting = sorted(policies, key=lambda name: name != foremost)
    while waiting:
        name = waiting.pop(0)
        scores[name] = score_of(system, policies[name], run, precision=aim, **options)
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


def _larger_run(score: Score, free: Collection[str], aim: float | None) -> Run | None:
    system, run, larger = score.system, score.run, None
    # With no warm-up, a user has asked for the cost from the start on.
    for cycle in score.in_step if run.warmup else ():
        larger = larger or sizing.with_stagger(system, run, free, cycle.stagger)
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
    **options: Any,
) -> Score:
    """The score on exactly this run. It warns of a half-width that misses `precision`.

    A `plain` score has no control variates, and nor has that of a history.
    """
    replayed = options.get("demand") is not None
    tally = tally_of(system, policy, run, with_controls=not (plain or replayed), **options)
    return Score(system, run, tally, replayed=replayed, precision=precision)
