"""A user at a terminal is told once that the wait is for the compiler."""

import multiprocessing
import os
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from threading import Event, Timer

NOTICE = "ato-gym is compiling, for up to a minute or so. Later runs will not wait."
# The seconds of compiling, all kernels together, that pass in silence.
_PATIENCE = 2.0
_STANDARD_ERROR = 2

_seconds_spent, _has_told = 0.0, Event()


@contextmanager
def announced() -> Iterator[None]:
    """Around a compilation. numba runs one at a time, and a worker process says nothing."""
    global _seconds_spent
    is_watched = os.isatty(_STANDARD_ERROR) and multiprocessing.parent_process() is None
    timer, began = Timer(_PATIENCE - _seconds_spent, _tell), time.monotonic()
    if is_watched and not _has_told.is_set():
        timer.start()
    try:
        yield
    finally:
        timer.cancel()
        if timer.is_alive():  # it may be telling just now, and the next one must know of that
            timer.join()
        _seconds_spent += time.monotonic() - began


def _tell() -> None:
    _has_told.set()
    print(NOTICE, file=sys.stderr, flush=True)
