"""The bounds and classical policies that `solve` and `train` show every result beside."""

import math
from collections.abc import Iterable
from typing import Any, NamedTuple

from ato_gym.agents.shipped import pretrained, shipped_for
from ato_gym.baselines.names import BEST, OPTIMAL, PRETRAINED, best_pair, make_baseline
from ato_gym.baselines.optimal import optimal_within
from ato_gym.baselines.rule import Setting
from ato_gym.bounds import multi_stage
from ato_gym.bounds.bound import Bound, Sampling
from ato_gym.bounds.exact import Optimum, affordable_optimum
from ato_gym.bounds.ranking import check_some_bound_applies, tightest_of, with_optimum_if_seen
from ato_gym.bounds.two_stage import c_star_if_it_holds
from ato_gym.catalogue.members import PERIODIC_ONLY, ReferenceCost
from ato_gym.cli.terminal import say, show
from ato_gym.evaluation import sizing
from ato_gym.evaluation.experiment import scores_of
from ato_gym.evaluation.run import SIZES, Run
from ato_gym.evaluation.score import NO_GAP_TO_C_STAR, Score
from ato_gym.intervals import percent, with_error
from ato_gym.model.system import System
from ato_gym.runtime.effort import AFFORDABLE_OPTIMUM
from ato_gym.runtime.threads import meanwhile
from ato_gym.simulation import simulator_for
from ato_gym.store import stored

_LABELS_IN_VERDICT = {PRETRAINED: f"the {PRETRAINED} agent"}


class Comparison(NamedTuple):
    """Policies and their scores by name, on one run. `best_pair` is what `best` consists of.

    Where the `optimum` was solved for, one of the policies is `optimal`.
    """

    system: System
    c_star: Bound
    tightest: Bound
    optimum: Optimum | None
    policies: dict[str, Any]
    scores: dict[str, Score]
    best_pair: str

    @property
    def reference_cost(self) -> ReferenceCost | None:
        """The optimum or published cost that every score is compared with, if one is known."""
        return self.scores[BEST].reference_cost

    @property
    def cheapest(self) -> str:
        """The name of the cheapest policy. It is `best`, unless another costs clearly less."""
        best = self.scores[BEST]

        def is_cheaper(score: Score) -> bool:
            change, error = score.minus(best)
            return not score.unstable and (best.unstable or change + error < 0)

        cheaper = [name for name, score in self.scores.items() if is_cheaper(score)]
        return min(cheaper, key=lambda name: self.scores[name].cost, default=BEST)


def compare_with_baselines(
    system: System,
    others: dict[str, Any],
    review: str,
    *,
    seed: int = 0,
    precision: float | None = None,
    iterations: int | None = None,
    effort: float = 1.0,
) -> Comparison:
    """The bounds, and the scores of our policies and the `others` on one run.

    Ours are the paper's IBS, `best-ibs`, an exact multistage policy, `best`, and `optimal`. Where
    there is no `optimal` and there are no others, the agent that ships for the system joins them.
    """
    simulator_for(review).check(system)
    check_some_bound_applies(system)
    setting = Setting(system, review, effort=effort)

    def both_bounds() -> tuple[Bound, Bound]:
        return c_star_if_it_holds(system), tightest_of(system, Sampling.checked(iterations, 0))

    with meanwhile(both_bounds) as wait_for_bounds:
        pair = "+".join(best_pair(setting))
        c_star, tightest = wait_for_bounds()
    optimum = affordable_optimum(system) if review in PERIODIC_ONLY else None
    if system.demand.is_hidden and review in PERIODIC_ONLY:
        tightest = with_optimum_if_seen(system, tightest, affordable_optimum(system.revealed))
    run, aim = sizing.first_run(system, review, seed), sizing.precision_for(system, precision)
    policies = _our_policies(setting, with_agent=not others) | others
    if others:
        scores = scores_of(system, policies, run, SIZES, aim, foremost=BEST)
    else:
        scores = _our_scores(system, setting, run, aim)
    scores = {name: score.against(tightest, optimum) for name, score in scores.items()}
    return Comparison(system, c_star, tightest, optimum, policies, scores, pair)


def _our_policies(setting: Setting, *, with_agent: bool) -> dict[str, Any]:
    system, review, names = setting.system, setting.review, ["ibs", "best-ibs"]
    if not system.features and multi_stage.is_exact(system):
        names.append("rosling" if system.sells.sum() == 1 else "sp")
    policies: dict[str, Any] = {
        name: make_baseline(name, system, review=review, effort=setting.effort)
        for name in [*names, BEST]
    }
    if review in PERIODIC_ONLY and affordable_optimum(system) is not None:
        policies[OPTIMAL] = optimal_within(system, AFFORDABLE_OPTIMUM)
    elif review == "periodic" and with_agent and (name := shipped_for(system)):
        policies[PRETRAINED] = pretrained(name)
    return policies


@stored
def _our_scores(system: System, setting: Setting, run: Run, aim: float) -> dict[str, Score]:
    policies = _our_policies(setting, with_agent=True)
    return scores_of(system, policies, run, SIZES, aim, foremost=BEST)


