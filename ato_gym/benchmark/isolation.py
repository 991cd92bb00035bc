"""A job runs without warnings and on one thread, and leaves its process as it found it.

Warning filters belong to the whole process. If each job saved and restored them, one that began
second and ended last would restore the first one's for good. So jobs that overlap in threads share
them: the first to begin saves, and the last to end restores. That also undoes whatever the blocks
of `catch_warnings` in libraries leave behind when they overlap.

The number of BLAS threads may belong to the process too, but only the thread that set it can
restore it. So whoever hands jobs to other threads holds the same limit until they have all ended.
"""

import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from threading import Lock

from threadpoolctl import threadpool_limits

_lock, _filters = Lock(), ExitStack()
_running = 0


def on_one_thread() -> threadpool_limits:
    """A sum's last digit depends on how many threads shared it."""
    return threadpool_limits(1)


@contextmanager
def without_warnings() -> Iterator[None]:
    """A job's doubts are in its result."""
    global _running
    with _lock:
        if not _running:
            _filters.enter_context(warnings.catch_warnings(action="ignore"))
        _running += 1
    try:
        yield
    finally:
        with _lock:
            _running -= 1
            if not _running:
                _filters.close()
