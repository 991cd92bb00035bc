import copy
import itertools
import pickle
import warnings

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.envs.registration import EnvSpec
from gymnasium.utils.env_checker import check_env
from hypothesis import given, settings
from hypothesis import strategies as st

from ato_gym import (
    CompoundPoisson,
    Decision,
    Poisson,
    System,
    Wrapped,
    agents,
    baselines,
    compare,
    evaluate,
    load,
)
from ato_gym.agents import DiscreteOrders
from ato_gym.model.order_rules import accepted_orders
from tests.strategies import odd_systems, seeds, systems_with_features

RUN = {"copies": 4, "periods": 40, "warmup": 0}


def item(rate=5, **features):
    return System([[1]], [2], [1], [9], Poisson([rate]), **features)


def make(system="w", id="ATO-v0", **arguments):
    return DiscreteOrders(gym.make(id, system=system), **arguments)


def test_default_sizes_worked_by_hand():
    assert make(item(5)).order_sizes == [list(range(15))]  # 5 + 4·√5 = 13.9
    assert make(item(784)).order_sizes == [[0, *range(672, 897, 16)]]  # 784 ± 4·28
    assert make(item(5, capacities=7)).order_sizes == [list(range(8))]
    assert make(item(5, pack_sizes=12)).order_sizes == [[0, 12, 24, 36]]  # 13.9 + 1.5·12 = 31.9
    # The lot is √(2·180·4·10/9) = 40, so the sizes run from 20 to 4 + 4·2 + 60.
    lots = make(item(4, order_costs=180)).order_sizes[0]
    assert (lots[:2], lots[-1], len(lots)) == ([0, 20], 72, 16)
    rare_and_large = item().replace(demand=CompoundPoisson(0.01, [[50]], [1.0]))
    assert make(rare_and_large).order_sizes[0][-1] >= 50


@pytest.mark.parametrize(
    ("system", "review"),
    [
        (name, "periodic")
        for name in ("w", "w-order-days", "w-order-costs", "w-minimums", "w-season")
    ]
    + [(item(400), "periodic"), ("m", "continuous")],
)
def test_a_good_policy_loses_little_when_its_orders_are_rounded_to_the_sizes(system, review):
    policy = baselines.make("ibs", system, review=review)
    env = make(system, "ATO-v0" if review == "periodic" else "ATO-Continuous-v0")
    sizes = list(map(np.array, env.order_sizes))

    def rounded(state):
        request, serve = policy(state)
        order = accepted_orders(state.system, request, state.time)
        picked = [row[abs(row - order[:, [j]]).argmin(axis=1)] for j, row in enumerate(sizes)]
        return Decision(np.column_stack(picked), serve)

    run = {"copies": 64, "periods": 200, "warmup": 50, "review": review}
    with warnings.catch_warnings(action="ignore"):
        scores = compare(system, {"free": policy, "rounded": rounded}, **run)
    assert scores["rounded"].cost < 1.025 * scores["free"].cost


@settings(max_examples=15)
@given(systems_with_features(most=2) | odd_systems(), seeds, st.booleans())
def test_the_masks_allow_each_possible_order_exactly_once(system, seed, is_default):
    rng = np.random.default_rng(seed)
    sizes = None if is_default else [rng.integers(0, 12, 4) for _ in system.components]
    sizes = make(system, sizes=sizes).order_sizes
    choices = np.array(list(itertools.product(*(range(len(row)) for row in sizes))))
    flat, apart = (
        DiscreteOrders(gym.make_vec("ATO-v0", len(choices), system=system), sizes, flat=each)
        for each in (True, False)
    )
    flat.reset(seed=seed), apart.reset(seed=seed)
    starts = np.cumsum([0, *map(len, sizes)])[:-1]
    for _ in range(4):
        mask = flat.action_masks()[0]
        assert (apart.action_masks()[0][starts + choices].all(axis=1) == mask).all()
        ordered = flat.step(np.arange(len(choices)))[4]["ordered"]
        assert (ordered == apart.step(choices)[4]["ordered"]).all()
        assert sorted(map(tuple, ordered[mask])) == sorted(set(map(tuple, ordered)))


