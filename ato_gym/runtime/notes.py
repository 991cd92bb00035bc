"""How much is told. A command names every table's columns; a program hears only of ignored ones."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

TELLS_OF_ALL_COLUMNS = ContextVar("tells_of_all_columns", default=False)


@contextmanager
def telling_of_all_columns() -> Iterator[None]:
    before = TELLS_OF_ALL_COLUMNS.set(True)
    try:
        yield
    finally:
        TELLS_OF_ALL_COLUMNS.reset(before)
