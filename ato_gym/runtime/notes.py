"""How much a reader of tables says about their columns.

A command says how every table's columns were read. Called from Python, a reader does so only for a
table with columns that it ignored.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

TELLS_OF_ALL_COLUMNS = ContextVar("tells_of_all_columns", default=False)


@contextmanager
def telling_of_all_columns() -> Iterator[None]:
    """Within this block, readers report on the columns of every table."""
    before = TELLS_OF_ALL_COLUMNS.set(True)
    try:
        yield
    finally:
        TELLS_OF_ALL_COLUMNS.reset(before)