@given(systems_with_features() | odd_systems())
def test_default_sizes_are_few_and_keep_up_and_the_supplier_takes_them_as_they_are(system):
    terms = system.minimum_orders, system.pack_sizes, system.capacities
    needs = (system.bom @ (system.demand.mean * ~system.loses)) * system.order_every
    for sizes, least, pack, most, need in zip(make(system).order_sizes, *terms, needs, strict=True):
        assert sizes[0] == 0 and len(sizes) <= 16 and (sizes[-1] > need or not need)
        assert all(least <= size <= (most or size) and size % pack == 0 for size in sizes[1:])


def test_masks_worked_by_hand():
    system = item(2, order_every=2, minimum_orders=4, pack_sizes=2, capacities=9)
    env = make(system, sizes=[0, 1, 4, 5, 12, 8, 4])
    env.reset(seed=0)
    assert env.action_masks().tolist() == [True, False, True, True, False, True, False]
    assert env.step(3)[4]["ordered"].tolist() == [6]
    assert env.action_masks().tolist() == [True] + [False] * 6
    assert env.step(2)[4]["ordered"].tolist() == [0]


def test_each_copy_has_the_masks_of_its_own_time():
    envs = DiscreteOrders(gym.make_vec("ATO-v0", 2, system=item(order_every=3)), [0, 9])
    envs.reset(seed=0), envs.step([1, 1])
    envs.reset(options={"reset_mask": np.array([False, True])})
    assert envs.action_masks().tolist() == [[True, False], [True, True]]


def test_under_continuous_review_only_epochs_that_may_order_allow_an_order():
    env, seen = make(item(), "ATO-Continuous-v0", sizes=[0, 1]), set()
    env.reset(seed=0)
    for _ in range(40):
        mask = env.action_masks().tolist()
        assert mask == [True, env.step(1)[4]["ordered"].item() == 1]
        seen.add(mask[1])
    assert seen == {True, False}


def test_the_space_is_discrete_where_that_is_small_or_asked_for():
    assert make(item()).action_space == gym.spaces.Discrete(15)
    assert make(item(), flat=False).action_space == gym.spaces.MultiDiscrete([15])
    assert make().action_space == gym.spaces.MultiDiscrete([15, 9, 11])
    assert make(flat=True).action_space == gym.spaces.Discrete(15 * 9 * 11)


class Greatest:
    """Takes the last action that is allowed, and notes the masks."""

    def __init__(self, env):
        self.action_space, self.masks = env.action_space, []

    def predict(self, observation, action_masks=None, **_):
        self.masks.append(action_masks.tolist())
        return action_masks.shape[1] - 1 - action_masks[:, ::-1].argmax(axis=1), None


@pytest.mark.filterwarnings("ignore:.*unstable")
@pytest.mark.parametrize("outer", [lambda env: env, gym.Wrapper])
def test_a_score_hands_the_masks_on(outer):
    def wrap(env):
        return outer(DiscreteOrders(env, [0, 10]))

    def same(state):
        return Decision(0 * state.on_hand + 10, state.backlog)

    system = item(order_every=2)
    model = Greatest(wrap(gym.make("ATO-v0", system=system)))
    scores = compare(system, {"model": Wrapped(model, wrap), "same": same}, **RUN)
    assert scores["model"].cost == scores["same"].cost
    assert model.masks[:2] == [[[True, True]] * 4, [[True, False]] * 4]


def test_a_model_is_not_scored_where_its_actions_mean_other_orders():
    model = Greatest(make(item(), sizes=[0, 5]))
    with pytest.raises(ValueError, match="trained under DiscreteOrders"):
        evaluate(item(), model, **RUN)
    for system, sizes in ((item(), [0, 6]), (item(4), [0, 5, 6])):
        with pytest.raises(ValueError, match="mean other orders; give DiscreteOrders the"):
            evaluate(system, model, wrap=lambda env, s=sizes: DiscreteOrders(env, s), **RUN)


