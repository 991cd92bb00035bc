"""`ato-gym benchmark`."""

from pathlib import Path
from typing import Annotated

from typer import Option

from ato_gym.cli import options as shared

_SYSTEMS = (
    "Built-in systems, the suites (suite, beyond, exact, published) or their members, files or "
    "folders. Default: the textbook built-ins."
)
_POLICIES = (
    "Baselines (ibs, iss+fcfs), pretrained, general, saved agents, module:factory, or "
    "Stable-Baselines3 zips; loading a zip runs its pickle, so trust its source. NAME=POLICY names "
    "an entry. Several under one name, or a pattern such as 'mine=runs/w-*', are training seeds of "
    "one method."
)


def benchmark(
    systems: Annotated[list[str] | None, Option(help=_SYSTEMS)] = None,
    policies: Annotated[list[str] | None, Option(help=_POLICIES)] = None,
    out: Annotated[Path, Option(help="The folder to write to, or to resume.")] = Path(
        "runs/benchmark"
    ),
    review: shared.Review = "periodic",
    seed: shared.Seed = 0,
    precision: shared.Precision = None,
    workers: shared.Workers = None,
    scheduler: Annotated[
        str | None, Option(metavar="ADDRESS", help="Use this Dask cluster.")
    ] = None,
) -> None:
    """Score every policy on every system, and write tables and a report.

    Separate several systems or policies by spaces or commas.
    """
    from ato_gym.benchmark.executors import cluster
    from ato_gym.benchmark.runner import run
    from ato_gym.cli import terminal
    from ato_gym.reports import tables

    with cluster(scheduler) as executor, terminal.progress_bar():
        results = run(
            shared.split_lists(systems) or None,
            shared.sources_by_name(shared.split_lists(policies)) or None,
            out=out,
            seed=seed,
            review=review,
            precision=precision,
            executor=executor,
            workers=workers,
        )
    # A system has at stake the widest gap that any policy leaves on it.
    gaps: dict[str, float] = {}
    for row in results.rows:
        gaps[row["system"]] = max(gaps.get(row["system"], 0), row.get("gap_to_tightest") or 0)
    for grid in tables.grids(results):
        stakes = [gaps[row[0]] for row in grid.rows] if grid.header[0] == "system" else None
        terminal.show(grid.caption, grid.header, grid.rows, stakes=stakes)
    terminal.say("")
    for warning in tables.warnings_of(results.rows):
        terminal.say(warning)
    terminal.say(f"The tables, their figures as PDF files, and report.html are in {out}")
