"""From the jobs of one system to its rows and paired differences, and from rows to a ranking."""

from itertools import combinations
from typing import Any

import numpy as np

from ato_gym.benchmark import statistics
from ato_gym.evaluation import gaps
from ato_gym.evaluation.gaps import Estimate
from ato_gym.intervals import half_width
from ato_gym.validation import Array

Record = dict[str, Any]


def system_rows(
    name: str, about: Record, entries: dict[str, list[Record]]
) -> tuple[list[Record], list[Record], Record]:
    """A row per policy, a difference per pair, and the run with the best policy's trace."""
    rows: dict[str, Record] = {}
    costs, plays = {}, {}
    for policy, results in entries.items():
        refused = next((own for own in results if "status" in own), None)
        rows[policy] = {"system": name, "policy": policy} | (refused or {}) | {"warnings": []}
        if refused is None:
            plays[policy] = [play for own in results for play in own["plays"]]
            rows[policy]["warnings"] = _warnings(plays[policy], about["tightest"])
            unstable = next((play for play in plays[policy] if play["unstable"]), None)
            if unstable is not None:
                rows[policy] |= {"status": "unstable", "message": unstable["warnings"][0]}
            else:
                parts = (_table(plays[policy], key) for key in ("holding_cost", "backlog_cost"))
                costs[policy] = np.add(*parts)
                rows[policy] |= _figures(plays[policy], costs[policy], about)
    if not costs:
        return list(rows.values()), [], {}
    best = min(costs, key=lambda policy: rows[policy]["cost"])
    for policy, own in costs.items():
        excess, error = (0.0, 0.0) if policy == best else statistics.difference(own, costs[best])
        rows[policy] |= {"above_best": excess, "above_best_error": error, "best": excess <= error}
    pairs = []
    for first, second in combinations(costs, 2):
        value, error = statistics.difference(costs[first], costs[second])
        pair = {"system": name, "policy": first, "versus": second}
        pairs.append(pair | {"difference": value, "error": error, "tie": abs(value) <= error})
    shown = plays[best][0]
    return (
        list(rows.values()),
        pairs,
        {"run": shown["run"], "trace": {"policy": best} | shown["trace"]},
    )


def ranking(rows: list[Record]) -> list[Record]:
    """Each policy's gap over the systems that it applies to. A failure is an infinite gap."""
    ranked = []
    for policy in dict.fromkeys(row["policy"] for row in rows):
        own = [row for row in rows if row["policy"] == policy and row["status"] != "not applicable"]
        by_seed = [row.get("gaps_by_seed", [np.inf]) for row in own]
        errors = [row.get("gap_noise", 0.0) for row in own]
        figures = statistics.aggregate(by_seed, errors) if own else (np.nan,) * 3
        counts = {"systems": len(own), "best_on": sum(row.get("best", False) for row in own)}
        ranked.append(
            {"policy": policy} | dict(zip(("gap", "low", "high"), figures, strict=True)) | counts
        )
    return ranked


def _warnings(plays: list[Record], tightest: Record) -> list[str]:
    doubts = [doubt for play in plays for doubt in play["warnings"]]
    for play in (play for play in plays if not play["unstable"]):
        costs = np.add(play["holding_cost"], play["backlog_cost"])
        doubts += gaps.below_bound(Estimate(costs.mean(), half_width(costs)), _bound(tightest))
    return list(dict.fromkeys(doubts))


def _bound(record: Record) -> Estimate:
    return Estimate(record["value"], record["error"])


def _table(plays: list[Record], name: str) -> Any:
    return np.array([play[name] for play in plays], float)


def _figures(plays: list[Record], costs: Array, about: Record) -> Record:
    row: Record = {"status": "ok", "training_seeds": len(plays)}
    row["warmup"] = max(play["run"]["warmup"] for play in plays)
    row["cost"], row["cost_error"] = statistics.mean_of(costs)
    for name in ("holding_cost", "backlog_cost"):
        row[name], row[f"{name}_error"] = statistics.mean_of(_table(plays, name))
    perfect = _table(plays, "perfect_cost")
    for name, values, bound, relative in (
        ("gap_to_tightest", costs, about["tightest"], gaps.gap),
        ("gap", costs, about["c_star"], gaps.gap),
        ("mismatch", perfect, about["c_star"], gaps.gap),
        ("allocation", costs - perfect, about["c_star"], gaps.ratio),
    ):
        mean = Estimate(*statistics.mean_of(values))
        row[name], row[f"{name}_error"] = relative(mean, _bound(bound))
    scale = about["tightest"]["value"] or np.nan
    row["gaps_by_seed"] = (costs.mean(axis=1) / scale - 1).tolist()
    row["gap_noise"] = float(
        np.hypot(half_width(costs.mean(axis=0)), about["tightest"]["error"]) / scale
    )
    fills, errors = _table(plays, "fill_rates"), _table(plays, "fill_rate_errors").mean(axis=0)
    seeds = [half_width(own) if len(own) > 1 else 0 for own in fills.T]
    return row | {
        "fill_rates": fills.mean(axis=0).tolist(),
        "fill_rate_errors": np.hypot(errors, seeds).tolist(),
    }
