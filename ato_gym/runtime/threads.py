"""Spreading independent work over cores. No result depends on how many there are."""

import os
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache
from itertools import pairwise
from threading import Event
from typing import Any, TypeVar

import numba

from ato_gym.runtime import progress
from ato_gym.runtime.context import having

# Handing work to a thread pays once it has about so many numbers to go through, or the second
# number within a step. Unlike the figures in `effort`, these may be tuned freely.
NUMBERS_PER_THREAD, _NUMBERS_PER_STEP = 70_000, 250_000
_MOST_THREADS = 8
_SECONDS_PER_REPORT = 0.2

Result = TypeVar("Result")

_is_shared_out = ContextVar("is_shared_out", default=False)


def in_threads(function: Callable[[int, int], Any], items: int, numbers_each: int) -> None:
    """Call `function(first, last)` on the `spans` of the items, side by side.

    `function` must release the interpreter's lock. If this thread fails or is interrupted, the
    others end at their next report of progress.
    """
    _side_by_side(function, spans(items, numbers_each))


def in_threads_each_step(
    function: Callable[[int, int], Any], copies: int, numbers_each: int
) -> None:
    """`in_threads`, for a part of a step. Its arrays move between the cores' caches every time."""
    if is_large_step(copies, numbers_each):
        _side_by_side(function, spans(copies, numbers_each, _NUMBERS_PER_STEP))
    else:
        function(0, copies)


def is_large_step(copies: int, numbers_each: int) -> bool:
    """Whether `in_threads_each_step` would use a second core, if there is one."""
    return copies * numbers_each >= 2 * _NUMBERS_PER_STEP


def _side_by_side(function: Callable[[int, int], Any], shares: list[tuple[int, int]]) -> None:
    ours, *theirs = shares
    if not theirs:
        function(*ours)
        return
    abandoned = Event()

    def listen(task: str, share: float) -> None:
        if abandoned.is_set():
            raise _Abandoned

    def work(first: int, last: int) -> None:
        with progress.listening(listen), having(_is_shared_out, True):
            function(first, last)

    futures = [_pool(os.getpid()).submit(work, *span) for span in theirs]
    try:
        with having(_is_shared_out, True):
            function(*ours)
        for future in futures:
            future.result()
    finally:
        abandoned.set()


def spans(
    items: int, numbers_each: int, per_thread: int = NUMBERS_PER_THREAD
) -> list[tuple[int, int]]:
    """The first and the last item for each thread that pays. Work is shared out only once.

    `numbers_each` is about how many numbers the work goes through for one item.
    """
    threads = min(items, items * numbers_each // per_thread)
    if threads < 2 or _is_shared_out.get():
        return [(0, items)]
    threads = min(threads, thread_count())
    return list(pairwise(items * k // threads for k in range(threads + 1)))


def thread_count() -> int:
    """How many threads to use: `ATO_GYM_THREADS` if it is set, and else a few of the cores."""
    given = os.environ.get("ATO_GYM_THREADS", "").strip()
    if not given:
        return int(min(_MOST_THREADS, numba.config.NUMBA_NUM_THREADS))
    if not given.isdecimal():
        raise ValueError(f"ATO_GYM_THREADS is {given!r:.40}; set it to a whole number, or unset it")
    return max(int(given), 1)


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
