"""The two kinds of job. Each depends on its arguments alone, and returns plain data."""

import warnings
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from ato_gym import baselines, bounds
from ato_gym.benchmark.entries import NotApplicable, build
from ato_gym.derived import Store, per_system
from ato_gym.evaluation import Score, sizing
from ato_gym.evaluation.drivers import start
from ato_gym.evaluation.scoring import SIZES, score_of, scores_of
from ato_gym.evaluation.tally import Run
from ato_gym.files.documents import to_document
from ato_gym.system import System

SHOWN = 48
_POINTS = 100
_LONGEST_MESSAGE = 800
# How many of a saved run's copies are played again before it is reused.
_SHARE_REPLAYED, _LEAST_REPLAYED = 1 / 8, 16
# A worker gets a new copy of the system with each job, so it holds on to what it solved last.
_latest_store: list[Store] = []


def bound_job(system: System) -> dict[str, Any]:
    _latest_store[:] = [system.derived]
    # A sum's last digit depends on how many threads shared it.
    with threadpool_limits(1):
        return describe(system, bounds.c_star(system), bounds.tightest(system))


def policy_job(
    name: str,
    system: System,
    source: Any,
    review: str,
    seed: int,
    precision: float | None,
    saved: dict[str, Any] | None = None,
) -> dict[str, Any]:
    """`saved` is an earlier result of this job. It stands only if the policies still play alike."""
    _latest_store[:] = [system.derived]
    with threadpool_limits(1), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            policies = build(source, name, system, review)
            if not policies:
                raise ValueError("the factory returned no policy")
            if saved is not None and _play_alike(system, policies, saved.get("plays", [])):
                return saved
            run, aim = common_run(system, review, seed, precision)
            scores = (scores_of(system, {"": each}, run, ["warmup"], aim)[""] for each in policies)
            return {"plays": list(map(record, scores, policies))}
        except NotApplicable as reason:
            return {"status": "not applicable", "message": str(reason)}
        except (Exception, SystemExit) as error:
            return failure(error)


def failure(error: BaseException) -> dict[str, Any]:
    return {"status": "failed", "message": f"{type(error).__name__}: {error}"[:_LONGEST_MESSAGE]}


@per_system
def common_run(
    system: System, review: str, seed: int, precision: float | None
) -> tuple[Run, float | None]:
    """Twice as long as good base stocks need for the precision, so most policies reach it.

    If the budget does not allow that, the precision comes along, for the scores to warn of.
    """
    aim = sizing.precision_for(system, precision)
    first = sizing.first_run(system, review, None, None, None, seed, None)
    iss = baselines.make("iss", system, "priority")
    pilot = scores_of(system, {"iss": iss}, first, SIZES, None)["iss"]
    needed = (pilot.error / (pilot.cost or 1) / aim) ** 2
    run = sizing.grown(system, pilot.run, 2 * max(needed, pilot.shortfall.factor), "periods")
    return run, aim if run.periods < needed * pilot.periods else None


def _play_alike(system: System, policies: list[Any], plays: list[dict[str, Any]]) -> bool:
    """Play the first copies again, from start to end, and compare each one's costs.

    A policy whose chances depend on the number of copies fails this, and is merely scored again.
    """
    if len(policies) != len(plays):
        return False
    for policy, play in zip(policies, plays, strict=True):
        run = Run(**play["run"])
        copies = min(run.copies, max(_LEAST_REPLAYED, int(_SHARE_REPLAYED * run.copies)))
        again = score_of(system, policy, run._replace(copies=copies))
        for name, costs in again.by_copy.items():
            if not np.allclose(costs, play[name][:copies], rtol=1e-12, atol=0):
                return False
    return True


def describe(system: System, c_star: bounds.Bound, tightest: bounds.Bound) -> dict[str, Any]:
    found = {"c_star": c_star, "tightest": tightest}
    return {"system": to_document(system)} | {
        name: {"value": own.value, "error": own.error, "method": own.method}
        for name, own in found.items()
    }


def record(score: Score, policy: Any) -> dict[str, Any]:
    """One policy's run: a mean per copy of each cost, and what the report shows."""
    return {
        "run": score.run._asdict(),
        "unstable": score.unstable,
        "warnings": list(score.run_warnings),
        **{name: costs.tolist() for name, costs in score.by_copy.items()},
        "fill_rates": score.fill_rates.tolist(),
        "fill_rate_errors": score.error_of("fill_rates").tolist(),
        "trace": _trace(score, policy),
    }


def _trace(score: Score, policy: Any) -> dict[str, Any]:
    """Stock and backlog of copy 0 after serving, for the items with most at stake."""
    system = score.system
    span = float(_POINTS if score.review == "periodic" else 4 * system.lead_times.max())
    parts = np.sort(np.argsort(-system.holding_costs * system._usage_sd, kind="stable")[:SHOWN])
    goods = np.sort(np.argsort(-system.backlog_costs * system.demand.mean, kind="stable")[:SHOWN])
    simulator, driver = start(system, policy, score.review, 1, score.seed)
    stock, backlog = [], []
    for moment in score.warmup + np.arange(_POINTS) * span / _POINTS:
        while simulator.time[0] <= moment:
            before = simulator.on_hand[parts, 0], simulator.backlog[goods, 0]
            driver.act(simulator)
            simulator.step()
        served = simulator.served[:, 0]
        stock.append(before[0] - system.bom[parts] @ served)
        backlog.append(before[1] - served[goods])
    return {
        "periods": span,
        "stock": {
            system.components[j]: row
            for j, row in zip(parts, np.transpose(stock).tolist(), strict=True)
        },
        "backlog": {
            system.products[i]: row
            for i, row in zip(goods, np.transpose(backlog).tolist(), strict=True)
        },
    }
