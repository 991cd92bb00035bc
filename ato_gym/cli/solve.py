"""`ato-gym solve`."""

from pathlib import Path
from typing import Annotated

from typer import Option

from ato_gym.cli import options as shared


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
    effort: Annotated[float, Option(help="Tune policies this many times as long.")] = 1.0,
    cancel_reversals: shared.CancelReversals = False,
) -> None:
    """Bounds, stock levels and simulated costs for one system."""
    from ato_gym import load
    from ato_gym.baselines.names import checked_effort
    from ato_gym.cli import findings, terminal
    from ato_gym.cli.comparison import beside_the_classics
    from ato_gym.evaluation.sizing import precision_for
    from ato_gym.files.atomic import check_free, write_text

    system = load(
        source, period=period, decimal=decimal, dates=dates, cancel_reversals=cancel_reversals
    )
    precision_for(system, precision)  # bad input is refused before the work begins
    checked_effort(effort)
    if report is not None:
        check_free(report, overwrite)
    with terminal.progress_bar():
        comparison = beside_the_classics(
            system, {}, review, seed=seed, precision=precision, iterations=iterations, effort=effort
        )
    if as_json:
        terminal.show_json(findings.as_document(comparison))
    else:
        findings.show_tables(comparison)
    if report is not None:
        write_text(report, findings.as_page(Path(source).resolve().stem, comparison), overwrite)
