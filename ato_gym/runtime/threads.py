"""Spreading a batch of independent items over cores. No result depends on how many there are."""

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from itertools import pairwise
from typing import Any

import numba

# Handing work to a thread pays once it has about this many numbers to go through. Unlike the
# figures in `effort`, this one may be tuned freely.
_NUMBERS_PER_THREAD = 70_000
_MOST_THREADS = 8


def in_threads(function: Callable[[int, int], Any], items: int, numbers_each: int) -> None:
    """Call `function(first, last)` on slices of the items.

    It must release the interpreter's lock.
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
    cores = min(_MOST_THREADS, numba.config.NUMBA_NUM_THREADS)
    return int(os.environ.get("ATO_GYM_THREADS") or cores)


@cache
def _pool(process: int) -> ThreadPoolExecutor:
    """One pool per process, because a forked child has none of its parent's threads."""
    return ThreadPoolExecutor()
