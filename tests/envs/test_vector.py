import gymnasium as gym
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ato_gym import agents
from tests.strategies import ARRIVALS, seeds, systems


@given(systems(laws=ARRIVALS), seeds, st.sampled_from(["ATO-v0", "ATO-Continuous-v0"]))
def test_native_copies_equal_single_environments_through_resets(system, seed, name):
    native, singles = (
        gym.make_vec(name, 3, system=system, max_episode_steps=30, vectorization_mode=mode)
        for mode in (None, "sync")
    )
    assert type(native).__module__ == "ato_gym.envs.vector"
    own = [seed, seed + 1, seed + 2]
    assert (native.reset(seed=own)[0] == singles.reset(seed=own)[0]).all()
    for actions in np.random.default_rng(seed).uniform(-1, 1, (30, *native.action_space.shape)):
        ours, theirs = native.step(actions), singles.step(actions)
        assert all((a == b).all() for a, b in zip(ours[:4], theirs[:4], strict=True))
        assert all((ours[4][key] == theirs[4][key]).all() for key in theirs[4])
    ours, theirs = native.step(actions), singles.step(actions)
    assert (ours[1] == 0).all() and not ours[3].any() and (ours[0] == theirs[0]).all()


def demands(envs, steps):
    return np.stack([envs.step(np.zeros((envs.num_envs, 5)))[4]["demand"] for _ in range(steps)], 1)


def test_seeds_share_no_stream_and_a_reset_draws_new_demand():
    envs, streams = gym.make_vec("ATO-v0", 64, max_episode_steps=20), []
    for seed in (0, 1):
        envs.reset(seed=seed)
        streams += [*demands(envs, 21)[:, :20], *demands(envs, 20)]
    assert len({stream.tobytes() for stream in streams}) == 256


def test_the_other_autoreset_modes_and_no_end():
    zeros = np.zeros((2, 5))
    same, disabled = (
        gym.make_vec("ATO-v0", 2, max_episode_steps=1, autoreset_mode=mode)
        for mode in ("SameStep", "Disabled")
    )
    same.reset(seed=0), disabled.reset(seed=0)
    *_, cut, info = same.step(zeros)
    assert cut.all() and (np.stack(info["final_obs"]) == disabled.step(zeros)[0]).all()
    with pytest.raises(gym.error.ResetNeeded):
        disabled.step(zeros)
    endless = gym.make_vec("ATO-v0", 2, max_episode_steps=-1)
    endless.reset(seed=0)
    assert not any(endless.step(zeros)[3].any() for _ in range(300))


def test_replayed_demand_ends_the_episode():
    history = np.arange(12).reshape(3, 2, 2)
    envs, env = gym.make_vec("ATO-v0", 2), gym.make("ATO-v0")
    envs.reset(options={"demand": history}), env.reset(options={"demand": history[:, 0]})
    for k, demand in enumerate(history):
        many, one = envs.step(np.zeros((2, 5))), env.step(np.zeros(5))
        assert (many[4]["demand"] == demand).all() and (one[4]["demand"] == demand[0]).all()
        assert many[3].all() == one[3] == (k == 2)


def test_the_stable_baselines_form_ends_as_that_library_expects():
    pytest.importorskip("stable_baselines3")
    ours, theirs = (
        agents.vec_env("w", copies=2, seed=3, max_episode_steps=2),
        gym.make_vec("ATO-v0", 2),
    )
    assert (ours.reset() == theirs.reset(seed=3)[0]).all()
    for _ in range(2):
        (_, rewards, done, infos), last = ours.step(np.zeros((2, 5))), theirs.step(np.zeros((2, 5)))
    assert done.all() and (rewards == last[1]).all() and infos[1]["TimeLimit.truncated"]
    assert (infos[1]["terminal_observation"] == last[0][1]).all()