def test_it_combines_with_ordering_only_and_refuses_another_way_to_order():
    def nobody(state):
        return 0 * state.backlog

    for env in (
        make(allocation=nobody),
        agents.OrderingOnly(make(), nobody),
        DiscreteOrders(agents.OrderingOnly(gym.make("ATO-v0"), nobody)),
    ):
        env.reset(seed=0)
        info = env.step([3, 2, 1])[4]
        assert (info["ordered"].tolist(), info["served"].sum()) == ([3, 2, 1], 0)
        assert env.action_masks().shape == (35,)
    env = make()
    env.reset(seed=0)
    assert env.step([3, 2, 1])[4]["served"].sum() > 0
    for other in (agents.OrderUpTo, agents.AllocationOnly):
        with pytest.raises(ValueError, match="use one of the two"):
            other(make(), "ibs")
        with pytest.raises(ValueError, match="use one of the two"):
            DiscreteOrders(other(gym.make("ATO-v0"), "ibs"))


@pytest.mark.parametrize("flat", [True, False])
def test_checks_specs_and_copies(flat):
    env = make(load("w-everything"), flat=flat)
    with warnings.catch_warnings(action="error"):
        warnings.filterwarnings("ignore", ".*different from the unwrapped")
        check_env(env, skip_render_check=True)
    rebuilt = gym.make(EnvSpec.from_json(env.spec.to_json()))
    env.reset(seed=0), rebuilt.reset(seed=0), env.action_space.seed(0)
    others = [rebuilt, copy.deepcopy(env), pickle.loads(pickle.dumps(env))]
    for _ in range(12):
        assert all((other.action_masks() == env.action_masks()).all() for other in others)
        action = env.action_space.sample()
        assert len({each.step(action)[1] for each in (env, *others)}) == 1


@pytest.mark.parametrize("inside", [True, False])
def test_stable_baselines_gets_masks_through_its_own_wrappers(inside):
    pytest.importorskip("stable_baselines3")
    from stable_baselines3.common import env_checker, vec_env

    def wrap(env):
        return DiscreteOrders(env, [0, 9])

    system = item(order_every=2)
    envs = agents.vec_env(system, 3, wrap=wrap) if inside else wrap(agents.vec_env(system, 3))
    envs = vec_env.VecFrameStack(vec_env.VecNormalize(envs), 2)
    envs.reset()
    assert envs.has_attr("action_masks") and envs.get_attr("order_sizes", 0) == [[[0, 9]]]
    assert np.stack(envs.env_method("action_masks")).tolist() == [[True, True]] * 3
    assert [info["ordered"].item() for info in envs.step(np.array([1, 0, 1]))[3]] == [9, 0, 9]
    assert np.stack(envs.env_method("action_masks", indices=[2])).tolist() == [[True, False]]
    with warnings.catch_warnings(action="error"):
        env_checker.check_env(make(flat=inside))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"sizes": 5}, "sizes has shape"),
        ({"sizes": []}, "sizes has shape"),
        ({"sizes": "few"}, "sizes is 'few'"),
        ({"sizes": [0, 1.5]}, r"sizes\[1\] is 1.5"),
        ({"sizes": [[0, 1], [0, 1]]}, "sizes has 2 lists; give one for each of the 3"),
        ({"sizes": [[0], [0, -1], [0]]}, r"sizes\[1\]\[1\] is -1"),
        ({"sizes": range(50), "flat": True}, "beyond the limit of 100,000"),
        ({"flat": "yes"}, "flat is 'yes'"),
        ({"allocation": "lpp"}, "unknown allocation"),
    ],
)
def test_bad_arguments_are_refused(arguments, message):
    with pytest.raises(ValueError, match=message):
        make(**arguments)


@pytest.mark.parametrize("action", [[0, 9, 0], [-1, 0, 0], [0.5, 0, 0], [np.nan, 0, 0], [0, 0], 1])
def test_a_bad_action_is_refused(action):
    env = make()
    env.reset(seed=0)
    with pytest.raises(ValueError, match="action"):
        env.step(action)
