import gymnasium as gym
import numpy as np
import pytest
from gymnasium.envs.registration import EnvSpec

from ato_gym import agents, baselines, evaluate, load
from ato_gym.envs.layers import MEANING
from ato_gym.model.suppliers import UNLIMITED
from ato_gym.simulation.order_up_to import OrderUpToRule

IDS = ["ATO-v0", "ATO-Continuous-v0"]


class Constant:
    def __init__(self, *action):
        self.action = action

    def predict(self, observation, **_):
        return np.tile(self.action, (len(observation), 1)), None


@pytest.mark.parametrize("review", ["periodic", "continuous"])
@pytest.mark.parametrize(
    ("wrap", "size", "same"),
    [
        (lambda env: agents.OrderUpTo(env, "iss"), 4, "iss+priority"),
        (lambda env: agents.OrderingOnly(agents.OrderUpTo(env, "iss")), 2, "iss+lp"),
        (
            lambda env: agents.OrderUpTo(agents.OrderingOnly(env), baselines.make("ibs", "m")),
            2,
            "ibs",
        ),
        (lambda env: agents.AllocationOnly(env, "sp"), 3, "sp+priority"),
    ],
)
@pytest.mark.filterwarnings("ignore:the agent does not record")
def test_the_zero_action_is_the_baseline(wrap, size, same, review):
    run = {"copies": 8, "periods": 20, "review": review}
    score = evaluate("m", Constant(*[0.0] * (size + (size == 4))), wrap=wrap, **run)
    assert score.cost == evaluate("m", baselines.make(same, "m"), **run).cost


@pytest.mark.parametrize("name", IDS)
def test_single_and_vector_wrappers_agree(name):
    env, envs = (
        agents.OrderingOnly(agents.OrderUpTo(own, "ibs"))
        for own in (gym.make(name), gym.make_vec(name, 1))
    )
    env.reset(seed=0), envs.reset(seed=0)
    assert envs.single_action_space == env.action_space == gym.spaces.Box(-1, 1, (3,))
    for action in np.random.default_rng(0).uniform(-1, 1, (50, 3)):
        assert env.step(action)[1] == envs.step(action[None])[1][0]


def test_an_action_moves_the_level_by_reach_standard_deviations():
    env = agents.OrderUpTo(gym.make("ATO-Newsvendor-v0"), [17], reach=2)
    env.reset(seed=0)
    position = env.unwrapped.state.position.item()
    assert position + env.step([0.5, 1])[4]["ordered"].item() == round(17 + 12**0.5)


RUN = {"copies": 4, "periods": 48, "warmup": 0}
LEVELS = [60, 7, 8]


def scheduled(name):
    """A policy with a reorder point, a cap, and offsets if the system has a season."""
    system = load(name)
    offsets = np.outer(np.arange(system.demand.cycle) % 3, [4, -1, 1])
    targets = OrderUpToRule(
        np.array(LEVELS), offsets, np.array([25, 3, 1]), np.array([UNLIMITED, 9, 4])
    )
    return baselines.make(targets, system)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("name", ["w-order-costs", "w-lost-sales", "w-season"])
def test_reorder_points_caps_and_offsets_are_kept_and_survive_json(name):
    policy = scheduled(name)
    expected = evaluate(name, policy, **RUN).cost
    wrap = lambda env: agents.OrderingOnly(agents.OrderUpTo(env, policy))  # noqa: E731
    assert evaluate(name, Constant(0, 0, 0), wrap=wrap, **RUN).cost == expected
    for wrapper in (agents.OrderUpTo, agents.AllocationOnly):
        spec = wrapper(gym.make("ATO-v0", system=name), policy).spec
        env, plain = gym.make(EnvSpec.from_json(spec.to_json())), gym.make("ATO-v0", system=name)
        env.reset(seed=0), plain.reset(seed=0)
        served_in_full = baselines.make(policy.ordering, name, "priority")
        for _ in range(30):
            theirs = plain.step(served_in_full(plain.unwrapped.state))[4]["ordered"]
            assert (env.step(np.zeros(env.action_space.shape))[4]["ordered"] == theirs).all()


def test_a_rule_that_is_more_than_its_levels_is_warned_of():
    with pytest.warns(UserWarning, match="but not the rest of its rule"):
        agents.OrderUpTo(gym.make("ATO-Assembly-v0"), "rosling")


def from_the_last_release(ordering):
    """Zero actions, with the record that was left on `w-order-costs` before gaps were kept."""
    model, serving = Constant(0, 0, 0), {"wrapper": "OrderingOnly", "allocation": "lp"}
    model.action_space = gym.spaces.Box(-1, 1, (3,))
    meaning = {"ordering": ordering, "serving": serving, "system": "c90d3d154186"}
    setattr(model.action_space, MEANING, meaning)
    return model


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("levels", [LEVELS, [57, 8, 8]])
def test_an_old_model_means_the_orders_that_it_records(levels):
    name = "w-order-costs"
    model = from_the_last_release({"wrapper": "OrderUpTo", "around": levels, "reach": 2.0})
    expected = evaluate(name, baselines.make("base-stock", name, levels=levels), **RUN)

    def score(*arguments):
        wrap = lambda env: agents.OrderingOnly(agents.OrderUpTo(env, *arguments))  # noqa: E731
        return evaluate(name, model, wrap=wrap, **RUN)

    for around in (scheduled(name), "best-ibs", model):
        played = score(around)
        assert (played.cost, played.run_warnings) == (expected.cost, expected.run_warnings)
    for arguments in (["ibs"], [[50, 7, 8]], [scheduled(name), 3]):
        with pytest.raises(ValueError, match="its actions mean other orders"):
            score(*arguments)


def test_a_new_model_is_refused_under_another_policy():
    model, name = Constant(0, 0, 0, 0, 0), "w-order-costs"
    env = agents.OrderUpTo(gym.make("ATO-v0", system=name), scheduled(name))
    model.action_space, other = env.action_space, baselines.make("base-stock", name, levels=LEVELS)
    with pytest.raises(ValueError, match="its actions mean other orders"):
        evaluate(name, model, wrap=lambda env: agents.OrderUpTo(env, other), **RUN)
