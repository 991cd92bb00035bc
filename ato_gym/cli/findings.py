"""What `ato-gym solve` gives: tables, a JSON document, or a page."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ato_gym.baselines.classical import BEST
from ato_gym.baselines.ordering.scheduled import Scheduled
from ato_gym.benchmark import records, report, results
from ato_gym.cli.comparison import Comparison, show_costs, verdict
from ato_gym.cli.terminal import say, show
from ato_gym.evaluation import Score
from ato_gym.features import UNLIMITED
from ato_gym.files.subunits import in_users_units
from ato_gym.intervals import percent, with_error
from ato_gym.simulation.decisions import COST_NAMES, charged_costs
from ato_gym.system import System
from ato_gym.validation import Array

JSON_VERSION = 1
_SHOWN_OF_SCHEDULE = {"reorder_points": "reorder at", "caps": "order at most"}
_FIGURES = (*COST_NAMES, "gap", "gap_to_tightest", "mismatch", "allocation")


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
        "c_star": records.of_bound(c_star) | {"levels": _by_component(system, c_star.levels)},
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
    columns = {}
    if comparison.c_star.levels is not None:
        columns["y*"] = comparison.c_star.levels.round(2)
    for name, policy in comparison.policies.items():
        if hasattr(policy, "levels"):
            columns[name] = policy.levels
    for key, values in _schedule_of(comparison.policies[BEST]).items():
        if key in _SHOWN_OF_SCHEDULE:
            columns[_SHOWN_OF_SCHEDULE[key]] = values
    cells = (
        ["–" if each is None else each for each in in_users_units(system, column)]
        for column in columns.values()
    )
    rows = zip(system.components, system.lead_times.tolist(), *cells, strict=True)
    title = "Order-up-to levels" + ", on average over the season" * (system.demand.cycle > 1)
    show(title, ["component", "lead time", *columns], rows)


def _schedule_of(policy: Any) -> dict[str, Array]:
    """What a rule has besides its levels, by component."""
    rule: Any = getattr(policy, "ordering", None)
    schedule = {}
    if hasattr(rule, "levels_by_phase") and len(rule.levels_by_phase) > 1:
        schedule["levels_by_phase"] = rule.levels_by_phase.T
    if isinstance(rule, Scheduled):
        if (rule.targets.gaps > 1).any():
            schedule["reorder_points"] = rule.reorder_points
        if (rule.caps < UNLIMITED).any():
            schedule["caps"] = np.array(
                [cap if cap < UNLIMITED else None for cap in rule.caps.tolist()]
            )
    return schedule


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
    labels = charged_costs(comparison.system)
    forms: dict[str, Any] = dict.fromkeys(labels, with_error)
    title = "The parts of the cost"
    if not np.isnan(comparison.c_star.value):
        forms |= {"mismatch": percent, "allocation": percent}
        title += ", and of the gap to C*"
    show(
        title,
        ["", *(labels.get(key, key) for key in forms)],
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
    document["levels"] = _by_component(system, getattr(policy, "levels", None))
    for key, values in _schedule_of(policy).items():
        document[key] = _by_component(system, values)
    return document | {"warnings": score.warnings}


def _by_name(names: Sequence[str], values: Array) -> dict[str, Any]:
    return dict(zip(names, values.tolist(), strict=True))


def _by_component(system: System, quantities: Array | None) -> dict[str, Any] | None:
    if quantities is None:
        return None
    return dict(zip(system.components, in_users_units(system, quantities), strict=True))
