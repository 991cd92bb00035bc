"""`load_history`, and stretches of a history in `ATO-Parts-v0`, gradients, scores and backtests."""

import copy
import pickle
import runpy
import warnings
from dataclasses import replace
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.envs.registration import EnvSpec
from gymnasium.utils.env_checker import check_env

from ato_gym import (
    Decision,
    Seasonal,
    Wrapped,
    agents,
    baselines,
    evaluate,
    load,
    load_history,
    planning,
)
from tests.histories import FIRST, day, orders_of, shop
from tests.workshop import write

NAME, DAYS = "ATO-Parts-v0", 240
# No two days sell alike, so a day's demand tells its date.
SALES = np.random.default_rng(0).permutation(DAYS) + 1
pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


@pytest.fixture
def folder(tmp_path):
    return shop(tmp_path / "shop", SALES.tolist())


def day_of(demand):
    return int(np.flatnonzero(demand == SALES)[0])


def test_a_history_is_an_array_with_its_dates(folder):
    history = load_history(folder)
    assert history.demand.tolist() == SALES[:, None].tolist() and history.products == ("chair",)
    assert history.dates.tolist() == [day(k) for k in range(DAYS)]
    first, rest = history.split(0.7)
    assert (
        (len(first), rest.dates[0])
        == (168, day(168))
        == (planning.backtest(folder, ["iss"]).fitted, day(168))
    )
    assert np.vstack([first, rest]).tolist() == history.demand.tolist()
    for part in (first, rest):
        assert part.fit(load(folder)).demand.mean == pytest.approx(part.demand.mean())
    weeks = load_history(folder, period="week")
    assert (weeks.demand[1, 0], weeks.dates[1], len(weeks)) == (
        SALES[7:14].sum(),
        day(7),
        DAYS // 7,
    )


def test_a_lone_file_of_orders_is_matched_to_a_system_by_names(tmp_path):
    write(
        tmp_path, sales=orders_of(P2=[1, 2, 3, 4], P1=[5, 0, 7], p1=[0, 0, 0, 8]) + ",,Total,30\n"
    )
    history = load_history(tmp_path / "sales.csv")
    assert history.products == ("P2", "P1") and history.dates[0] == FIRST
    env = gym.make(NAME, system="w", history=history, episode_steps=3)
    assert env.reset(seed=0)[1]["demand"].tolist() == [5, 1]
    assert history.fit(load("w")).demand.mean.tolist() == [5, 2.5]
    with pytest.raises(ValueError, match=r"history has 2 products .* and the system 3"):
        gym.make(NAME, system="m", history=history)


def test_weeks_beside_days_are_warned_of(folder):
    with pytest.warns(UserWarning, match="with the same period="):
        load_history(folder, period="week").fit(load(folder))


def test_bad_input_is_named(folder, tmp_path):
    history = load_history(folder)
    for refused, message in [
        (lambda: load_history("w"), "no file or folder"),
        (lambda: history.split(1), "both parts need at least one"),
        (lambda: history.fit(load("w")), "not of this system's products"),
        (lambda: gym.make(NAME, system=folder, history=history, episode_steps=DAYS), "only 239"),
        (lambda: gym.make(NAME, system="w", history=[[1, -1]]), "must not be negative"),
        (
            lambda: gym.make(NAME, system="w-regimes", history=np.ones((9, 2))).reset(),
            "observed=False",
        ),
    ]:
        with pytest.raises(ValueError, match=message):
            refused()


