"""What other people's libraries expect."""

import copy
import os
import pickle
import subprocess
import sys
import warnings

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env

from ato_gym import State, load

IDS = ["ATO-v0", "ATO-Continuous-v0"]
pytestmark = pytest.mark.parametrize("name", IDS)


def python(code, **variables):
    return subprocess.run(
        [sys.executable, "-c", code], env=os.environ | variables, capture_output=True, text=True
    )


@pytest.mark.parametrize("units", [False, True])
def test_gymnasiums_checker_has_no_warning(name, units):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        check_env(gym.make(name, units=units).unwrapped, skip_render_check=units)
    assert [str(own.message) for own in caught if "non-interactive" not in str(own.message)] == []


def test_stable_baselines_checker_has_no_warning_and_takes_a_string_id(name):
    sb3 = pytest.importorskip("stable_baselines3")
    from stable_baselines3.common.env_checker import check_env

    with warnings.catch_warnings():
        warnings.simplefilter("error")
        check_env(gym.make(name).unwrapped)
        assert sb3.PPO("MlpPolicy", name, n_steps=64).learn(64).num_timesteps == 64


def test_make_needs_no_import_and_loads_no_heavy_library(name):
    done = python(
        f"import gymnasium as gym, sys; env = gym.make('ato_gym:{name}'); env.reset(seed=0)\n"
        "env.step(env.action_space.sample())\n"
        "print(sorted({'torch', 'matplotlib', 'highspy', 'ato_gym.bounds'} & set(sys.modules)))"
    )
    assert done.stdout == "[]\n", done.stderr


def test_subprocess_workers(name):
    options = {"vectorization_mode": "async", "vector_kwargs": {"context": "spawn"}}
    envs = gym.make_vec(f"ato_gym:{name}", 2, **options)
    first = envs.reset(seed=5)[0][0]
    envs.close()
    assert (first == gym.make(name).reset(seed=5)[0]).all()


@pytest.mark.parametrize("value", [-1, 1])
def test_observations_stay_inside_their_space_and_are_fresh(name, value):
    env = gym.make(name, max_episode_steps=-1)
    before, earlier = env.reset(seed=0)
    for _ in range(3000):
        seen, reward, ended, cut, info = env.step(np.full(5, value, np.float32))
        assert seen in env.observation_space and not np.shares_memory(seen, before)
        assert (type(reward), ended, cut) == (float, False, False) and type(cut) is bool
        assert not np.shares_memory(info["ordered"], earlier.get("ordered", seen))
        before, earlier = seen, info


@pytest.mark.parametrize("clone", [copy.deepcopy, lambda env: pickle.loads(pickle.dumps(env))])
def test_a_copy_continues_identically(name, clone):
    env = gym.make(name)
    env.reset(seed=1)
    actions = np.random.default_rng(0).uniform(-1, 1, (400, 5))
    for action in actions[:50]:
        env.step(action)
    twin = clone(env)
    for action in actions[50:]:
        ours, theirs = env.step(action), twin.step(action)
        assert (ours[0] == theirs[0]).all() and ours[1:4] == theirs[1:4]


def test_bad_actions_and_options_are_refused_and_change_nothing(name):
    env, untouched = gym.make(name), gym.make(name)
    env.reset(seed=0), untouched.reset(seed=0)
    for action, cause in ((np.full(5, np.nan), "nan"), (np.zeros(4), r"\(5,\)")):
        with pytest.raises(ValueError, match=cause):
            env.unwrapped.step(action)
    assert (env.step(np.zeros(5))[0] == untouched.step([0] * 5)[0]).all()
    with pytest.raises(ValueError, match="did you mean 'state'"):
        env.reset(options={"stat": 1})


def test_reset_takes_a_state_exactly(name):
    state = State(load("w"), on_hand=[4, 0, 2], backlog=[1, 7], pipeline=np.eye(3, 8)[[1, 0, 0]])
    seen, _ = gym.make(name, units=True).reset(options={"state": state})
    assert all(
        (seen[key] == getattr(state, key)[0]).all() for key in ("on_hand", "backlog", "pipeline")
    )


def test_renderings_show_the_state(name, tmp_path):
    env = gym.make(
        name, system=load("w").replace(components=["$a_$", "\x1b[31m", "c"]), render_mode="ansi"
    )
    env.reset(options={"state": State(load("w"), on_hand=[77, 0, 0], backlog=[0, 55])})
    assert all(text in env.render() for text in ("$a_$", "77", "55")) and "\x1b" not in env.render()
    pytest.importorskip("moviepy")
    system = env.unwrapped.system
    env = gym.wrappers.RecordVideo(
        gym.make(name, system=system, render_mode="rgb_array"), str(tmp_path / "v")
    )
    env.reset(seed=0)
    first = env.unwrapped.render()
    env.step(np.ones(5))
    assert (first != env.unwrapped.render()).any()
    env.close()
    assert next((tmp_path / "v").glob("*.mp4")).stat().st_size > 1000
