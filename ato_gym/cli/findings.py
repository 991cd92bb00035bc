"""What `ato-gym solve` gives: tables, a JSON document, or a page."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ato_gym.baselines.names import BEST
from ato_gym.benchmark import records, results
from ato_gym.cli.comparison import Comparison, show_costs, verdict
from ato_gym.cli.terminal import component_stakes, product_stakes, say, show
from ato_gym.evaluation.score import Score
from ato_gym.files.inputs import LoadedInputs
from ato_gym.files.subunits import in_users_units
from ato_gym.intervals import percent, with_error
from ato_gym.model.suppliers import UNLIMITED
from ato_gym.model.system import System
from ato_gym.planning import diagnosis
from ato_gym.planning.service import price_in_words
from ato_gym.reports.benchmark import page
from ato_gym.reports.planner.tables import split_levels
from ato_gym.simulation.decisions import COST_NAMES, charged_costs
from ato_gym.simulation.order_up_to import OrderUpToRule
from ato_gym.validation import Array

JSON_VERSION = 1
_NO_PROMISE = "That is no promise; a backtest shows what your own history would have given."
_PARAMETER_HEADINGS = {"reorder_points": "reorder at", "caps": "order at most"}
_FIGURES = (*COST_NAMES, "gap", "gap_to_tightest", "gap_to_reference", "mismatch", "allocation")


class Remarks(NamedTuple):
    """What a planner's files add: `doubts` about the model, and the `price` of service in words."""

    is_fitted: bool
    doubts: list[str]
    price: str | None

    @classmethod
    def on(cls, files: LoadedInputs) -> "Remarks":
        """Check the history against the model, and price service if the files have targets."""
        return cls(files.history is not None, diagnosis.doubts(files), price_in_words(files))


def show_tables(comparison: Comparison, remarks: Remarks) -> None:
    """Print levels, service, costs and gaps, and then the conclusion in a sentence."""
    _show_levels(comparison)
    _show_service(comparison, remarks)
    _show_cost_breakdown(comparison)
    show_costs(comparison)
    say("")
    if remarks.price:
        say(remarks.price)
    conclusion = verdict(comparison)
    if remarks.is_fitted:
        conclusion = f"If demand were steady, {conclusion[0].lower()}{conclusion[1:]} {_NO_PROMISE}"
    say(conclusion)
    for doubt in remarks.doubts:
        say(f"Warning: {doubt}.")


def as_document(comparison: Comparison, remarks: Remarks) -> dict[str, Any]:
    """What `solve --json` prints. Quantities of components are in the user's units."""
    system, c_star = comparison.system, comparison.c_star
    return {
        "version": JSON_VERSION,
        "run": comparison.scores["ibs"].run._asdict(),
        "c_star": records.of_bound(c_star) | {"levels": _by_component(system, c_star.levels)},
        "tightest": records.of_bound(comparison.tightest),
        "reference_cost": records.of_reference_cost(comparison.reference_cost),
        "best_classical": BEST,
        "best_pair": comparison.best_pair,
        "cheapest": comparison.cheapest,
        "warnings": remarks.doubts,
        "backlog_costs": _by_name(system.products, system.backlog_costs),
        "policies": {
            name: _policy_document(score, comparison.policies[name])
            for name, score in comparison.scores.items()
        },
    }


def as_page(name: str, comparison: Comparison, remarks: Remarks) -> str:
    """The report of a benchmark with this one system, after the levels to hold."""
    bounds = records.of_system(
        comparison.system, comparison.c_star, comparison.tightest, comparison.reference_cost
    )
    jobs = {
        policy: [{"plays": [records.of_play(score, comparison.policies[policy])]}]
        for policy, score in comparison.scores.items()
    }
    settings = comparison.scores["ibs"].run._asdict()
    return page(
        results.assemble(settings, {name: (bounds, jobs)}),
        "planner/solved.html",
        levels=split_levels(comparison.system, comparison.policies["best-ibs"], None),
        remarks=remarks,
        no_promise=_NO_PROMISE,
    )


