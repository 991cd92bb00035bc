"""No result depends on the number of threads."""

import threading
import warnings

import gymnasium as gym
import numpy as np
import pytest

import ato_gym
from ato_gym import baselines
from ato_gym.evaluation import tally
from ato_gym.runtime import progress, threads


@pytest.fixture
def on_one_and_three(monkeypatch):
    """Gives what some work does on one thread and on three, however small it is."""
    monkeypatch.setattr(threads, "_NUMBERS_PER_STEP", 1)
    monkeypatch.setattr(tally, "_NUMBERS_PER_ITEM", threads.NUMBERS_PER_THREAD)
    pool, handed_out = threads._pool, []
    monkeypatch.setattr(threads, "_pool", lambda process: handed_out.append(1) or pool(process))

    def results(work):
        found = []
        for count in "1", "3":
            monkeypatch.setenv("ATO_GYM_THREADS", count)
            found.append(work())
        assert handed_out
        return found

    return results


@pytest.mark.parametrize(
    ("name", "system"), [("ATO-v0", "bulk"), ("ATO-v0", "w-everything"), ("ATO-Continuous-v0", "w")]
)
def test_a_vector_steps_alike(name, system, on_one_and_three):
    def played():
        env = gym.make_vec(name, 700, system=system, max_episode_steps=6)
        env.action_space.seed(0)
        seen = [env.reset(seed=0)[0].ravel()]
        for _ in range(9):
            observations, rewards, _, _, info = env.step(env.action_space.sample())
            seen += [observations.ravel(), rewards, info["demand"].ravel()]
        return np.concatenate(seen)

    assert np.array_equal(*on_one_and_three(played))


def test_a_nan_is_found_in_any_threads_copies(on_one_and_three):
    def refused():
        env, actions = gym.make_vec("ATO-v0", 9), np.zeros((9, 5))
        env.reset(seed=0)
        actions[-1, -1] = np.nan
        with pytest.raises(ValueError, match="must be a number"):
            env.step(actions)

    on_one_and_three(refused)


@pytest.mark.parametrize(
    ("system", "policy"),
    [
        (ato_gym.load("w"), "ibs"),
        (ato_gym.load("m"), "iss+lookahead"),
        (ato_gym.load("w-lost-sales"), "iss+reserve"),
        (ato_gym.load("w").replace(pack_sizes=[200, 1, 1]), "iss"),  # a staggered run
    ],
)
def test_a_score_is_the_same_to_the_last_digit(system, policy, on_one_and_three):
    policy = baselines.make(policy, system, effort=0.01)

    def scored():
        with warnings.catch_warnings(action="ignore"):
            score = ato_gym.evaluate(system, policy, copies=100, periods=64, warmup=20)
        figures = score.costs, score.fill_rates, score.waits, [score.perfect_cost, score.error]
        return np.concatenate(figures).tolist(), score.run, score.run_warnings

    one, three = on_one_and_three(scored)
    assert one == three and bool(one[1].stagger) == ("pack_sizes" in system.features)


def test_a_users_policy_sees_all_copies_in_the_callers_thread(on_one_and_three):
    ibs, seen = baselines.make("ibs", "w"), set()

    def ordering(state):
        seen.add((len(state), threading.get_ident()))
        return ibs.ordering(state)

    policy = baselines.make(ordering, "w")
    on_one_and_three(lambda: ato_gym.evaluate("w", policy, copies=64, periods=64, warmup=50).cost)
    assert seen == {(64, threading.get_ident())}


def test_the_others_end_when_the_caller_is_interrupted(monkeypatch):
    monkeypatch.setenv("ATO_GYM_THREADS", "2")
    ended = threading.Event()

    def work(first, last):
        if first == 0:
            raise KeyboardInterrupt
        try:
            for _ in range(10**8):
                progress.report("working", 0)
        finally:
            ended.set()

    with pytest.raises(KeyboardInterrupt):
        threads.in_threads(work, 2, threads.NUMBERS_PER_THREAD)
    assert ended.wait(5)


def test_a_bad_number_of_threads_is_named(monkeypatch):
    monkeypatch.setenv("ATO_GYM_THREADS", "all")
    with pytest.raises(ValueError, match="ATO_GYM_THREADS is 'all'"):
        threads.thread_count()
