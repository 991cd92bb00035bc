"""What `ato-gym solve` gives: tables, a JSON document, or a page."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ato_gym.baselines.classical import BEST
from ato_gym.benchmark import records, report, results
from ato_gym.cli.comparison import Comparison, show_costs, verdict
from ato_gym.cli.terminal import say, show
from ato_gym.evaluation import Score
from ato_gym.intervals import percent, with_error
from ato_gym.validation import Array

JSON_VERSION = 1
_FIGURES = ("holding_cost", "backlog_cost", "gap", "gap_to_tightest", "mismatch", "allocation")


def show_tables(comparison: Comparison) -> None:
    _show_levels(comparison)
    _show_service(comparison)
    _show_parts(comparison)
    show_costs(comparison)
    say("")
    say(verdict(comparison))


def as_document(comparison: Comparison) -> dict[str, Any]:
    system, c_star = comparison.system, comparison.c_star
    return {
        "version": JSON_VERSION,
        "run": comparison.scores["ibs"].run._asdict(),
        "c_star": records.of_bound(c_star) | {"levels": _by_name(system.components, c_star.levels)},
        "tightest": records.of_bound(comparison.tightest),
        "best_classical": BEST,
        "best_pair": comparison.best_pair,
        "policies": {
            name: _policy_document(score, comparison.policies[name])
            for name, score in comparison.scores.items()
        },
    }


def as_page(name: str, comparison: Comparison) -> str:
    """The report of a benchmark with this one system."""
    bounds = records.of_system(comparison.system, comparison.c_star, comparison.tightest)
    jobs = {
        policy: [{"plays": [records.of_play(score, comparison.policies[policy])]}]
        for policy, score in comparison.scores.items()
    }
    settings = comparison.scores["ibs"].run._asdict()
    return report.page(results.assemble(settings, {name: (bounds, jobs)}))


def _show_levels(comparison: Comparison) -> None:
    system = comparison.system
    columns = {"lead time": system.lead_times, "y*": np.asarray(comparison.c_star.levels).round(2)}
    for name, policy in comparison.policies.items():
        if hasattr(policy, "levels"):
            columns[name] = policy.levels
    rows = zip(system.components, *(column.tolist() for column in columns.values()), strict=True)
    show("Order-up-to levels", ["component", *columns], rows)


def _show_service(comparison: Comparison) -> None:
    columns = [
        [
            "–" if np.isnan(value) else form(value, error)
            for value, error in zip(getattr(score, figure), score.error_of(figure), strict=True)
        ]
        for score in (comparison.scores["ibs"], comparison.scores[BEST])
        for figure, form in (("fill_rates", percent), ("waits", with_error))
    ]
    header = ["product", "ibs fill rate", "wait", f"{BEST} fill rate", "wait"]
    show("Service", header, zip(comparison.system.products, *columns, strict=True))


def _show_parts(comparison: Comparison) -> None:
    forms = {
        "holding_cost": with_error,
        "backlog_cost": with_error,
        "mismatch": percent,
        "allocation": percent,
    }
    show(
        "The parts of the cost, and of the gap to C*",
        ["", "holding", "backlog", "mismatch", "allocation"],
        [
            [name, *(form(getattr(score, key), score.error_of(key)) for key, form in forms.items())]
            for name, score in comparison.scores.items()
        ],
    )


def _policy_document(score: Score, policy: Any) -> dict[str, Any]:
    system = score.system
    document: dict[str, Any] = {"cost": score.cost, "cost_error": score.error}
    document["unstable"] = score.unstable
    for key in _FIGURES:
        document[key], document[f"{key}_error"] = getattr(score, key), score.error_of(key)
    for key in ("fill_rates", "waits"):
        document[key] = _by_name(system.products, getattr(score, key))
        document[f"{key}_error"] = _by_name(system.products, score.error_of(key))
    document["levels"] = _by_name(system.components, getattr(policy, "levels", None))
    return document | {"warnings": score.warnings}


def _by_name(names: Sequence[str], values: Array | None) -> dict[str, Any] | None:
    return None if values is None else dict(zip(names, values.tolist(), strict=True))
