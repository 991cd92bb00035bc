"""`ato-gym solve`."""

from pathlib import Path
from typing import Annotated, Any

from typer import Option

from ato_gym.cli import options as shared

_FIGURES = ("holding_cost", "backlog_cost", "gap", "gap_to_tightest", "mismatch", "allocation")


def solve(
    source: shared.Source,
    review: shared.Review = "periodic",
    seed: shared.Seed = 0,
    precision: shared.Precision = None,
    iterations: Annotated[int | None, Option(min=1, help="Effort for sampled bounds.")] = None,
    as_json: shared.Json = False,
    report: Annotated[Path | None, Option(help="Also write this HTML page.")] = None,
    overwrite: shared.Overwrite = False,
    period: shared.Period = None,
    decimal: shared.Decimal = None,
    dates: shared.Dates = None,
) -> None:
    """Bounds, stock levels and simulated costs for one system."""
    from ato_gym import bounds, load
    from ato_gym.cli import terminal, yardsticks
    from ato_gym.evaluation.sizing import precision_for
    from ato_gym.files.writing import check_free, write_text

    system = load(source, period=period, decimal=decimal, dates=dates)
    precision_for(system, precision)
    if report is not None:
        check_free(report, overwrite)
    with terminal.progress_bar():
        policies = yardsticks.classical_policies(system, review)
        found = bounds.c_star(system), bounds.tightest(system, iterations=iterations)
        scores = yardsticks.scores_against(
            found[1], system, policies, review=review, seed=seed, precision=precision
        )
    if as_json:
        terminal.show_json(_document(system, policies, scores, *found))
    else:
        _show_details(system, policies, scores, found[0])
        yardsticks.show_scores(scores, *found)
    if report is not None:
        write_text(report, _page(Path(source).resolve().stem, policies, scores, found), overwrite)


def _show_details(
    system: Any, policies: dict[str, Any], scores: dict[str, Any], c_star: Any
) -> None:
    from ato_gym.cli.terminal import show
    from ato_gym.intervals import percent, with_error

    levels = {name: own.levels.tolist() for name, own in policies.items() if hasattr(own, "levels")}
    columns = system.lead_times.tolist(), c_star.levels.round(2).tolist(), *levels.values()
    rows = zip(system.components, *columns, strict=True)
    show("Order-up-to levels", ["component", "lead time", "y*", *levels], rows)
    paper, (name, best) = scores["ibs"], list(scores.items())[-1]
    service = [
        [
            form(value, error) if value == value else "–"
            for value, error in zip(getattr(score, key), score.error_of(key), strict=True)
        ]
        for score in (paper, best)
        for key, form in (("fill_rates", percent), ("waits", with_error))
    ]
    header = ["product", "ibs fill rate", "wait", f"{name} fill rate", "wait"]
    show("Service", header, zip(system.products, *service, strict=True))
    forms = {
        "holding_cost": with_error,
        "backlog_cost": with_error,
        "mismatch": percent,
        "allocation": percent,
    }
    parts = [
        [name, *(form(getattr(score, key), score.error_of(key)) for key, form in forms.items())]
        for name, score in scores.items()
    ]
    show(
        "The parts of the cost, and of the gap to C*",
        ["", "holding", "backlog", "mismatch", "allocation"],
        parts,
    )


def _document(
    system: Any, policies: dict[str, Any], scores: dict[str, Any], c_star: Any, tightest: Any
) -> dict[str, Any]:
    def named(names: Any, values: Any) -> Any:
        return None if values is None else dict(zip(names, values.tolist(), strict=True))

    document: dict[str, Any] = {"version": 1, "run": scores["ibs"].run._asdict()}
    for name, bound in (("c_star", c_star), ("tightest", tightest)):
        document[name] = {"value": bound.value, "error": bound.error, "method": bound.method}
    document["c_star"]["levels"] = named(system.components, c_star.levels)
    document |= {"best_classical": list(policies)[-1], "policies": {}}
    for name, score in scores.items():
        own = {"cost": score.cost, "cost_error": score.error, "unstable": score.unstable}
        for key in _FIGURES:
            own |= {key: getattr(score, key), f"{key}_error": score.error_of(key)}
        for key in ("fill_rates", "waits"):
            own[key] = named(system.products, getattr(score, key))
            own[f"{key}_error"] = named(system.products, score.error_of(key))
        own["levels"] = named(system.components, getattr(policies[name], "levels", None))
        document["policies"][name] = own | {"warnings": score.warnings}
    return document


def _page(name: str, policies: dict[str, Any], scores: dict[str, Any], found: Any) -> str:
    from ato_gym.benchmark import jobs, report, results

    entries = {key: [{"plays": [jobs.record(own, policies[key])]}] for key, own in scores.items()}
    played = {name: (jobs.describe(scores["ibs"].system, *found), entries)}
    return report.page(results.assemble(scores["ibs"].run._asdict(), played))