def _show_levels(comparison: Comparison) -> None:
    system = comparison.system
    columns = {}
    if comparison.c_star.levels is not None:
        columns["y*"] = comparison.c_star.levels.round(2)
    for name, policy in comparison.policies.items():
        if hasattr(policy, "levels"):
            columns[name] = policy.levels
    for key, values in _parameters_of(comparison.policies[BEST]).items():
        if key in _PARAMETER_HEADINGS:
            columns[_PARAMETER_HEADINGS[key]] = values
    cells = (
        ["–" if each is None else each for each in in_users_units(system, column)]
        for column in columns.values()
    )
    rows = zip(system.components, system.lead_times.tolist(), *cells, strict=True)
    title = "Order-up-to levels" + ", on average over the season" * (system.demand.cycle > 1)
    title += ", on average over the regimes" * system.demand.has_regimes
    show(
        title,
        ["component", "lead time", *columns],
        rows,
        stakes=component_stakes(system),
    )
    if system.demand.has_regimes:
        _show_levels_by_regime(system, comparison.policies[BEST])


def _show_levels_by_regime(system: System, policy: Any) -> None:
    by_phase = getattr(policy.ordering, "levels_by_phase", ())
    if len(by_phase) != system.demand.phases:
        return
    certain = by_phase[system.demand.beliefs.argmax(axis=0)]
    rows = zip(system.components, *(in_users_units(system, each) for each in certain), strict=True)
    title = (
        "The levels of best in each regime" + ", if it is sure of that" * system.demand.is_hidden
    )
    show(
        title,
        ["component", *(f"regime {regime}" for regime in range(len(certain)))],
        rows,
        stakes=component_stakes(system),
    )


def _parameters_of(policy: Any) -> dict[str, Array]:
    """What a rule has besides its levels, by component."""
    rule: Any = getattr(policy, "ordering", None)
    parameters = {}
    if hasattr(rule, "levels_by_phase") and len(rule.levels_by_phase) > 1:
        parameters["levels_by_phase"] = rule.levels_by_phase.T
    if isinstance(rule, OrderUpToRule):
        if (rule.lot_sizes > 1).any():
            parameters["reorder_points"] = rule.reorder_points
        if (rule.caps < UNLIMITED).any():
            parameters["caps"] = np.array(
                [cap if cap < UNLIMITED else None for cap in rule.caps.tolist()]
            )
    return parameters


def _show_service(comparison: Comparison, remarks: Remarks) -> None:
    names = "ibs", "best-ibs", BEST
    columns = [
        [
            "–" if np.isnan(value) else form(value, error)
            for value, error in np.transpose([getattr(score, figure), score.error_of(figure)])
        ]
        for score in (comparison.scores[name] for name in names)
        for figure, form in (("fill_rates", percent), ("waits", with_error))
    ]
    header = ["product", *(text for name in names for text in (f"{name} fill rate", "wait"))]
    title = "Service" + ", if demand were steady" * remarks.is_fitted
    system = comparison.system
    rows = zip(system.products, *columns, strict=True)
    show(title, header, rows, stakes=product_stakes(system))


def _show_cost_breakdown(comparison: Comparison) -> None:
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
    document["fill_rates"] = _by_name(system.products, score.fill_rates)
    document["fill_rates_error"] = _by_name(system.products, score.error_of("fill_rates"))
    document["waits"] = _by_name(system.products, score.waits)
    document["waits_error"] = _by_name(system.products, score.error_of("waits"))
    document["levels"] = _by_component(system, getattr(policy, "levels", None))
    for key, values in _parameters_of(policy).items():
        document[key] = _by_component(system, values)
    return document | {"warnings": score.warnings}


def _by_name(names: Sequence[str], values: Array) -> dict[str, Any]:
    return dict(zip(names, values.tolist(), strict=True))


def _by_component(system: System, quantities: Array | None) -> dict[str, Any] | None:
    if quantities is None:
        return None
    return dict(zip(system.components, in_users_units(system, quantities), strict=True))
