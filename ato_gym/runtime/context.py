"""Settings that hold for a block of one thread's work, and need no argument to carry them."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

# A command says how every table's columns were read. Python is told only of ignored columns.
TELLS_OF_ALL_COLUMNS = ContextVar("tells_of_all_columns", default=False)
# Under --verbose, a command shows every note and every row.
IS_VERBOSE = ContextVar("is_verbose", default=False)


@contextmanager
def having(variable: ContextVar[Any], value: Any) -> Iterator[None]:
    """Within this block, `variable` has this `value`."""
    before = variable.set(value)
    try:
        yield
    finally:
        variable.reset(before)
