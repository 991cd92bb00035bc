"""What Gymnasium's vector API, Stable-Baselines3, Minari and TorchRL expect."""

import json

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.envs.registration import EnvSpec
from gymnasium.utils.env_checker import data_equivalence

from ato_gym import Encoding, Poisson, State, agents, baselines, load, save

IDS = ["ATO-v0", "ATO-Continuous-v0"]
ZEROS = np.zeros((3, 5))


def native_and_sync(name, mode="NextStep", **arguments):
    mode = gym.vector.AutoresetMode(mode)
    return (
        gym.make_vec(name, 3, autoreset_mode=mode, **arguments),
        gym.make_vec(name, 3, "sync", vector_kwargs={"autoreset_mode": mode}, **arguments),
    )


@pytest.mark.parametrize("name", IDS)
@pytest.mark.parametrize("mode", ["NextStep", "SameStep", "Disabled"])
def test_the_native_vector_answers_as_a_sync_one(name, mode):
    pair = native_and_sync(name, mode, max_episode_steps=4)

    def both(call):
        ours, theirs = map(call, pair)
        assert data_equivalence(ours, theirs, exact=True), (ours, theirs)
        return ours

    both(lambda envs: envs.reset(seed=[1, 2, 3]))
    both(lambda envs: envs.step(ZEROS))
    both(lambda envs: envs.reset(seed=[5, None, None]))
    both(lambda envs: envs.step(ZEROS))
    ended = np.array([False, True, False])
    for step in range(12):
        if step == 0 or (mode == "Disabled" and ended.any()):
            both(lambda envs, ended=ended: envs.reset(options={"reset_mask": ended.copy()}))
        ended = both(lambda envs: envs.step(ZEROS))[3]
    assert pair[0].autoreset_mode == pair[1].autoreset_mode  # TorchRL reads this


@pytest.mark.parametrize("mode", ["ansi", "rgb_array"])
def test_the_native_vector_renders_every_copy(mode):
    pair = native_and_sync("ATO-v0", render_mode=mode)
    for envs in pair:
        envs.reset(seed=[1, 2, 3]), envs.step(np.linspace(-1, 1, 15).reshape(3, 5))
    assert data_equivalence(*(envs.render() for envs in pair), exact=True)


def test_a_vector_records_a_video(tmp_path):
    pytest.importorskip("moviepy")
    envs = gym.make_vec("ATO-v0", 3, render_mode="rgb_array")
    envs = gym.wrappers.vector.RecordVideo(
        envs, str(tmp_path / "v"), episode_trigger=lambda _: True
    )
    envs.reset(seed=0), envs.step(ZEROS), envs.close()
    assert next((tmp_path / "v").glob("*.mp4")).stat().st_size > 1000


@pytest.mark.parametrize("mode", ["NextStep", "SameStep"])
def test_an_automatic_reset_says_that_it_ends_a_replay(mode):
    envs = gym.make_vec("ATO-v0", 3, max_episode_steps=2, autoreset_mode=mode)
    envs.reset(options={"demand": np.ones((9, 2))}), envs.step(ZEROS)
    with pytest.warns(UserWarning, match="has ended the replayed demand"):
        envs.step(ZEROS), envs.step(ZEROS)


@pytest.mark.parametrize("mode", ["NextStep", "SameStep", "Disabled"])
def test_vec_env_reports_episodes(mode):
    pytest.importorskip("stable_baselines3")
    halved = lambda envs: gym.wrappers.vector.TransformReward(envs, lambda r: r / 2)  # noqa: E731
    envs = agents.vec_env("w", 3, max_episode_steps=2, autoreset_mode=mode, wrap=halved)
    envs.reset()
    for _ in range(2):
        (_, first, _, early), (_, second, done, infos) = envs.step(ZEROS), envs.step(ZEROS)
        assert done.all() and "episode" not in early[0]
        assert [info["episode"]["r"] for info in infos] == pytest.approx(2 * (first + second))
        assert infos[2]["episode"]["l"] == 2


