"""The bounds and classical policies that `solve` and `train` show every result beside."""

import warnings
from typing import Any, NamedTuple

from ato_gym import baselines, bounds
from ato_gym.baselines.classical import best_classical
from ato_gym.cli.terminal import say, show
from ato_gym.evaluation import Score, compare
from ato_gym.intervals import percent, with_error
from ato_gym.simulation import simulator_for
from ato_gym.system import System


class Comparison(NamedTuple):
    """Policies and their scores by name, on one run. `best` names the best classical policy."""

    system: System
    c_star: bounds.Bound
    tightest: bounds.Bound
    policies: dict[str, Any]
    scores: dict[str, Score]
    best: str


def beside_the_classics(
    system: System,
    others: dict[str, Any],
    review: str,
    *,
    seed: int = 0,
    precision: float | None = None,
    iterations: int | None = None,
) -> Comparison:
    """The paper's IBS, the best base stocks, the best classical policy, and then the `others`."""
    simulator_for(review).check(system)
    policies = {name: baselines.make(name, system, review=review) for name in ("ibs", "best-ibs")}
    best, policy = best_classical(system, review)
    policies |= {best: policy} | others
    tightest = bounds.tightest(system, iterations=iterations)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # the scores keep theirs, to be shown beside the figures
        scores = compare(system, policies, review=review, seed=seed, precision=precision)
    scores = {name: score.against(tightest) for name, score in scores.items()}
    return Comparison(system, bounds.c_star(system), tightest, policies, scores, best)


def show_costs(comparison: Comparison) -> None:
    rows = [
        [name, with_error(bound.value, bound.error), "", ""]
        for name, bound in (("C*", comparison.c_star), ("tightest bound", comparison.tightest))
    ]
    labels = {"ibs": "IBS (the paper's)", comparison.best: f"{comparison.best} (best classical)"}
    rows += [
        [labels.get(name, name), *_figures(score)] for name, score in comparison.scores.items()
    ]
    run = comparison.scores["ibs"].run
    show(
        f"Cost per period, {run.review} review", ["", "cost", "gap to C*", "gap to tightest"], rows
    )
    say("")
    say(f"The tightest bound is {comparison.tightest.method}.")
    say(
        f"± is a 95% half-width, over {run.copies:,} copies of {run.periods:,g} periods, "
        f"seed {run.seed}."
    )
    for name, score in comparison.scores.items():
        for doubt in score.warnings:
            say(f"Warning, for {name}: {doubt}.")


def _figures(score: Score) -> list[str]:
    if score.unstable:
        return ["unstable", "", ""]
    gaps = (percent(getattr(score, gap), score.error_of(gap)) for gap in ("gap", "gap_to_tightest"))
    return [with_error(score.cost, score.error), *gaps]
