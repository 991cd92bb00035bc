"""A model is scored as it was trained, or is refused with advice that works."""

import gymnasium as gym
import numpy as np
import pytest

sb3 = pytest.importorskip("stable_baselines3")

from stable_baselines3.common.vec_env import DummyVecEnv, VecNormalize  # noqa: E402

from ato_gym import State, Wrapped, agents, baselines, benchmark, compare, evaluate, rollout  # noqa: E402
from ato_gym.envs.layers import MEANING  # noqa: E402

pytestmark = pytest.mark.filterwarnings("ignore")
RUN = {"copies": 8, "periods": 30, "warmup": 10}


def up_to(env):
    return agents.OrderUpTo(env, "iss")


def trained(env, policy="MlpPolicy"):
    """Its last layer is scaled up, so that its actions depend on what it sees."""
    model = sb3.PPO(policy, env, n_steps=16, batch_size=16, n_epochs=1, seed=0).learn(32)
    model.policy.action_net.weight.data *= 30
    return model


def reloaded(model, folder):
    model.save(folder / "model")
    return type(model).load(folder / "model")


def played_by_hand(model, wrap, see=lambda observation: observation, **arguments):
    """The mean cost of a plain loop on one history, with that history."""
    history = np.random.default_rng(1).poisson([2, 3], (40, 2))
    first = rollout("w", baselines.make("iss", "w"), demand=history)
    env, costs = wrap(gym.make("ATO-v0", **arguments)), []
    start = {name: getattr(first, name)[0] for name in ("on_hand", "backlog", "pipeline")}
    state = State(env.unwrapped.system, **start)
    observation, _ = env.reset(options={"state": state, "demand": history[1:]})
    for _ in history:
        observation, reward, *_ = env.step(model.predict(see(observation), deterministic=True)[0])
        costs.append(-reward)
    return pytest.approx(np.mean(costs)), history


def test_a_wrapped_model_goes_wherever_a_policy_goes(tmp_path):
    model = reloaded(trained(agents.vec_env("w", 2, wrap=up_to)), tmp_path)
    agent, (cost, history) = Wrapped(model, up_to), played_by_hand(model, up_to)
    assert compare("w", {"agent": agent}, demand=history)["agent"].cost == cost
    assert rollout("w", agent, demand=history).cost.mean() == cost
    assert evaluate("w", lambda state: agent(state), demand=history).cost == cost
    policies = {"given": agent, "made": lambda system: agent, "bare": tmp_path / "model.zip"}
    given, made, bare = benchmark.run("w", policies, workers=1, precision=0.05).rows
    assert given["status"] == "ok" and given["cost"] == made["cost"] < 40
    assert bare["status"] == "failed" and "Wrapped(model, wrap)" in bare["message"]


def test_a_model_remembers_our_wrappers(tmp_path):
    model = reloaded(trained(up_to(gym.make("ATO-v0"))), tmp_path)
    with pytest.raises(ValueError, match="trained under OrderUpTo and would be played under none"):
        evaluate("w", model, **RUN)
    with pytest.raises(ValueError, match=r"played under OrderUpTo\(around=\[40, 5, 5\]"):
        evaluate("w", model, wrap=lambda env: agents.OrderUpTo(env, "ibs"), **RUN)
    other_system = benchmark.random_system(0, like="w")
    assert evaluate(other_system, model, wrap=up_to, **RUN).cost > 0
    delattr(model.action_space, MEANING)  # as in a zip from before there were marks
    assert evaluate("w", model, **RUN).cost != evaluate("w", model, wrap=up_to, **RUN).cost


def test_another_allocation_rule_than_in_training_is_a_warning():
    model = trained(agents.OrderingOnly(up_to(gym.make("ATO-v0"))))
    score = evaluate("w", model, wrap=lambda env: agents.OrderingOnly(up_to(env), "fifo"), **RUN)
    assert "played under OrderingOnly(allocation='fifo')" in score.warnings[0]


def test_our_wrappers_and_vec_normalize_go_together_in_any_order(tmp_path):
    envs, path = VecNormalize(agents.vec_env("w", 4, wrap=up_to)), tmp_path / "statistics"
    live = trained(envs)
    envs.save(path)
    model, (cost, history) = (
        reloaded(live, tmp_path),
        played_by_hand(live, up_to, envs.normalize_obs),
    )
    for agent in (
        Wrapped(live, up_to),
        Wrapped(model, lambda envs: VecNormalize.load(path, up_to(envs))),
        Wrapped(model, lambda envs: up_to(VecNormalize.load(path, envs))),
        Wrapped(model, lambda env: VecNormalize.load(path, DummyVecEnv([lambda: up_to(env)]))),
    ):
        assert evaluate("w", agent, demand=history).cost == cost
    for wrap, advice in (
        (up_to, "VecNormalize.load"),
        (lambda envs: VecNormalize(up_to(envs)), "no statistics yet"),
        (lambda envs: VecNormalize.load(path, envs), "trained under OrderUpTo"),
    ):
        with pytest.raises(ValueError, match=advice):
            evaluate("w", model, wrap=wrap, **RUN)


