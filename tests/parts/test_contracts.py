"""What other people's libraries expect of `ATO-Parts-v0`."""

import copy
import pickle
import subprocess
import sys
import warnings

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.envs.registration import EnvSpec
from gymnasium.utils.env_checker import check_env

from ato_gym import agents, benchmark, evaluate, load

NAME = "ATO-Parts-v0"
SEVERAL = ["w", "m", "w-everything"]


def sampler(rng):
    return benchmark.random_system(int(rng.integers(1000)))


def same(ours, theirs):
    if isinstance(theirs, dict):
        return all(same(ours[key], theirs[key]) for key in theirs)
    return np.array_equal(ours, theirs)


@pytest.mark.parametrize(
    "arguments", [{}, {"system": SEVERAL, "allocation": "agent"}, {"system": sampler}]
)
def test_both_checkers_have_no_warning(arguments):
    pytest.importorskip("stable_baselines3")
    from stable_baselines3.common import env_checker

    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        check_env(gym.make(NAME, **arguments).unwrapped, skip_render_check=bool(arguments))
        env_checker.check_env(gym.make(NAME, **arguments).unwrapped)
    assert [str(own.message) for own in caught if "non-interactive" not in str(own.message)] == []


def test_a_model_of_stable_baselines_is_scored_from_its_zip(tmp_path):
    sb3 = pytest.importorskip("stable_baselines3")
    model = sb3.PPO("MultiInputPolicy", gym.make(NAME, system=SEVERAL), n_steps=64).learn(64)
    model.save(tmp_path / "model.zip")
    run = {"workers": 1, "precision": 0.02}
    rows = benchmark.run(["m"], {"zip": tmp_path / "model.zip", "live": model}, **run).rows
    assert rows[0]["cost"] == rows[1]["cost"]
    assert rows[0]["cost"] == pytest.approx(evaluate("m", model, precision=0.02).cost, rel=0.04)


def test_make_needs_no_import_and_loads_no_heavy_library():
    code = (
        f"import gymnasium as gym, sys; env = gym.make('ato_gym:{NAME}'); env.reset(seed=0)\n"
        "env.step(env.action_space.sample())\n"
        "print(sorted({'torch', 'matplotlib', 'highspy', 'ato_gym.bounds'} & set(sys.modules)))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "[]\n"


@pytest.mark.parametrize("clone", [copy.deepcopy, lambda env: pickle.loads(pickle.dumps(env))])
def test_a_copy_continues_identically_through_resets(clone):
    envs = gym.make_vec(NAME, 3, system=SEVERAL, episode_steps=20)
    envs.reset(seed=1)
    actions = np.random.default_rng(0).uniform(-1, 1, (90, 3, 3))
    for action in actions[:30]:
        envs.step(action)
    twin = clone(envs)
    for action in actions[30:]:
        assert all(map(same, envs.step(action), twin.step(action)))


@pytest.mark.parametrize("mode", ["NextStep", "SameStep"])
@pytest.mark.parametrize(("system", "allocation"), [(SEVERAL, "lp"), (sampler, "agent")])
def test_the_native_vector_answers_as_a_sync_vector(mode, system, allocation):
    arguments = {"system": system, "allocation": allocation, "episode_steps": 7}
    native = gym.make_vec(NAME, 4, autoreset_mode=mode, **arguments)
    singles = gym.vector.SyncVectorEnv(
        [lambda: gym.make(NAME, **arguments)] * 4, autoreset_mode=mode
    )
    assert all(map(same, native.reset(seed=[5, 6, 7, 8]), singles.reset(seed=[5, 6, 7, 8])))
    met = set()
    for actions in np.random.default_rng(0).uniform(-1, 1, (40, *native.action_space.shape)):
        (*ours, info), (*theirs, expected) = native.step(actions), singles.step(actions)
        finals = zip(info.pop("final_obs", []), expected.pop("final_obs", []), strict=True)
        assert all(map(same, ours, theirs)) and same(info, expected)
        assert all(same(*pair) for pair in finals)
        met |= set(native.systems)
    assert len(met) >= 3


def test_the_spec_survives_json_and_reset_gives_the_keys_of_step():
    env = gym.make(NAME, system=[load("w-season"), "m"], reference="iss", reach=3)
    again = gym.make(EnvSpec.from_json(env.spec.to_json()))
    first = env.reset(seed=4)
    assert all(map(same, first, again.reset(seed=4)))
    step = env.step(np.ones(3))
    assert all(map(same, step, again.step(np.ones(3)))) and first[1].keys() == step[4].keys()


def test_bad_input_is_refused_with_its_remedy():
    for arguments, cause in (
        ({"system": []}, "empty list"),
        ({"system": "w", "max_components": 2}, "larger max_components"),
        ({"reference": "sp"}, "a baseline that has levels"),
        ({"reach": 0}, "reach is 0"),
        ({"allocation": "pl"}, "allocation"),
    ):
        with pytest.raises(ValueError, match=cause):
            gym.make(NAME, **arguments)
    env = gym.make(NAME).unwrapped
    env.reset(seed=0)
    with pytest.raises(ValueError, match="nan"):
        env.step([0, np.nan, 0])
    with pytest.raises(ValueError, match="did you mean 'system'"):
        env.reset(options={"sytem": "m"})


@pytest.mark.parametrize("system", ["w-everything", SEVERAL])
def test_pettingzoos_checker_passes(system):
    checks = pytest.importorskip("pettingzoo.test")
    checks.parallel_api_test(agents.parallel_env(system), num_cycles=300)
    checks.parallel_seed_test(lambda: agents.parallel_env(system))


def test_each_credit_charges_the_components_that_it_names():
    """In `w`, the first component is in both products, and each other one in one of them."""
    pytest.importorskip("pettingzoo")
    whole = gym.make(NAME)
    envs = {name: agents.parallel_env(credit=name) for name in ("own", "neighbours", "team")}
    for env in (whole, *envs.values()):
        env.reset(seed=0)
    for action in np.random.default_rng(0).uniform(-0.5, 1, (20, 3)):
        reward, actions = whole.step(action)[1], {f"component_{j}": action[j] for j in range(3)}
        own, near, team = (list(env.step(actions)[1].values()) for env in envs.values())
        assert team == pytest.approx([reward] * 3) and sum(own) == pytest.approx(reward)
        assert near == pytest.approx([reward, own[0] + own[1], own[0] + own[2]])


def test_the_stable_baselines_form_draws_systems_and_reports_episodes():
    pytest.importorskip("stable_baselines3")
    ours = agents.vec_env(SEVERAL, copies=4, seed=3, parts=True, episode_steps=2)
    theirs = gym.make_vec(NAME, 4, system=SEVERAL)
    assert same(ours.reset(), theirs.reset(seed=3)[0])
    for _ in range(2):
        (_, rewards, done, infos), last = ours.step(np.zeros((4, 3))), theirs.step(np.zeros((4, 3)))
    assert done.all() and rewards == pytest.approx(last[1]) and infos[1]["episode"]["l"] == 2
    assert same(infos[1]["terminal_observation"], {key: rows[1] for key, rows in last[0].items()})
