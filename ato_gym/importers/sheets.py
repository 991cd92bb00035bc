"""Rows of cells, before anything is known of their meaning, and the limits on their size."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

MAX_ROWS = 5_000_000

Rows = Iterator[tuple[int, Sequence[Any]]]


@dataclass(frozen=True)
class Percentage:
    """A number that a workbook shows with the sign %."""

    percent: float

    def __str__(self) -> str:
        return f"{self.percent:.12g}%"


class Span(NamedTuple):
    """Adjacent cells of one column. Rows count from 1, and columns from 0."""

    column: int
    first_row: int
    last_row: int


class Sheet(NamedTuple):
    """`readings` gives the numbered rows, once for each separator that the file might use.

    The cells of a `merged` span show one value. Those of an `uncalculated` one belong to a formula
    whose result the workbook does not hold.
    """

    place: str
    readings: dict[str, Callable[[], Rows]]
    merged: Sequence[Span] = ()
    uncalculated: Sequence[Span] = ()


def plain(name: str) -> str:
    """A name without letter case, spaces or signs."""
    return re.sub(r"[\W_]+", "", name.casefold())
