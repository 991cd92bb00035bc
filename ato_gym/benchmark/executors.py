"""Runs jobs in this process, in local processes, or on any `concurrent.futures` executor."""

from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import BrokenExecutor, Executor, as_completed
from contextlib import contextmanager
from typing import Any

import cloudpickle

Job = Callable[[], dict[str, Any]]
Finished = Iterator[tuple[str, dict[str, Any]]]


def execute(jobs: Mapping[str, Job], executor: Executor | None, workers: int | None) -> Finished:
    """Each job's key and result, as they finish."""
    if executor is not None:
        yield from _submitted(jobs, executor)
    elif workers == 1:
        yield from ((key, job()) for key, job in jobs.items())
    else:
        yield from _locally(dict(jobs), workers)


def _locally(left: dict[str, Job], workers: int | None) -> Finished:
    """A dead worker breaks its pool. If a new one gets nowhere, the next job runs alone."""
    import loky

    alone = False
    while left:
        batch = dict([next(iter(left.items()))]) if alone else dict(left)
        size, before = min(workers or loky.cpu_count(), len(batch)), len(left)
        threads = dict.fromkeys(("ATO_GYM_THREADS", "OMP_NUM_THREADS"), "1") if size > 1 else {}
        pool = loky.ProcessPoolExecutor(size, timeout=20, env=threads)
        try:
            for key, result in _submitted(batch, pool):
                del left[key]
                yield key, result
        except BrokenExecutor:
            for key in batch if alone else ():
                del left[key]
                yield key, {"status": "failed", "message": "its worker process died"}
        finally:
            pool.shutdown(kill_workers=True)
        alone = len(left) == before


def _submitted(jobs: Mapping[str, Job], executor: Executor) -> Finished:
    # cloudpickle, so that lambdas reach the workers of any executor
    futures = {executor.submit(_call, cloudpickle.dumps(job)): key for key, job in jobs.items()}
    try:
        for future in as_completed(futures):
            try:
                result = future.result()
            except BrokenExecutor:
                raise
            except Exception as error:
                result = {"status": "failed", "message": f"{type(error).__name__}: {error}"[:500]}
            yield futures[future], result
    except BaseException:
        if not type(executor).__module__.startswith("loky"):  # our own pool is shut down instead
            for future in futures:
                future.cancel()
        raise


def _call(job: bytes) -> dict[str, Any]:
    return dict(cloudpickle.loads(job)())


@contextmanager
def cluster(address: str | None) -> Iterator[Executor | None]:
    """The executor of the Dask scheduler at `address`, or None without one."""
    if address is None:
        yield None
        return
    try:
        from distributed import Client
    except ModuleNotFoundError:
        raise ValueError(
            'a scheduler needs Dask; install it with pip install ".[cluster]"'
        ) from None
    try:
        client = Client(address, timeout=10)
    except OSError:
        raise ValueError(
            f"no Dask scheduler answers at {address}; start one with dask scheduler"
        ) from None
    with client:
        yield client.get_executor(pure=False)
