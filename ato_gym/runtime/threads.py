"""Spreading independent work over cores. No result depends on how many there are."""

import os
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import contextmanager
from functools import cache
from itertools import pairwise
from threading import Event
from typing import Any, TypeVar

import numba

from ato_gym.runtime import progress

# Handing work to a thread pays once it has about this many numbers to go through. Unlike the
# figures in `effort`, this one may be tuned freely.
_NUMBERS_PER_THREAD = 70_000
_MOST_THREADS = 8
_SECONDS_PER_REPORT = 0.2

Result = TypeVar("Result")


def in_threads(function: Callable[[int, int], Any], items: int, numbers_each: int) -> None:
    """Call `function(first, last)` on slices of the items.

    `function` must release the interpreter's lock. `numbers_each` is about how many numbers it goes
    through for one item, which decides how many threads pay.
    """
    threads = min(items, items * numbers_each // _NUMBERS_PER_THREAD, thread_count())
    if threads < 2:
        function(0, items)
        return
    ours, *theirs = pairwise(items * k // threads for k in range(threads + 1))
    futures = [_pool(os.getpid()).submit(function, *span) for span in theirs]
    function(*ours)
    for future in futures:
        future.result()


def thread_count() -> int:
    """How many threads to use: `ATO_GYM_THREADS` if it is set, and else a few of the cores."""
    cores = min(_MOST_THREADS, numba.config.NUMBA_NUM_THREADS)
    return int(os.environ.get("ATO_GYM_THREADS") or cores)


@cache
def _pool(process: int) -> ThreadPoolExecutor:
    """One pool per process, because a forked child has none of its parent's threads."""
    return ThreadPoolExecutor()


class _Abandoned(Exception):
    """Nobody waits for this work any more."""


@contextmanager
def meanwhile(work: Callable[[], Result]) -> Iterator[Callable[[], Result]]:
    """Start `work` on another core, if there is one, and give a function that waits for its result.

    Its progress is shown during that wait. Leaving the block ends it at its next report.
    """
    if thread_count() < 2:
        yield work
        return
    latest, abandoned = [("", 0.0)], Event()

    def listen(task: str, share: float) -> None:
        if abandoned.is_set():
            raise _Abandoned
        latest[0] = task, share

    def run() -> Result:
        with progress.listening(listen):
            return work()

    def result() -> Result:
        while not wait([future], _SECONDS_PER_REPORT).done:
            progress.report(*latest[0])
        return future.result()

    with ThreadPoolExecutor(1) as executor:
        future = executor.submit(run)
        try:
            yield result
        finally:
            abandoned.set()
