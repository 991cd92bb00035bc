"""`ato-gym backtest`."""

from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from ato_gym.cli import options as shared

if TYPE_CHECKING:
    from ato_gym.planning import Backtest

JSON_VERSION = 1
_POLICIES = (
    "forecast, or any that benchmark takes: baselines, general, saved agents, module:factory or "
    "zips, each also as NAME=POLICY. Default: forecast, best-ibs, iss and ibs. The spreadsheet "
    "rule rolling is always added."
)


def backtest(
    source: shared.Source,
    policies: Annotated[list[str] | None, Option(help=_POLICIES)] = None,
    levels: shared.Levels = None,
    fit: Annotated[float, Option(help="The share of the history to fit on.")] = 0.7,
    as_json: shared.Json = False,
    period: shared.Period = None,
    decimal: shared.Decimal = None,
    dates: shared.Dates = None,
    cancel_reversals: shared.CancelReversals = False,
    report: shared.Report = None,
    overwrite: shared.Overwrite = False,
    encoding: shared.Encoding = None,
) -> None:
    """Fit on the first part of an order history, and replay the rest."""
    from ato_gym import planning
    from ato_gym.cli import terminal
    from ato_gym.files.atomic import check_free

    if report is not None:
        check_free(report, overwrite)
    with terminal.progress_bar():
        result = planning.backtest(
            source,
            shared.sources_by_name(shared.split_lists(policies)) or None,
            fit=fit,
            levels=levels,
            period=period,
            decimal=decimal,
            dates=dates,
            cancel_reversals=cancel_reversals,
            encoding=encoding,
        )
    if as_json:
        terminal.show_json(_document(result))
    else:
        _show(result)
    if report is not None:
        planning.report(result, report, overwrite)
        if not as_json:
            terminal.say(f"Wrote {report}")


def _document(result: "Backtest") -> dict[str, Any]:
    policies = {}
    for name, outcome in result.outcomes.items():
        trace = outcome.trace
        by_period = {"cost": trace.cost.tolist(), "backlog": trace.backlog.sum(axis=1).tolist()}
        policies[name] = outcome._asdict() | {"trace": by_period}
    sizes = {"fitted": result.fitted, "replayed": result.replayed, "blocks": result.blocks}
    return {"version": JSON_VERSION, **sizes, "policies": policies}


def _show(result: "Backtest") -> None:
    from ato_gym.cli.terminal import component_stakes, say, show
    from ato_gym.files.subunits import in_users_units
    from ato_gym.planning.following import schedule_of
    from ato_gym.planning.outcomes import about_intervals, costs_table
    from ato_gym.reports.planner.tables import service_lists

    system = result.files.system
    say(
        f"Fitted on the first {result.fitted} {result.timeline.period}s and replayed the other "
        f"{result.replayed}."
    )
    levels = {}
    for name, outcome in result.outcomes.items():
        if outcome.levels:
            levels[result.label(name)] = outcome.levels
        if schedule := schedule_of(result.policies[name]):
            highest = schedule.levels[result.fitted :].max(axis=0)
            levels[f"{name} at most"] = in_users_units(system, highest)
    rows = zip(system.components, *levels.values(), strict=True)
    show(
        "Order-up-to levels as the replay begins",
        ["component", *levels],
        rows,
        stakes=component_stakes(system),
    )
    for heading, header, lines, stakes in service_lists(result):
        show(heading, header, lines, stakes=stakes)
    header, *costs = costs_table(result)
    show("What this one history would have cost; another would differ", header, costs)
    say("")
    say(about_intervals(result))
