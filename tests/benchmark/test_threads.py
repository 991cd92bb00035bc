"""Jobs in threads leave their process as it was."""

import warnings
from concurrent.futures import ThreadPoolExecutor
from threading import Event

from threadpoolctl import threadpool_info, threadpool_limits

from ato_gym import baselines, benchmark

SECOND_BEGAN, FIRST_ENDED, THREADS_SEEN = Event(), Event(), set()


def settings():
    return list(warnings.filters), {
        own["filepath"]: own["num_threads"] for own in threadpool_info()
    }


def first(system):
    assert SECOND_BEGAN.wait(60)
    return baselines.make("ibs", system)


def second(system):
    with warnings.catch_warnings():  # as libraries do
        SECOND_BEGAN.set()
        assert FIRST_ENDED.wait(60)
        warnings.warn("nobody hears this", stacklevel=1)
    THREADS_SEEN.update(settings()[1].values())
    return baselines.make("ibs", system)


class Threads(ThreadPoolExecutor):
    def submit(self, function, job):
        future = super().submit(function, job)
        if b"first" in job:
            future.add_done_callback(lambda _: FIRST_ENDED.set())
        return future


def test_a_job_that_begins_second_and_ends_last_leaves_no_trace():
    with threadpool_limits(2), warnings.catch_warnings(action="error"), Threads(2) as executor:
        before = settings()
        rows = benchmark.run("newsvendor", [first, second], precision=0.02, executor=executor).rows
        assert settings() == before
    assert [row["status"] for row in rows] == ["ok", "ok"] and {1} == THREADS_SEEN


def test_threads_give_the_same_results():
    work = ["n", "w-packs"], ["ibs", "iss+fifo", "iss+lookahead"]
    with ThreadPoolExecutor(4) as executor:
        together = benchmark.run(*work, precision=0.02, executor=executor)
    assert together == benchmark.run(*work, precision=0.02, workers=1)
