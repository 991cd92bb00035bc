"""The short cuts for plain systems with more than a few kits."""

import numpy as np
import pytest

import ato_gym
from ato_gym import Poisson, agents, baselines, benchmark
from ato_gym.baselines import service
from ato_gym.bounds import enumeration
from ato_gym.validation import TooLarge

SYSTEM = benchmark.random_system(3, components=9, products=4)
SYSTEM = SYSTEM.replace(demand=Poisson(3000 * SYSTEM.demand.mean))


def test_coordinated_costs_no_more_than_general_and_less_than_base_stocks():
    policies = {name: baselines.make(name, SYSTEM) for name in ("best-ibs", "coordinated")}
    policies["general"] = agents.pretrained("general", SYSTEM)
    scores = ato_gym.compare(SYSTEM, policies, copies=256)
    assert np.subtract(*scores["coordinated"].minus(scores["general"])) < 0
    assert np.add(*scores["coordinated"].minus(scores["best-ibs"])) < 0


@pytest.mark.parametrize("review", ["periodic", "continuous"])
@pytest.mark.parametrize("allocation", ["lp", "lookahead"])
def test_the_short_cut_decides_as_the_rules_do(allocation, review):
    system = ato_gym.load("w")
    ordering = baselines.make("coordinated", system).ordering
    policy = baselines.make(ordering, system, allocation)
    assert ordering.hold_backs
    quick, plain = (
        ato_gym.rollout(system, each, 40, copies=16, review=review)
        for each in (policy, lambda state: policy(state))
    )
    assert (quick.ordered == plain.ordered).all() and (quick.served == plain.served).all()


def test_a_hopeless_enumeration_is_refused_before_any_convolution(monkeypatch):
    baskets = Poisson([100.0] * 12).baskets
    line = enumeration.outcomes(baskets, [(np.ones((1, 12), int), 1)], 1e-8)
    assert line.chances @ line.values[:, 0] == pytest.approx(1200)
    monkeypatch.setattr(np, "repeat", None)
    with pytest.raises(TooLarge, match="too many outcomes"):
        enumeration.outcomes(baskets, [(np.eye(12, dtype=int), 1)], 1e-8)


def test_service_targets_take_at_most_two_full_tunings(monkeypatch):
    efforts, make = [], service.make_baseline

    def noting(name, system, effort=1.0):
        efforts.extend([effort] * (name == "best-ibs"))
        return make(name, system, effort=effort)

    monkeypatch.setattr(service, "make_baseline", noting)
    system = ato_gym.planning.meet_targets(SYSTEM, 0.95)
    assert efforts in ([1], [1, 1])
    score = ato_gym.evaluate(system, baselines.make("best-ibs", system), seed=1)
    assert 0.945 < score.fill_rates.min() < 0.965
