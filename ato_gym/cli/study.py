"""`ato-gym study`."""

from pathlib import Path
from typing import Annotated

from typer import Option

from ato_gym.cli import options as shared


def study(
    system: Annotated[str, Option(help=shared.SYSTEM_HELP)] = "w",
    review: shared.Review = "periodic",
    out: Annotated[Path, Option(help="The folder for the picture and its figures.")] = Path(
        "runs/study"
    ),
    longest: Annotated[int, Option(min=2, help="How far the shortest lead time grows.")] = 32,
    precision: Annotated[float, Option(help="The 95% half-width over the cost.")] = 0.01,
    seed: shared.Seed = 0,
    overwrite: shared.Overwrite = False,
) -> None:
    """Draw the paper's Theorem 2 and Corollaries 1 and 2."""
    from ato_gym.benchmark import study as experiments
    from ato_gym.cli import terminal
    from ato_gym.files.atomic import check_free, write_text
    from ato_gym.files.spreadsheets import csv_text
    from ato_gym.intervals import percent
    from ato_gym.loading import load
    from ato_gym.reports.pictures.study import save_study

    picture, table = (out / f"study-{review}.{suffix}" for suffix in ("png", "csv"))
    for path in (picture, table):
        check_free(path, overwrite)
    with terminal.progress_bar():
        rows = experiments.study(load(system), review, seed, precision, longest)
    write_text(table, csv_text([list(rows[0]), *(list(row.values()) for row in rows)]), overwrite)
    save_study(rows, review, picture)
    shown = [
        [row["experiment"], row["shortest"], row["longest"]]
        + [percent(row[name], row[f"{name}_error"]) for name in experiments.FIGURES]
        for row in rows
    ]
    header = ["experiment", "shortest", "longest", *experiments.FIGURES]
    terminal.show(f"IBS above C* as lead times vary, under {review} review", header, shown)
    for row in rows:
        if row["warnings"]:
            leads = f"{row['shortest']} to {row['longest']}"
            terminal.say(f"Warning, for lead times {leads}: {row['warnings']}")
    terminal.say(f"Wrote {picture} and {table}")
