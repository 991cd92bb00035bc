"""The two kinds of job. Each depends on its arguments alone, and returns plain data."""

from typing import Any

import numpy as np

from ato_gym.agents.sources import NotApplicable, curve_of, policies_from
from ato_gym.baselines.names import make_baseline
from ato_gym.benchmark import records
from ato_gym.benchmark.isolation import on_one_thread, without_warnings
from ato_gym.bounds import exact
from ato_gym.bounds.ranking import tightest_of
from ato_gym.bounds.two_stage import c_star_if_it_holds
from ato_gym.envs.hosting.drivers import Playable
from ato_gym.evaluation import sizing
from ato_gym.evaluation.experiment import score_of, scores_of, scouted
from ato_gym.evaluation.reference_costs import reference_cost_of
from ato_gym.evaluation.run import SIZES, Run
from ato_gym.evaluation.score import Score
from ato_gym.intervals import half_width
from ato_gym.model.system import System
from ato_gym.runtime.derived import Store, per_system
from ato_gym.validation import Record

# How many of a saved run's copies are played again before it is reused.
_SHARE_REPLAYED, _LEAST_REPLAYED = 1 / 8, 16
# Control variates may do much for base stocks. For other policies, this much is counted on.
_ASSURED_SHARPENING = 2
# A worker gets a new copy of the system with each job, so it holds on to what it solved last.
_latest_store: list[Store] = []


def bound_job(system: System, review: str, plays_optimal: bool = False) -> Record:
    """The system's definition, C*, the tightest bound, and its reference cost on this clock.

    A benchmark that `plays_optimal` waits for the optimum anyway, so it gets that as a reference.
    """
    _latest_store[:] = [system.derived]
    with without_warnings(), on_one_thread():
        tightest = tightest_of(system)
        reference = reference_cost_of(system, review, tightest)
        if reference is None and plays_optimal and not exact.obstacle(system):
            reference = reference_cost_of(system, review, exact.optimum_of(system))
        return records.of_system(system, c_star_if_it_holds(system), tightest, reference)


def policy_job(
    name: str,
    system: System,
    source: Any,
    review: str,
    seed: int,
    precision: float | None,
    saved: Record | None = None,
) -> Record:
    """`saved` is an earlier result of this job. It stands only if the policies still play alike."""
    _latest_store[:] = [system.derived]
    with without_warnings(), on_one_thread():
        try:
            policies = policies_from(source, name, system, review)
            if not policies:
                raise ValueError("the factory returned no policy")
            if saved is not None and was_sized_otherwise(saved):
                run = common_run(system, review, seed, precision)[0]
                saved = saved if _has_the_sizes_of(run, saved) else None
            if saved is not None and _play_alike(system, policies, saved.get("plays", [])):
                return saved
            scores = (_score(system, each, review, seed, precision) for each in policies)
            plays = list(map(records.of_play, scores, policies))
            order_map = records.of_order_map(system, policies[0], review)
            return {"plays": plays, "order_map": order_map, "curve": curve_of(source, name)}
        except NotApplicable as reason:
            return {"status": "not applicable", "message": str(reason)}
        except (Exception, SystemExit) as error:
            return records.of_failure(error)


def _score(system: System, given: Any, review: str, seed: int, precision: float | None) -> Score:
    """On the common run, unless that is too short for a policy with cycles of its own."""
    run, aim = common_run(system, review, seed, precision)
    policy, own_sizes = Playable(given), ["warmup", "periods"]
    score = scores_of(system, {"": policy}, run, ["warmup"], aim)[""]
    own = scouted(policy, score, own_sizes, same_copies=False) or score.run
    if own.stagger == run.stagger:
        return score
    aim = sizing.precision_for(system, precision)
    return scores_of(system, {"": policy}, own, own_sizes, aim)[""]


def was_sized_otherwise(saved: Record) -> bool:
    """Whether a job was saved before runs were staggered, so that its score may be biased."""
    return any("stagger" not in play["run"] for play in saved.get("plays", []))


@per_system
def common_run(
    system: System, review: str, seed: int, precision: float | None
) -> tuple[Run, float | None]:
    """Twice as long as good base stocks need for the precision, so most policies reach it.

    If the budget does not allow that, the precision comes along, for the scores to warn of.
    """
    aim = sizing.precision_for(system, precision)
    first = sizing.first_run(system, review, seed)
    iss = make_baseline("iss", system, "priority")
    pilot = scores_of(system, {"iss": iss}, first, SIZES, None)["iss"]
    error = max(pilot.error, half_width(pilot.plain_costs) / _ASSURED_SHARPENING)
    needed = (error / (pilot.cost or 1) / aim) ** 2
    run = sizing.with_more_periods(system, pilot.run, 2 * max(needed, pilot.shortfall.factor))
    return run, aim if run.periods < needed * pilot.periods else None


def _has_the_sizes_of(run: Run, saved: Record) -> bool:
    """But for the warm-up, which is each policy's own."""
    return all(Run(**play["run"])._replace(warmup=run.warmup) == run for play in saved["plays"])


def _play_alike(system: System, policies: list[Any], plays: list[Record]) -> bool:
    """Play the first copies again, from start to end, and compare each one's costs.

    A policy whose chances depend on the number of copies fails this, and is merely scored again.
    """
    if len(policies) != len(plays):
        return False
    for policy, play in zip(policies, plays, strict=True):
        run = Run(**play["run"])
        copies = min(run.copies, max(_LEAST_REPLAYED, int(_SHARE_REPLAYED * run.copies)))
        again = score_of(system, Playable(policy), run._replace(copies=copies), plain=True)
        if not np.allclose(again.costs, play["plain_costs"][:copies], rtol=1e-12, atol=0):
            return False
    return True
