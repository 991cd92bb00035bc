"""`ato-gym backtest`."""

from typing import TYPE_CHECKING, Annotated

from typer import Option

from ato_gym.cli import options as shared

if TYPE_CHECKING:
    from ato_gym.planning.backtest import Backtest


def backtest(
    source: shared.Source,
    policies: Annotated[list[str] | None, Option(help="Default: best-ibs, iss and ibs.")] = None,
    levels: shared.Levels = None,
    fit: Annotated[float, Option(help="The share of the history to fit on.")] = 0.7,
    as_json: shared.Json = False,
    period: shared.Period = None,
    decimal: shared.Decimal = None,
    dates: shared.Dates = None,
    cancel_reversals: shared.CancelReversals = False,
) -> None:
    """Fit on the first part of an order history, and replay the rest."""
    from ato_gym.cli import terminal
    from ato_gym.files.options import Options
    from ato_gym.planning.backtest import backtest as replay

    options = Options(period, decimal, dates, cancel_reversals)
    with terminal.progress_bar():
        result = replay(source, shared.split_lists(policies), levels, fit, options)
    if as_json:
        outcomes = {name: outcome._asdict() for name, outcome in result.outcomes.items()}
        terminal.show_json(
            {
                "version": 1,
                "fitted": result.fitted,
                "replayed": result.replayed,
                "policies": outcomes,
            }
        )
    else:
        _show(result)


def _show(result: "Backtest") -> None:
    from ato_gym.cli.terminal import say, show
    from ato_gym.simulation.decisions import charged_costs

    outcomes = {
        "your levels" if name == result.reference else name: outcome
        for name, outcome in result.outcomes.items()
    }
    say(
        f"Fitted on the first {result.fitted} {result.period}s and replayed the other "
        f"{result.replayed}."
    )
    levels = {label: outcome.levels for label, outcome in outcomes.items() if outcome.levels}
    rows = zip(result.system.components, *levels.values(), strict=True)
    show("Order-up-to levels", ["component", *levels], rows)
    headings = {
        "cost": f"cost per {result.period}",
        **charged_costs(result.system),
        "total": "total",
    }
    if result.reference:
        headings["saved"] = "saved over yours"
    show(
        "What this one history would have cost; another would differ",
        ["policy", "fill rate", *headings.values()],
        [
            [label, f"{outcome.fill_rate:.1%}", *(f"{getattr(outcome, k):,.2f}" for k in headings)]
            for label, outcome in outcomes.items()
        ],
    )
