"""`ato-gym init`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, echo

from ato_gym.cli import options as shared


def init(
    path: Annotated[
        Path, Argument(help="A .toml, .json or .xlsx file, or a folder for CSV files.")
    ],
    overwrite: shared.Overwrite = False,
) -> None:
    """Write a commented example system to start from."""
    from ato_gym.cli.example import write_example

    write_example(path, overwrite)
    echo(f"Wrote {path}. Put in your own figures, then run: ato-gym check {path}")