@pytest.mark.parametrize("library", [gym.wrappers, gym.wrappers.vector])
def test_gymnasiums_normaliser_needs_its_statistics(library):
    training = gym.wrappers.NormalizeObservation(gym.make("ATO-v0"))
    model, statistics = trained(training), training.obs_rms
    mean = statistics.mean.copy()

    def as_advised(env):
        wrapper = library.NormalizeObservation(env)
        wrapper.obs_rms = statistics
        return wrapper

    with pytest.raises(ValueError, match="NormalizeObservation or RescaleAction seems to be miss"):
        evaluate("w", model, **RUN)
    with pytest.raises(ValueError, match="set the new wrapper's obs_rms"):
        evaluate("w", model, wrap=library.NormalizeObservation, **RUN)
    cost, history = played_by_hand(
        model, lambda env: env, lambda seen: (seen - mean) / np.sqrt(statistics.var + 1e-8)
    )
    assert evaluate("w", model, wrap=as_advised, demand=history).cost == cost
    assert (statistics.mean == mean).all()


class OrdersOfUpToNine(gym.ActionWrapper):
    def __init__(self, env):
        super().__init__(env)
        self.action_space = gym.spaces.MultiDiscrete([10] * 3)

    def action(self, action):
        return {"order": action, "serve": [99, 99]}


@pytest.mark.parametrize(
    ("policy", "wrap"),
    [
        ("MultiInputPolicy", OrdersOfUpToNine),
        ("MlpPolicy", lambda env: gym.wrappers.FlattenObservation(OrdersOfUpToNine(env))),
        ("MultiInputPolicy", up_to),
    ],
)
def test_a_model_that_was_trained_on_units(policy, wrap):
    model = trained(wrap(gym.make("ATO-v0", units=True)), policy)
    cost, history = played_by_hand(model, wrap, units=True)
    assert evaluate("w", Wrapped(model, wrap), demand=history).cost == cost
    with pytest.raises(ValueError, match=r"Wrapped\(model, wrap\)"):
        evaluate("w", model, **RUN)


def test_a_call_on_a_state_warns_of_memory_that_it_cannot_keep():
    stacked = lambda env: gym.wrappers.FrameStackObservation(env, 2)  # noqa: E731
    env = gym.make("ATO-v0")
    env.reset(seed=0)
    with pytest.warns(UserWarning, match="have memory"):
        Wrapped(trained(stacked(env)), stacked)(env.unwrapped.state)


@pytest.mark.parametrize("name", ["A2C", "TD3", "DDPG", "ARS", "CrossQ", "TQC", "TRPO"])
def test_a_zip_of_any_algorithm_plays_as_its_model(name, tmp_path):
    from ato_gym.agents.zips import load_zip

    algorithm = getattr(sb3, name, None) or getattr(pytest.importorskip("sb3_contrib"), name)
    small = {"buffer_size": 99} if name in ("TD3", "DDPG", "CrossQ", "TQC") else {}
    model = algorithm("MlpPolicy", gym.make("ATO-v0"), seed=0, **small)
    model.save(tmp_path / "model")
    assert evaluate("w", load_zip(tmp_path / "model.zip"), **RUN).cost == (
        evaluate("w", model, **RUN).cost
    )


class ThreeLevels(gym.ActionWrapper):
    def __init__(self, env):
        super().__init__(agents.OrderingOnly(up_to(env)))
        self.action_space = gym.spaces.Discrete(3)

    def action(self, action):
        return np.full(3, (action - 1) / 10)


def test_a_zip_of_dqn_is_refused_with_advice_that_works(tmp_path):
    model = sb3.DQN("MlpPolicy", ThreeLevels(gym.make("ATO-v0")), buffer_size=99, seed=0)
    model.save(tmp_path / "dqn")
    (row,) = benchmark.run("w", [tmp_path / "dqn.zip"], workers=1, precision=0.05).rows
    assert row["status"] == "failed" and "module:factory that returns one" in row["message"]
    cost, history = played_by_hand(model, ThreeLevels)
    advised = Wrapped(sb3.DQN.load(tmp_path / "dqn"), ThreeLevels)
    assert evaluate("w", advised, demand=history).cost == cost