def show_costs(comparison: Comparison) -> None:
    """Print the bounds, each policy's cost and its gaps to them, and any warnings."""
    floors: dict[str, Bound | ReferenceCost] = {
        "C*": comparison.c_star,
        "tightest bound": comparison.tightest,
    }
    gaps = {"gap": "gap to C*", "gap_to_tightest": "gap to tightest"}
    if known := comparison.reference_cost:
        floors[known.kind], gaps["gap_to_reference"] = known, f"gap to {known.kind}"
    rows = [
        [name, with_error(floor.value, floor.error)]
        for name, floor in floors.items()
        if not math.isnan(floor.value)
    ]
    labels = {"ibs": "IBS (the paper's)", BEST: f"{BEST} ({comparison.best_pair})"}
    rows += [
        [labels.get(name, name), *_figures(score, gaps)]
        for name, score in comparison.scores.items()
    ]
    run = comparison.scores["ibs"].run
    show(f"Cost per period, {run.review} review", ["", "cost", *gaps.values()], rows)
    say("")
    say(f"The tightest bound is {comparison.tightest.method}.")
    if known:
        accuracy = " Its ± is how far off it may be." if known.error else ""
        say(f"The {known.kind} is from {known.source}.{accuracy}")
    if OPTIMAL in comparison.scores:
        say(f"The row {OPTIMAL} is the policy that attains it, simulated like the others.")
    say(
        f"± is a 95% half-width, over {run.copies:,} copies of {run.periods:,g} periods, "
        f"seed {run.seed}."
    )
    if math.isnan(comparison.c_star.value):
        say(f"There is no gap to C*, since {comparison.c_star.method.partition(';')[0]}.")
    for name, score in comparison.scores.items():
        for doubt in score.warnings:
            if not doubt.startswith(NO_GAP_TO_C_STAR):
                say(f"Warning, for {name}: {doubt}.")


def verdict(comparison: Comparison) -> str:
    """One sentence: the best policy, its cost, and how far above optimal that is, or is at most."""
    name = comparison.cheapest if comparison.optimum is None else BEST
    score, label = comparison.scores[name], _LABELS_IN_VERDICT.get(name, name)
    found = "classical policy" if comparison.optimum else "policy found"
    policy = f"The best {found}, {comparison.best_pair if name == BEST else label},"
    if score.unstable:
        return f"{policy} did not settle in this run, so its cost is not known."
    cost = f"{policy} costs {with_error(score.cost, score.error)} per period"
    gap, error = score.gap_to_tightest, score.error_of("gap_to_tightest")
    if comparison.best_pair.startswith("rosling"):
        return f"{cost}, and with one product it is optimal."
    known = score.reference_cost
    if comparison.optimum and known:
        least = with_error(known.value, known.error)
        return f"{cost}, which is {_distance_from(known, score)}: the optimal policy costs {least}."
    if known and known.is_optimum:
        return f"{cost}, which is {_distance_from(known, score)}."
    if not (math.isfinite(gap) and gap + error >= 0):
        return f"{cost}; this run cannot say how far that is from optimal."
    # The upper end of the gap's interval, rounded up.
    most = math.ceil(1000 * (gap + error)) / 10
    beside = f"{_distance_from(known, score)}, and " if known else ""
    return f"{cost}, which is {beside}at most {most:,.1f}% above optimal."


def verdict_on_agent(comparison: Comparison) -> str:
    """Whether the policy `agent` beat `best`, and how far it is from any known optimum."""
    agent, best = comparison.scores["agent"], comparison.scores[BEST]
    if agent.unstable:
        return "The agent did not beat best: it did not settle in this run."
    change, error = (each / (best.cost or 1) for each in agent.minus(best))
    if abs(change) > error:
        outcome, side = ("beat", "less") if change < 0 else ("did not beat", "more")
        size = f"costs {percent(abs(change), error)} {side}"
    else:
        outcome, size = "did not beat", f"costs the same, to within {_at_most(change, error)}"
    sentence = f"The agent {outcome} best. On the same customers it {size}."
    known = agent.reference_cost
    return f"{sentence} It is {_distance_from(known, agent)}." if known else sentence


def _distance_from(known: ReferenceCost, score: Score) -> str:
    gap, error = score.gap_to_reference, score.error_of("gap_to_reference")
    if abs(gap) <= error:
        return f"within {_at_most(gap, error)} of the {known.kind}"
    return f"{percent(abs(gap), error)} {'above' if gap > 0 else 'below'} the {known.kind}"


def _at_most(share: float, error: float) -> str:
    """The far end of the interval, rounded up to at least 0.01%."""
    return f"{max(math.ceil(10_000 * (abs(share) + error)), 1) / 100:.2f}%"


def _figures(score: Score, gaps: Iterable[str]) -> list[str]:
    if score.unstable:
        return ["unstable"]
    shown = (percent(getattr(score, gap), score.error_of(gap)) for gap in gaps)
    return [with_error(score.cost, score.error), *shown]
