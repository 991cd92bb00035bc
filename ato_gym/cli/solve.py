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
    report: shared.Report = None,
    overwrite: shared.Overwrite = False,
    period: shared.Period = None,
    decimal: shared.Decimal = None,
    dates: shared.Dates = None,
    effort: Annotated[float, Option(help="Tune policies this many times as long.")] = 1.0,
    cancel_reversals: shared.CancelReversals = False,
    encoding: shared.Encoding = None,
) -> None:
    """Bounds, stock levels and simulated costs for one system."""
    from ato_gym.baselines.names import checked_effort
    from ato_gym.cli import findings, terminal
    from ato_gym.cli.comparison import compare_with_baselines
    from ato_gym.evaluation.sizing import precision_for
    from ato_gym.files.atomic import check_free, write_text
    from ato_gym.files.options import Options
    from ato_gym.loading import calibrate_backlog_costs, read

    files = read(source, Options(period, decimal, dates, cancel_reversals, encoding=encoding))
    precision_for(files.system, precision)  # bad input is refused before the work begins
    checked_effort(effort)
    if report is not None:
        check_free(report, overwrite)
    with terminal.progress_bar():
        files = calibrate_backlog_costs(files)
        comparison = compare_with_baselines(
            files.system,
            {},
            review,
            seed=seed,
            precision=precision,
            iterations=iterations,
            effort=effort,
        )
        remarks = findings.Remarks.on(files)
    if as_json:
        terminal.show_json(findings.as_document(comparison, remarks))
    else:
        findings.show_tables(comparison, remarks)
    if report is not None:
        page = findings.as_page(Path(source).resolve().stem, comparison, remarks)
        write_text(report, page, overwrite)