def test_episodes_replay_random_stretches_with_recent_usage_and_the_calendar(folder):
    system = load(folder)
    env, starts = gym.make(NAME, system=system, history=load_history(folder)), set()
    recent, means = np.full(3, system.demand.mean[0]), []
    for units in SALES:
        means.append(recent := recent + (units - recent) / [1, 5, 30])
    for episode in range(12):
        seen, info = env.reset(seed=None if episode else 0)
        starts.add(start := day_of(info["demand"]))
        for today in range(start + 1, start + DAYS // 2 + 1):
            seen, _, _, is_over, info = env.step(env.action_space.sample())
            assert info["demand"] == SALES[today] and is_over == (today == start + DAYS // 2)
        assert seen in env.observation_space and env.unwrapped.state.date == day(today)
        expected = (means[today] - system.demand.mean) * 10 / system.lead_time_sd
        assert seen["recent_usage"] == pytest.approx(expected, abs=1e-4)
        assert seen["calendar"][:7].argmax() == day(today).weekday()
        assert seen["calendar"][-1] == pytest.approx(np.sin(2 * np.pi * today / 365), abs=1e-6)
    assert len(starts) > 8


def test_a_stretch_keeps_the_historys_place_in_the_season_and_the_order_days(folder):
    system = load(folder)
    system = system.replace(order_every=7, demand=Seasonal(system.demand, [1, 2, 3]))
    rest = load_history(folder).split(0.33)[1]
    envs = gym.make_vec(NAME, 8, system=system, history=rest)
    days = np.array([day_of(each) for each in envs.reset(seed=0)[1]["demand"]])
    assert (envs.simulator.state(slice(8)).phase == days % 3).all() and days.min() >= 79
    assert not envs.step(np.ones((8, 1)))[4]["ordered"][days % 7 > 0].any()
    times = []
    evaluate(system, lambda state: times.append(state.time[0]) or up_to_900(state), demand=rest)
    env = gym.make("ATO-v0", system=system).unwrapped
    assert env.reset(options={"demand": rest})[1]["demand"] == SALES[79]
    assert times[0] == env.state.time == 79 % 21 and env.state.date == day(79)


@pytest.mark.parametrize(
    ("limit", "length"), [(30, 30), (200, 200), (999, DAYS - 1), (-1, DAYS - 1)]
)
def test_max_episode_steps_holds_as_far_as_the_history_goes(folder, limit, length):
    arguments = {"system": folder, "history": folder, "max_episode_steps": limit}
    env, envs = gym.make(NAME, **arguments), gym.make_vec(NAME, 2, **arguments)
    env.reset(seed=0), envs.reset(seed=0)
    ends = [
        (env.step(np.zeros(1))[3], envs.step(np.zeros((2, 1)))[3].tolist()) for _ in range(length)
    ]
    assert ends == [(False, [False] * 2)] * (length - 1) + [(True, [True] * 2)]


def test_no_observation_tells_of_later_days(folder):
    history, system = load_history(folder), load(folder)
    changed = replace(history, demand=np.where(np.arange(DAYS)[:, None] > 150, 7, history.demand))
    one, other = (
        gym.make_vec(NAME, 16, system=system, history=each) for each in (history, changed)
    )
    ours, theirs = one.reset(seed=0)[0], other.reset(seed=0)[0]
    for _ in range(110):
        so_far = one.simulator.time <= 150
        assert all((ours[key][so_far] == theirs[key][so_far]).all() for key in ours)
        ours, theirs = (envs.step(np.zeros((16, 1)))[0] for envs in (one, other))
    assert (ours["recent_usage"] != theirs["recent_usage"]).any()


def test_other_libraries_expectations_hold(folder):
    env = gym.make(NAME, system=folder, history=load_history(folder).split(0.2)[1])
    with warnings.catch_warnings(action="error"):
        check_env(env.unwrapped, skip_render_check=True)
    rebuilt = gym.make(EnvSpec.from_json(env.spec.to_json()))
    env.reset(seed=3), rebuilt.reset(seed=3)
    twins = rebuilt, copy.deepcopy(env), pickle.loads(pickle.dumps(env))
    seen = env.step(np.ones(1))[0]
    assert all(
        (each[key] == seen[key]).all()
        for each in [t.step(np.ones(1))[0] for t in twins]
        for key in seen
    )
    pytest.importorskip("pettingzoo")
    parallel = agents.parallel_env(folder, history=folder)
    assert parallel.reset(seed=0)[0]["component_0"] in parallel.observation_space("component_0")
    assert parallel.observation_space("component_0").shape == (38 + 3 + 11,)


def test_gradients_play_the_vectors_stretches_and_a_backtest_shows_what_training_did(folder):
    torch = pytest.importorskip("torch")
    first, rest = load_history(folder).split(0.7)
    system, shown = first.fit(load(folder)), []
    simulator = agents.Differentiable(system, 4, seed=2, history=rest)
    envs = gym.make_vec(NAME, 4, system=system, history=rest)
    ours, theirs = simulator.detach(), envs.reset(seed=2)[0]
    assert all((ours[key].flatten(1).numpy() == theirs[key]).all() for key in theirs)

    def module(seen):
        shown.append(torch.cat([seen["recent_usage"][0, 0], seen["calendar"][0]]).numpy())
        return seen["recent_usage"][..., 1] / 4

    with pytest.warns(UserWarning, match="mine was trained on a history up to 2025-08-28"):
        planning.backtest(folder, {"mine": simulator.policy(module)})
    on_that_day = shown[envs.simulator.time[0] - DAYS]
    assert on_that_day == pytest.approx(
        [*theirs["recent_usage"][0], *theirs["calendar"][0]], abs=1e-5
    )
    assert all(simulator.rollout(module, 30).shape == (30, 4) for _ in range(6))
    with pytest.raises(ValueError, match="periods is 72, and the history has only 71"):
        simulator.rollout(module, 72)
    with pytest.warns(UserWarning, match="this demand has no dates"):
        evaluate(system, simulator.policy(module), demand=rest.demand)


def up_to_900(s):
    return Decision(np.maximum(900 - s.position, 0), s.backlog)


def test_a_backtest_takes_any_policy(folder):
    def by_recent_demand(state):
        assert state.date[0] == day(day_of(state.demand[0]))
        return Decision(
            np.maximum(12 * state.recent_demand[:, 2] - state.position, 0), state.backlog
        )

    class Idle:
        def predict(self, observation, **_):
            return np.zeros((len(observation), 1)), None

    def wrap(env):
        return agents.OrderingOnly(agents.OrderUpTo(env, [900]))

    policies = {
        "function": up_to_900,
        "factory": lambda s: baselines.make("base-stock", s, levels=[900]),
        "wrapped": Wrapped(Idle(), wrap),
        "recent": by_recent_demand,
        "seeds": ["iss", "ibs"],
        "ours": "forecast",
    }
    outcomes = planning.backtest(folder, policies).outcomes
    assert [*outcomes] == [*[*policies][:4], "seeds (1)", "seeds (2)", "ours", "rolling"]
    left = 900 - np.convolve(SALES, np.ones(10))[168:DAYS]
    for name in ("function", "factory", "wrapped"):
        assert outcomes[name].cost == pytest.approx(np.maximum(0.05 * left, -0.95 * left).mean())
    assert (
        outcomes["ours"].cost == planning.backtest(folder, ["forecast"]).outcomes["forecast"].cost
    )
    with pytest.raises(ValueError, match="rolling is the name of the rule"):
        planning.backtest(folder, {"rolling": "iss"})
    with pytest.raises(ValueError, match=r"plan in ato_gym\.planning"):
        baselines.make("forecast", "w")


def test_the_command_takes_the_forms_of_benchmark(folder, command):
    agents.save(agents.pretrained("newsvendor"), "runs/shop-1")
    policies = f"mine={__name__}:up_to_900", "saved=runs/{system}-1", "forecast"
    status, output, _ = command(
        "backtest", folder, "--policies", ",".join(policies), "--report", "b.html"
    )
    assert status == 0 and all(name in output for name in ("mine", "saved", "forecast", "rolling"))


def test_the_example_learns_to_follow_a_swing_and_knows_no_later_day(tmp_path):
    pytest.importorskip("torch")
    main = runpy.run_path(str(Path(__file__).parents[3] / "examples/history_agent.py"))["main"]
    sales = np.random.default_rng(0).poisson(np.where(np.arange(500) // 60 % 2, 20, 4))
    changed = np.where(np.arange(500) < 440, sales, 1)
    one, other = (
        main(shop(tmp_path / name, series.tolist(), unit_orders=True), updates=60)
        for name, series in (("one", sales), ("other", changed))
    )
    steady = planning.backtest(tmp_path / "one", ["best-ibs"]).outcomes["best-ibs"]
    assert one.outcomes["agent"].cost < 0.7 * steady.cost
    ours, theirs = (result.outcomes["agent"].trace.ordered for result in (one, other))
    assert (ours == theirs)[: 440 - one.fitted].all() and (ours != theirs).any()
