"""A state's copies can be picked and repeated."""

import pickle

import gymnasium as gym
import numpy as np
import pytest
from hypothesis import given, settings

from ato_gym import Encoding, Poisson, State, System, load
from tests.strategies import seeds, systems_with_features

ARRAYS = ["on_hand", "backlog", "pipeline", "overdue", "time", "phase", "demand", "served"]
ARRAYS += ["may_order", "position", "balance"]
HORIZONS = [0, 0.1, 0.45, 1, 1.3, 2, 50]


def contents(state):
    arrays = [getattr(state, name) for name in ARRAYS]
    return [np.array(array) for array in arrays + [state.arriving_within(t) for t in HORIZONS]]


def play(envs, steps):
    for _ in range(steps):
        envs.step(envs.action_space.sample())


def check_picks(envs, seed):
    envs.reset(seed=seed), envs.action_space.seed(seed)
    play(envs, 3)
    envs.reset(options={"reset_mask": np.arange(5) == 1})
    play(envs, 8)
    expected, state, untouched = contents(envs.state), envs.state, envs.state
    picks = [
        (state[3], [3]),
        (state[-1], [4]),
        (state[[4, 1, 1]], [4, 1, 1]),
        (state[np.arange(5) % 2 == 0], [0, 2, 4]),
        (state[1:3], [1, 2]),
        (state[:0], []),
        (state[::-1][[0, 3]].repeat(2), [4, 4, 1, 1]),
        (pickle.loads(pickle.dumps(state[2])), [2]),
        (untouched, [0, 1, 2, 3, 4]),
    ]
    envs.reset(seed=seed + 1)
    play(envs, 9)
    for picked, rows in picks:
        assert len(picked) == len(rows)
        for ours, whole in zip(contents(picked), expected, strict=True):
            np.testing.assert_array_equal(ours, whole[rows], strict=True)


@settings(max_examples=10)
@given(systems_with_features(), seeds)
def test_picked_copies_keep_all_they_had_through_later_steps_and_resets(system, seed):
    check_picks(gym.make_vec("ATO-v0", 5, system=system), seed)


def test_so_do_those_of_continuous_review_with_their_exact_times():
    system = System([[1, 1], [0, 2]], [0.7, 2.5], [1, 1], [4, 6], Poisson([2, 1]))
    check_picks(gym.make_vec("ATO-Continuous-v0", 5, system=system), 0)


def test_a_state_that_was_read_from_continuous_observations_can_be_indexed():
    observations, _ = gym.make_vec("ATO-Continuous-v0", 3).reset(seed=0)
    observations[1, -5:-1] += 1
    state = Encoding("w", "continuous").state(observations)
    for ours, whole in zip(contents(state[[1, 0]]), contents(state), strict=True):
        assert (ours == whole[[1, 0]]).all()


@pytest.fixture
def three():
    return State(load("w"), on_hand=[[1, 2, 3], [4, 5, 6], [7, 8, 9]], time=[0, 5, 9])


def test_picked_copies_share_no_memory(three):
    three[:2].on_hand[:] = 0
    twice = three[0].repeat(2)
    twice.on_hand[0] = 0
    assert (three.on_hand[0].tolist(), twice.on_hand[1].tolist()) == ([1, 2, 3], [1, 2, 3])


def test_a_state_iterates_and_is_still_one_true_object(three):
    assert [each.time.tolist() for each in three] == [[0], [5], [9]]
    assert three[:0]
    for other in (three, three[0]):
        held = np.array([three, other])
        assert held.shape == (2,) and held[0] is three and held[1] is other
    assert np.full(3, three, object)[2] is three


@pytest.mark.parametrize("index", [3, -4, 0.5, "on_hand", (0, 1), [[0]], [True, False], None, True])
def test_a_bad_index_is_refused(three, index):
    with pytest.raises(IndexError, match="a state with 3 copies"):
        three[index]


@pytest.mark.parametrize("n", [0, -1, 1.5])
def test_a_bad_number_of_repeats_is_refused(three, n):
    with pytest.raises(ValueError, match=f"n is {n}"):
        three.repeat(n)