@pytest.mark.filterwarnings("ignore:an automatic reset")
@pytest.mark.parametrize(
    ("name", "short", "long"),
    [
        ("ATO-v0", [[7, 0], [0, 7]], [[1, 2]] * 4),
        ("ATO-Continuous-v0", ([0.1], [[7, 0]]), ([0.1, 0.2, 0.3], [[1, 2]] * 3)),
    ],
)
def test_vec_env_gives_each_copy_its_own_options(name, short, long):
    vectors = pytest.importorskip("stable_baselines3.common.vec_env")
    state = State(load("w"), on_hand=[9, 8, 7])
    options = [{"state": state, "demand": short}, {}, {"demand": long}]
    ours = agents.vec_env("w", 3, review=gym.make(name).unwrapped.review)
    theirs = vectors.DummyVecEnv([lambda: gym.make(name)] * 3)
    ours.seed([4, 5, 6]), theirs.seed(4)
    ours.set_options(options), theirs.set_options(options)
    assert (ours.reset() == theirs.reset()).all()
    ends = []
    for _ in range(80):
        (seen, rewards, done, _), expected = ours.step(ZEROS), theirs.step(ZEROS)
        assert data_equivalence((seen, rewards, done), expected[:3], exact=True)
        ends.append(done)
    assert np.sum(ends, axis=0).tolist() == [1, 0, 1]


@pytest.mark.parametrize("name", IDS)
def test_a_spec_survives_json_with_a_system_and_wrappers(name, tmp_path):
    system = load("w").replace(demand=Poisson([2.5, 3]))
    save(system, tmp_path / "a.toml")
    review = gym.make(name).unwrapped.review
    for env in (
        gym.make(name, system=tmp_path / "a.toml"),
        gym.make(name, system=system, encoding=Encoding("w", review)),
        agents.OrderingOnly(agents.OrderUpTo(gym.make(name, system=system), "iss"), "fifo"),
        agents.AllocationOnly(gym.make(name), "sp"),
        agents.AllocationOnly(gym.make(name), baselines.make("iss", "w")),
    ):
        again = gym.make(EnvSpec.from_json(env.spec.to_json()))
        env.reset(seed=0), again.reset(seed=0)
        for action in np.random.default_rng(0).uniform(-1, 1, (20, *env.action_space.shape)):
            assert data_equivalence(env.step(action), again.step(action), exact=True)
    assert gym.make(name, system=system).spec.kwargs["system"] == system
    assert json.loads(gym.make_vec(name, 2, system=system).spec.to_json())["id"] == name
    by_hand = agents.OrderingOnly(gym.make(name), lambda state: state.backlog)
    assert "<lambda>" in by_hand.spec.to_json()


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("name", IDS)
def test_minari_records_infos(name, tmp_path, monkeypatch):
    minari = pytest.importorskip("minari")
    monkeypatch.setenv("MINARI_DATASETS_PATH", str(tmp_path))
    env = agents.OrderUpTo(gym.make(name, system=load("w"), max_episode_steps=5), "iss")
    collector = minari.DataCollector(env, record_infos=True)
    collector.reset(seed=0)
    costs = [collector.step(np.zeros(5, np.float32))[4]["holding_cost"] for _ in range(5)]
    dataset = collector.create_dataset("ato/test-v0")
    assert list(dataset[0].infos["holding_cost"]) == [0, *costs]
    assert dataset.recover_environment().unwrapped.system == load("w")


def test_evaluate_policy_gives_true_returns_under_vec_normalize():
    sb3 = pytest.importorskip("stable_baselines3")
    from stable_baselines3.common.evaluation import evaluate_policy

    agent = baselines.as_agent(baselines.make("iss", "w"), "w")
    plain, inner = (agents.vec_env("w", 3, seed=0, max_episode_steps=5) for _ in range(2))
    seen, returns = plain.reset(), 0
    for _ in range(5):
        seen, rewards, *_ = plain.step(agent.predict(seen)[0])
        returns += rewards
    envs = sb3.common.vec_env.VecNormalize(inner, norm_obs=False)
    assert evaluate_policy(agent, envs, 3)[0] == pytest.approx(returns.mean())


def test_vec_env_refuses_to_change_some_copies_alone():
    pytest.importorskip("stable_baselines3")
    envs = agents.vec_env("w", 3)
    envs.set_attr("note", 1), envs.set_attr("note", 2, [2, 0, 1])
    for call in (
        lambda: envs.set_attr("note", 3, 0),
        lambda: envs.env_method("close", indices=[1]),
    ):
        with pytest.raises(ValueError, match="would reach all 3 copies"):
            call()
    assert envs.get_attr("note", [0, 2]) == [2, 2]
