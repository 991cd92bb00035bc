"""The bounds and classical policies that `solve` and `train` show every result beside."""

import warnings
from typing import Any

from ato_gym import baselines, bounds
from ato_gym.baselines.classical import best_classical
from ato_gym.cli.terminal import say, show
from ato_gym.evaluation import Score, compare
from ato_gym.intervals import percent, with_error
from ato_gym.simulation import simulator_for
from ato_gym.system import System


def classical_policies(system: System, review: str) -> dict[str, Any]:
    """The paper's IBS, the best base stocks, and last the best classical policy."""
    simulator_for(review).check(system)
    policies = {name: baselines.make(name, system, review=review) for name in ("ibs", "best-ibs")}
    return policies | dict([best_classical(system, review)])


def scores_against(
    tightest: bounds.Bound, system: System, policies: dict[str, Any], **run: Any
) -> dict[str, Score]:
    """The scores keep their warnings, and those are shown beside the figures."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        scores = compare(system, policies, **run)
    return {name: score.against(tightest) for name, score in scores.items()}


def show_scores(scores: dict[str, Score], c_star: bounds.Bound, tightest: bounds.Bound) -> None:
    rows = [
        [name, with_error(bound.value, bound.error), "", ""]
        for name, bound in (("C*", c_star), ("tightest bound", tightest))
    ]
    best = [name for name in scores if name != "agent"][-1]
    labels = {"ibs": "IBS (the paper's)", best: f"{best} (best classical)"}
    for name, score in scores.items():
        gaps = [
            percent(getattr(score, gap), score.error_of(gap)) for gap in ("gap", "gap_to_tightest")
        ]
        figures = (
            ["unstable", "", ""] if score.unstable else [with_error(score.cost, score.error), *gaps]
        )
        rows.append([labels.get(name, name), *figures])
    show(
        f"Cost per period, {score.review} review",
        ["", "cost", "gap to C*", "gap to tightest"],
        rows,
    )
    say("")
    say(f"The tightest bound is {tightest.method}.")
    say(
        f"± is a 95% half-width, over {score.copies:,} copies of "
        f"{score.periods:,g} periods, seed {score.seed}."
    )
    for name, score in scores.items():
        for doubt in score.warnings:
            say(f"Warning, for {name}: {doubt}.")
