"""`best-ibs`, `coordinated`, `lookahead` and `best`."""

import gymnasium as gym
import numpy as np
import pytest

from ato_gym import Poisson, State, System, agents, baselines, compare, evaluate, load
from ato_gym.baselines.ordering.searched import searched_levels
from ato_gym.baselines.rule import Setting
from ato_gym.baselines.tuning.levels import tuned_levels
from ato_gym.benchmark import suite
from ato_gym.envs.layers import MEANING
from tests.reference import PUBLISHED

# What `best-ibs` gave in the first release, on which models were trained.
RELEASED_LEVELS = {
    ("m", "periodic"): [10, 19],
    ("w", "periodic"): [45, 6, 6],
    ("bulk", "periodic"): [29, 6, 21],
    ("size-20", "periodic"): [
        44,
        20,
        26,
        57,
        56,
        28,
        3,
        33,
        16,
        78,
        123,
        82,
        110,
        52,
        18,
        61,
        13,
        30,
        142,
        12,
    ],
    ("w", "continuous"): [45, 6, 6],
}


def test_gradients_find_a_newsvendors_level_from_afar():
    system = System([[1]], [1], [1], [4], Poisson([6]))
    for start in (0, 16):
        assert tuned_levels(Setting(system, "periodic"), np.array([start])).tolist() == [8]


def test_gradients_find_the_best_base_stocks_of_a_serial_system():
    system, _, _, best_ibs = PUBLISHED[3]
    levels = tuned_levels(Setting(system, "periodic"), np.array([5, 10, 20]))
    score = evaluate(system, baselines.make("base-stock", system, levels=levels))
    assert score.cost - score.error <= 1.002 * best_ibs


def slow_movers():
    """Descent alone ends 2% above the search here."""
    rng, n, m = np.random.default_rng(1), 9, 4
    bom = rng.choice([0, 1, 2, 3], (n, m), p=[0.5, 0.3, 0.1, 0.1])
    bom[np.arange(n), rng.integers(m, size=n)] += 1
    figures = rng.integers(1, 6, n), rng.integers(1, 4, n), rng.integers(5, 80, m)
    return System(bom, *figures, Poisson(0.3 * rng.uniform(0.3, 1, m)))


@pytest.mark.parametrize("system", [load("w"), load("m"), suite()["size-20"].system, slow_movers()])
def test_best_ibs_is_no_worse_than_the_search(system):
    searched = baselines.make(
        "base-stock", system, levels=searched_levels(Setting(system, "periodic"))
    )
    ours, theirs = compare(
        system, {"a": baselines.make("best-ibs", system), "b": searched}
    ).values()
    change = ours.minus(theirs)
    assert change.value <= change.error


@pytest.mark.parametrize("review", ["periodic", "continuous"])
def test_holding_back_pays_on_both_clocks(review):
    policies = {
        name: baselines.make(name, "w", review=review) for name in ("coordinated", "best-ibs")
    }
    ours, plain = compare("w", policies, review=review, precision=0.01).values()
    assert sum(ours.minus(plain)) < -0.04 * plain.cost


def test_coordinated_is_roslings_policy_for_one_product():
    system, levels, optimum, _ = PUBLISHED[3]
    policy = baselines.make("coordinated", system)
    score = evaluate(system, policy)
    assert policy.levels.tolist() == levels and abs(score.cost - optimum) < 2 * score.error


def test_with_no_late_partner_coordinated_is_best_ibs():
    assert repr(baselines.make("coordinated", "w-equal")) == repr(
        baselines.make("best-ibs", "w-equal")
    )


def test_lookahead_keeps_parts_for_dear_customers_who_are_coming():
    system = System([[1, 1]], [5], [1], [100, 1], Poisson([2, 0.5]))
    rule = baselines.make("iss+lookahead", system).allocation
    # Two periods bring 4 dear and 1 cheap customers. With 2 waiting, 4 parts leave 3 short.
    assert rule(State(system, on_hand=[4], backlog=[0, 2])).tolist() == [[0, 0]]
    assert rule(State(system, on_hand=[7], backlog=[0, 2])).tolist() == [[0, 2]]
    on_its_way = State(system, on_hand=[4], backlog=[0, 2], pipeline=[[3, 0, 0, 0, 0]])
    assert rule(on_its_way).tolist() == [[0, 2]]


def test_best_on_m():
    score = evaluate("m", baselines.make("best", "m"))
    assert score.cost + score.error <= 13.35


def test_best_takes_no_allocation():
    with pytest.raises(ValueError, match="chooses its own allocation"):
        baselines.make("best+fifo", "w")


@pytest.mark.parametrize(("name", "review"), RELEASED_LEVELS)
def test_the_wrappers_default_levels_are_those_of_the_first_release(name, review):
    env_id = {"periodic": "ATO-v0", "continuous": "ATO-Continuous-v0"}[review]
    env, levels = gym.make(env_id, system=suite()[name].system), RELEASED_LEVELS[name, review]
    assert getattr(agents.OrderUpTo(env), MEANING)["ordering"]["around"] == levels
    assert getattr(agents.AllocationOnly(env), MEANING)["ordering"]["levels"] == levels


def test_best_is_tuned_and_played_with_fractional_lead_times():
    system = load("w").replace(lead_times=[2.5, 0.4, 0.7])
    policies = {name: baselines.make(name, system) for name in ("best", "iss+lookahead")}
    best, other = compare(system, policies, review="continuous", precision=0.02).values()
    assert sum(best.minus(other)) < 0 and not other.unstable
