"""Runs jobs in this process, in local processes, or on any `concurrent.futures` executor."""

import warnings
from collections.abc import Callable, Generator, Iterator, Mapping
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Executor, Future, as_completed, wait
from contextlib import contextmanager
from functools import partial
from typing import Any

import cloudpickle

from ato_gym.benchmark.isolation import on_one_thread, without_warnings
from ato_gym.benchmark.records import of_failure
from ato_gym.runtime.optional import require
from ato_gym.validation import Record

Job = Callable[[], Record]
Finished = Generator[tuple[str, Record], None, None]

# A local worker ends after so long without a job, and a scheduler has so long to answer.
_IDLE_SECONDS, _CONNECTING_SECONDS = 20, 10
# loky takes a worker that has grown by 300 MB for one that leaks, and importing torch does that.
# This raises its threshold to 4 GB.
_NO_LEAK = {"LOKY_MAX_MEMORY_LEAK_SIZE": "4e9"}


def execute(jobs: Mapping[str, Job], executor: Executor | None, workers: int | None) -> Finished:
    """Each job's key and result, as they finish."""
    if executor is not None:
        yield from _submitted(jobs, executor)
    elif workers == 1:
        yield from ((key, job()) for key, job in jobs.items())
    else:
        yield from _locally(dict(jobs), workers)


def _locally(waiting: dict[str, Job], workers: int | None) -> Finished:
    """Each process is a pool of its own, so it can stay with one system and reuse what it solved.

    A job whose process dies is tried once more.
    """
    import loky

    size = min(workers or loky.cpu_count(), len(waiting))
    threads = dict.fromkeys(("ATO_GYM_THREADS", "OMP_NUM_THREADS"), "1") if size > 1 else {}
    new_pool = partial(loky.ProcessPoolExecutor, 1, timeout=_IDLE_SECONDS, env=threads | _NO_LEAK)
    pools = [new_pool() for _ in range(size)]
    # The pools without a job, and the system that each worked on last.
    idle, latest = list(range(size)), [""] * size
    running: dict[Future[Any], tuple[int, str, Job]] = {}
    died: set[str] = set()
    try:
        while waiting or running:
            while waiting and idle:
                k = idle.pop()
                key = min(waiting, key=lambda key: _distance(key, latest[k], latest))
                job, latest[k] = waiting.pop(key), key.partition("-")[0]
                running[pools[k].submit(_call, cloudpickle.dumps(job))] = k, key, job
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                k, key, job = running.pop(future)
                idle.append(k)
                if not isinstance(future.exception(), BrokenExecutor):
                    yield key, _result(future)
                    continue
                pools[k] = new_pool()
                if key in died:
                    yield key, of_failure("its worker process died twice")
                else:
                    died.add(key)
                    waiting[key] = job
    finally:
        for pool in pools:
            pool.shutdown(kill_workers=True)


def _distance(key: str, current: str, taken: list[str]) -> int:
    """A key begins with its system: first a worker's own, then one that no other worker has."""
    system = key.partition("-")[0]
    return 0 if system == current else 1 + (system in taken)


def _submitted(jobs: Mapping[str, Job], executor: Executor) -> Finished:
    futures: dict[Future[Record], str] = {}
    with on_one_thread():  # the executor's workers may be threads of this process
        try:
            for key, job in jobs.items():
                # cloudpickle, so that lambdas reach the workers of any executor
                futures[executor.submit(_call, cloudpickle.dumps(job))] = key
            for future in as_completed(futures):
                yield futures[future], _result(future)
        finally:
            wait([future for future in futures if not future.cancel()])


def _result(future: Future[Record]) -> Record:
    try:
        return future.result()
    except Exception as error:
        return of_failure(error)


def _call(job: bytes) -> Record:
    with without_warnings():  # unpickling runs libraries' code too
        return cloudpickle.loads(job)()


@contextmanager
def cluster(address: str | None) -> Iterator[Executor | None]:
    """The executor of the Dask scheduler at `address`, or None without one."""
    if address is None:
        yield None
        return
    require("distributed", "a Dask scheduler", "cluster")
    from distributed import Client

    try:
        client = Client(address, timeout=_CONNECTING_SECONDS)
    except OSError:
        raise ValueError(
            f"no Dask scheduler answers at {address}; start one with dask scheduler"
        ) from None
    with client:
        if not client.nthreads():
            warnings.warn(
                f"the scheduler has no workers, so this waits; run dask worker {address}",
                stacklevel=3,
            )
        yield client.get_executor(pure=False)
