"""From the jobs of one system to its rows and paired differences, and from rows to a ranking."""

from itertools import combinations
from typing import NamedTuple

import numpy as np

from ato_gym.benchmark import statistics, verdicts
from ato_gym.catalogue.members import ReferenceCost
from ato_gym.evaluation import gaps
from ato_gym.evaluation.gaps import Estimate
from ato_gym.intervals import half_width
from ato_gym.simulation.decisions import COST_NAMES
from ato_gym.validation import Array, Record


class Summary(NamedTuple):
    """A row per policy, a difference per pair, and the run with the leading policy's trace."""

    rows: list[Record]
    differences: list[Record]
    shown: Record


def summarise(system: str, bounds: Record, jobs_by_policy: dict[str, list[Record]]) -> Summary:
    """`bounds` is the result of the system's job. A policy has a job for each of its sources."""
    rows: dict[str, Record] = {}
    stable_plays: dict[str, list[Record]] = {}
    for policy, jobs in jobs_by_policy.items():
        refusal = next((job for job in jobs if "status" in job), {})
        rows[policy] = {"system": system, "policy": policy} | refusal | {"warnings": []}
        if refusal:
            continue
        plays = [play for job in jobs for play in job["plays"]]
        rows[policy]["warnings"] = _warnings(plays, bounds)
        if unstable := next((play for play in plays if play["unstable"]), None):
            rows[policy] |= {"status": "unstable", "message": unstable["warnings"][0]}
        else:
            rows[policy] |= _figures(plays, bounds)
            stable_plays[policy] = plays
    if not stable_plays:
        return Summary(list(rows.values()), [], {})
    costs = {policy: _costs(plays) for policy, plays in stable_plays.items()}
    leader, standings = verdicts.standings(costs)
    for policy, standing in standings.items():
        rows[policy] |= standing
    differences = [
        {"system": system, "policy": first, "versus": second}
        | verdicts.comparison(costs[first], costs[second])
        for first, second in combinations(costs, 2)
    ]
    play = stable_plays[leader][0]
    shown = {"run": play["run"], "trace": {"policy": leader} | play["trace"]}
    return Summary(list(rows.values()), differences, shown | _for_pictures(jobs_by_policy))


def _for_pictures(jobs_by_policy: dict[str, list[Record]]) -> Record:
    """Each policy's map of orders, which is its first seed's, and its seeds' learning curves."""
    maps = {policy: jobs[0].get("order_map") for policy, jobs in jobs_by_policy.items()}
    curves = {policy: [job.get("curve") for job in jobs] for policy, jobs in jobs_by_policy.items()}
    return {
        "order_maps": {policy: each for policy, each in maps.items() if each},
        "curves": {policy: seeds for policy, seeds in curves.items() if all(seeds)},
    }


def ranking(rows: list[Record], systems: dict[str, Record]) -> list[Record]:
    """Each policy's gap over the systems that it applies to, and over those with a reference."""
    entries = []
    for policy in dict.fromkeys(row["policy"] for row in rows):
        tried = [
            row for row in rows if row["policy"] == policy and row["status"] != "not applicable"
        ]
        counts = {
            f"{verdict}_on": sum(row.get(verdict, False) for row in tried)
            for verdict in ("best", "inconclusive")
        }
        overall = _over_systems(tried, "gaps_by_seed", "gap_noise", "gap_to_tightest_error")
        known = [row for row in tried if systems[row["system"]]["reference_cost"]]
        to_reference = _over_systems(
            known, "reference_gaps_by_seed", "reference_gap_noise", "gap_to_reference_error"
        )
        entries.append({"policy": policy} | overall | counts | {"to_reference": to_reference})
    return entries


def _over_systems(rows: list[Record], by_seed: str, noise: str, error: str) -> Record:
    """The interquartile mean of the gaps under these keys. A failure is an infinite gap.

    A bootstrap over a few seeds alone is too narrow, so a single system keeps its own `error`.
    """
    gap = low = high = np.nan
    if rows:
        gap, low, high = statistics.aggregate(
            [row.get(by_seed, [np.inf]) for row in rows], [row.get(noise, 0.0) for row in rows]
        )
    if len(rows) == 1 and error in rows[0]:
        low, high = gap - rows[0][error], gap + rows[0][error]
    return {"gap": gap, "low": low, "high": high, "systems": len(rows)}


def _by_seed(plays: list[Record], name: str) -> Array:
    """One figure of every play, with a row for each training seed."""
    return np.array([play[name] for play in plays], float)


def _costs(plays: list[Record]) -> Array:
    return np.sum([_by_seed(plays, name) for name in COST_NAMES], axis=0)


def _estimate_of(bound: Record) -> Estimate:
    """A saved job has None where a bound does not hold."""
    return Estimate(*(np.nan if bound[key] is None else bound[key] for key in ("value", "error")))


def _reference_in(bounds: Record) -> ReferenceCost | None:
    return ReferenceCost(**bounds["reference_cost"]) if bounds["reference_cost"] else None


def _warnings(plays: list[Record], bounds: Record) -> list[str]:
    doubts = [doubt for play in plays for doubt in play["warnings"]]
    for play, costs in zip(plays, _costs(plays), strict=True):
        if not play["unstable"]:
            cost = Estimate(costs.mean(), half_width(costs))
            doubts += gaps.below_bound(
                cost, _estimate_of(bounds["tightest"]), _reference_in(bounds)
            )
    return list(dict.fromkeys(doubts))


def _figures(plays: list[Record], bounds: Record) -> Record:
    costs, perfect = _costs(plays), _by_seed(plays, "perfect_cost")
    c_star, tightest = _estimate_of(bounds["c_star"]), _estimate_of(bounds["tightest"])
    cost, reference = statistics.mean_of(costs), _reference_in(bounds)
    estimates = {
        "cost": cost,
        **{name: statistics.mean_of(_by_seed(plays, name)) for name in COST_NAMES},
        "gap_to_tightest": gaps.gap(cost, tightest),
        "gap_to_reference": gaps.gap_to_reference(cost, reference),
        "gap": gaps.gap(cost, c_star),
        "mismatch": gaps.gap(statistics.mean_of(perfect), c_star),
        "allocation": gaps.ratio(statistics.mean_of(costs - perfect), c_star),
    }
    row: Record = {"status": "ok", "training_seeds": len(plays)}
    row["warmup"] = max(play["run"]["warmup"] for play in plays)
    for name, estimate in estimates.items():
        row[name], row[f"{name}_error"] = estimate
    # The ranking resamples the seeds itself, so it needs the noise of everything else apart.
    scale = tightest.value or np.nan
    row["gaps_by_seed"] = (costs.mean(axis=1) / scale - 1).tolist()
    row["gap_noise"] = float(np.hypot(half_width(costs.mean(axis=0)), tightest.error) / scale)
    if reference is not None:
        over_copies = Estimate(cost.value, half_width(costs.mean(axis=0)))
        shares = costs.mean(axis=1) / (reference.value or np.nan)
        row["reference_gaps_by_seed"] = (shares - 1).tolist()
        row["reference_gap_noise"] = gaps.gap_to_reference(over_copies, reference).error
    fill_rates = _by_seed(plays, "fill_rates")
    over_customers = _by_seed(plays, "fill_rate_errors").mean(axis=0)
    over_seeds = [statistics.error_over_seeds(rates[:, None]) for rates in fill_rates.T]
    row["fill_rates"] = fill_rates.mean(axis=0).tolist()
    row["fill_rate_errors"] = np.hypot(over_customers, over_seeds).tolist()
    return row
