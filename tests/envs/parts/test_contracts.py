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

from ato_gym import Wrapped, agents, baselines, benchmark, evaluate, load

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


@pytest.mark.parametrize(("limit", "ends"), [(None, 200), (300, 300), (50, 50), (-1, None)])
def test_a_single_environment_honours_max_episode_steps(limit, ends):
    env = gym.make(NAME, max_episode_steps=limit)
    for own in (env, gym.make(env.spec))[: 1 if limit == -1 else 2]:  # no spec records -1
        own.reset(seed=0)
        assert next((t for t in range(1, 320) if own.step(np.zeros(3))[3]), None) == ends


class Moody:
    """An allocation rule with memory and chance."""

    def reset(self, copies, rng):
        self.rng, self.calls = rng, 0

    def __call__(self, state):
        self.calls += 1
        return self.rng.integers(state.backlog + 1) * (self.calls % 3 > 0)


@pytest.mark.parametrize("mode", ["NextStep", "SameStep"])
@pytest.mark.parametrize(
    ("system", "rule"), [("w", lambda: "fifo"), (["w", "m"], lambda: "fcfs"), ("w", Moody)]
)
def test_the_vector_answers_as_a_sync_one_under_rules_with_memory(mode, system, rule):
    arguments = {"system": system, "episode_steps": 12, "reach": 3}
    native = gym.make_vec(NAME, 3, autoreset_mode=mode, allocation=rule(), **arguments)
    singles = gym.vector.SyncVectorEnv(
        [lambda: gym.make(NAME, allocation=rule(), **arguments)] * 3, autoreset_mode=mode
    )
    for seeds, mask in (([5, 6, 7], [1, 1, 1]), ([1, None, 2], [1, 1, 0])):
        for envs in (native, singles):
            envs.reset(seed=seeds, options={"reset_mask": np.array(mask, bool)})
        for actions in np.random.default_rng(0).uniform(-1, 0, (30, 3, 3)):
            assert all(map(same, native.step(actions)[:4], singles.step(actions)[:4]))


def test_a_sampler_that_outgrows_its_padding_draws_again():
    with pytest.warns(UserWarning, match="such systems are drawn again"):
        envs = gym.make_vec(NAME, 16, system=sampler, max_components=3)
        envs.reset(seed=0)
    roomy = gym.make_vec(NAME, 16, system=sampler)
    roomy.reset(seed=0)
    fitting = [k for k, system in enumerate(roomy.systems) if len(system.components) <= 3]
    assert fitting and all(envs.systems[k] == roomy.systems[k] for k in fitting)
    with pytest.warns(UserWarning), pytest.raises(ValueError, match="larger max_components"):
        gym.make(NAME, system=sampler, max_components=1).reset(seed=0)


def test_the_parallel_form_has_no_state_before_a_reset():
    pytest.importorskip("pettingzoo")
    with pytest.raises(ValueError, match="call reset"):
        agents.parallel_env().state()


@pytest.mark.filterwarnings("ignore")
def test_a_model_under_the_usual_vec_wrappers_is_scored_with_them(tmp_path):
    sb3 = pytest.importorskip("stable_baselines3")
    from stable_baselines3.common.vec_env import VecFrameStack, VecNormalize

    run, path = {"copies": 3, "periods": 20, "warmup": 0}, tmp_path / "statistics"
    envs = VecNormalize(VecFrameStack(agents.vec_env(SEVERAL, 2, parts=True, episode_steps=3), 2))
    live = sb3.SAC("MultiInputPolicy", envs, buffer_size=99, seed=0).learn(16)
    live.save(tmp_path / "model"), envs.save(path)
    loaded, stacked = sb3.SAC.load(tmp_path / "model"), lambda own: VecFrameStack(own, 2)
    whole = Wrapped(loaded, lambda own: VecNormalize.load(path, stacked(own)))
    assert evaluate("m", whole, **run).cost == evaluate("m", live, wrap=stacked, **run).cost
    with pytest.raises(ValueError, match="trained under VecNormalize"):
        evaluate("m", loaded, wrap=stacked, **run)


@pytest.mark.filterwarnings("ignore")
def test_a_model_with_binary_masks_is_scored_and_trained_on_the_stable_baselines_form(tmp_path):
    """`vec_env` once had the spaces of the single environment, and saved models still do."""
    sb3 = pytest.importorskip("stable_baselines3")
    model = sb3.PPO("MultiInputPolicy", gym.make(NAME), n_steps=4, batch_size=4, seed=0)
    model.policy.action_net.weight.data *= 100
    model.save(tmp_path / "model")
    assert isinstance(model.observation_space["product_mask"], gym.spaces.MultiBinary)
    run, monitored = {"copies": 3, "periods": 20, "warmup": 0}, sb3.common.vec_env.VecMonitor
    assert evaluate("w", model, wrap=monitored, **run).cost == evaluate("w", model, **run).cost
    sb3.PPO.load(tmp_path / "model", env=agents.vec_env("w", 2, parts=True)).learn(8)


def test_best_is_a_reference_even_where_it_orders_without_levels():
    assert not hasattr(baselines.make("best", "w").ordering, "levels")
    env = gym.make("ATO-Parts-v0", system="w", reference="best")
    env.reset(seed=0)
    position = env.unwrapped.state.position[0]
    ordered = env.step(np.zeros(3))[-1]["ordered"]
    assert (position + ordered).tolist() == baselines.make("best-ibs", "w").levels.tolist()
