"""Tables and progress on the terminal. Users' names are never read as markup."""

import json
import sys
import time
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from rich import box
from rich.console import Console
from rich.progress import Progress
from rich.table import Table
from rich.text import Text

from ato_gym.benchmark.results import without_nan
from ato_gym.grids import Best
from ato_gym.messages import printable
from ato_gym.model.system import System
from ato_gym.runtime import progress
from ato_gym.runtime.context import IS_VERBOSE
from ato_gym.validation import Array

_UNLIMITED, _WIDEST_CELL = 10_000, 120
_SECONDS_PER_LINE = 15
# So that a few tables fit one screen. A table that is only a little longer is shown whole.
_MOST_ROWS, _SPARE_ROWS = 8, 4


def say(text: str) -> None:
    """Print one line. Control characters in a user's names do not reach the terminal."""
    print(printable(text, _UNLIMITED))


def show(
    title: str,
    header: Sequence[str],
    rows: Iterable[Sequence[Any]],
    text_columns: int = 1,
    *,
    stakes: Iterable[float] | None = None,
) -> None:
    """The first `text_columns` hold names. A table is as wide as it needs, so no digit is cut.

    With a figure of `stakes` for each row, a long table shows only those with the highest.
    """
    rows, hidden = list(rows), 0
    if stakes is not None and len(rows) > _MOST_ROWS + _SPARE_ROWS and not IS_VERBOSE.get():
        ranked = sorted(zip(stakes, rows, strict=True), key=lambda pair: -pair[0])
        rows, hidden = [row for _, row in ranked[:_MOST_ROWS]], len(rows) - _MOST_ROWS
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for k, name in enumerate(header):
        table.add_column(_cell(name), justify="left" if k < text_columns else "right")
    for row in rows:
        table.add_row(*map(_cell, row))
    print()
    say(title)
    Console(width=_UNLIMITED).print(table)
    if hidden:
        say(f"... and {hidden:,} more rows with less at stake; --verbose shows them all")


def component_stakes(system: System) -> Array:
    """For `show`: what it costs to hold a period's usage of each component."""
    return system.holding_costs * system.mean_usage


def product_stakes(system: System) -> Array:
    """For `show`: what it costs to leave a period's demand for each product unserved."""
    return system.unit_costs * system.demand.mean


def show_json(document: Any) -> None:
    """Print valid JSON, with null for NaN and infinity."""
    print(json.dumps(without_nan(document), indent=1))


@contextmanager
def progress_bar() -> Iterator[None]:
    """On the error stream: a bar on a terminal, and elsewhere a line now and then."""
    console = Console(stderr=True)
    last_line = time.monotonic()

    def print_line(name: str, share: float) -> None:
        """For a log file, where a bar cannot be redrawn."""
        nonlocal last_line
        if time.monotonic() > last_line + _SECONDS_PER_LINE:
            last_line = time.monotonic()
            print(f"[{'#' * int(20 * share):<20}] {share:4.0%} {name}", file=sys.stderr)

    if not console.is_terminal:
        with progress.listening(print_line):
            yield
        return
    with Progress(console=console, transient=True) as bar:
        task = bar.add_task("starting", total=1)
        with progress.listening(
            lambda name, share: bar.update(task, description=name, completed=share)
        ):
            yield


def _cell(value: Any) -> Text:
    text = value if isinstance(value, str) else f"{value:,}"
    return Text(printable(text, _WIDEST_CELL), "bold" if isinstance(value, Best) else "")
