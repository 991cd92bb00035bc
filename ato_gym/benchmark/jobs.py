"""The two kinds of job. Each depends on its arguments alone, and returns plain data."""

import warnings
from functools import lru_cache
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from ato_gym import baselines, bounds
from ato_gym.benchmark.entries import NotApplicable, build
from ato_gym.evaluation import Score, sizing
from ato_gym.evaluation.drivers import start
from ato_gym.evaluation.scoring import score_of
from ato_gym.evaluation.tally import Run
from ato_gym.files.documents import to_document
from ato_gym.system import System

SHOWN = 48
_POINTS = 100


def bound_job(system: System) -> dict[str, Any]:
    # A sum's last digit depends on how many threads shared it.
    with threadpool_limits(1):
        return describe(system, bounds.c_star(system), bounds.tightest(system))


def policy_job(
    name: str, system: System, source: Any, review: str, seed: int, precision: float | None
) -> dict[str, Any]:
    with threadpool_limits(1), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            run = common_run(system, review, seed, precision)
            policies = build(source, name, system, review)
            if not policies:
                raise ValueError("the factory returned no policy")
            return {"plays": [record(score_of(system, own, run), own) for own in policies]}
        except NotApplicable as reason:
            return {"status": "not applicable", "message": str(reason)}
        except (Exception, SystemExit) as error:
            return {"status": "failed", "message": f"{type(error).__name__}: {error}"[:500]}


@lru_cache(maxsize=64)
def common_run(system: System, review: str, seed: int, precision: float | None) -> Run:
    """Twice as long as good base stocks need for the precision, so most policies reach it."""
    run = sizing.first_run(system, review, None, None, None, seed, None)
    pilot = score_of(system, baselines.make("iss", system, "priority"), run)
    excess = pilot.error / (pilot.cost or 1) / (precision or sizing.default_precision(system))
    return sizing.grown(system, run, max(2 * excess**2, sizing.too_short(system, run)), "periods")


def describe(system: System, c_star: bounds.Bound, tightest: bounds.Bound) -> dict[str, Any]:
    found = {"c_star": c_star, "tightest": tightest}
    return {"system": to_document(system)} | {
        name: {"value": own.value, "error": own.error, "method": own.method}
        for name, own in found.items()
    }


def record(score: Score, policy: Any) -> dict[str, Any]:
    """One policy's run: a mean per copy of each cost, and what the report shows."""
    holding, backlog, perfect = score._tally.costs.tolist()
    return {
        "run": score._run._asdict(),
        "unstable": score.unstable,
        "holding_cost": holding,
        "backlog_cost": backlog,
        "perfect_cost": perfect,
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
