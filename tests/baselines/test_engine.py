"""The gradient engine, against the simulator and against finite differences."""

import numpy as np
import pytest
from hypothesis import given, settings

from ato_gym import Poisson, System, baselines, evaluate
from ato_gym.baselines.ordering.holding_back import HoldingBack
from ato_gym.baselines.tuning.engine import Engine
from ato_gym.baselines.tuning.network import network_of
from ato_gym.baselines.tuning.parameters import (
    HoldBack,
    Parameters,
    likely_partners,
    mean_window_usage,
)
from tests.strategies import seeds, systems

pytestmark = pytest.mark.filterwarnings("ignore")


@settings(max_examples=25)
@given(systems(), seeds)
def test_with_whole_units_it_costs_what_the_simulator_does(system, seed):
    rng = np.random.default_rng(seed)
    system = system.replace(
        bom=system.bom.clip(0, 1), demand=Poisson(rng.integers(1, 4, len(system.products)))
    )
    network = network_of(system, "periodic")
    program = network.program
    safety = np.ceil(program.window_sd)
    partners = likely_partners(program, safety)
    slopes, knees = rng.integers(0, 2, partners.shape), rng.integers(0, 3, partners.shape)
    rule = HoldBack(
        partners, Parameters(safety, slopes.astype(float), knees.astype(float)), rng.integers(4)
    )
    # The two start differently, and run alike from the first time that nobody waits.
    steps, warmup, copies = 400, 300, 3
    demand = network.draw(rng, steps, copies)
    cost, _ = Engine(network, steps, copies, 5, warmup).play(rule, demand)
    policy = baselines.make(HoldingBack(system, program, rule), system, "priority")
    score = evaluate(system, policy, demand=demand.transpose(1, 2, 0), warmup=warmup)
    assert cost == pytest.approx(score.cost, rel=1e-9)


@settings(max_examples=40)
@given(systems(), seeds)
def test_its_gradient_is_that_of_finite_differences(system, seed):
    rng, network = np.random.default_rng(seed), network_of(system, "periodic")
    program = network.program
    safety = rng.uniform(-0.5, 1, program.kits) * (program.window_sd + 0.1)
    partners = likely_partners(program, safety)
    values = Parameters(
        safety, rng.uniform(0, 0.8, partners.shape), rng.normal(size=partners.shape)
    )
    engine, demand = Engine(network, 40, 4, 5, 8), network.draw(rng, 40, 4)
    rule = HoldBack(partners, values, first_added=rng.integers(4))
    gradient = engine.play(rule, demand)[1]
    for part, name in enumerate(Parameters._fields):
        direction, step = rng.normal(size=values[part].shape), 1e-7

        def cost(times, part=part, name=name, direction=direction):
            moved = values._replace(**{name: values[part] + times * direction})
            return engine.play(rule._replace(parameters=moved), demand)[0]

        slope = (cost(step) - cost(-step)) / (2 * step)
        assert (gradient[part] * direction).sum() == pytest.approx(slope, rel=1e-4, abs=1e-4)


def test_a_grid_keeps_the_mean_usage_of_fractional_lead_times():

    system = System([[1], [1]], [0.5, 1.75], [1, 1], [9], Poisson([8]))
    network = network_of(system, "continuous")
    assert (network.step, network.leads.tolist()) == (0.25, [2, 7])
    assert mean_window_usage(network.program).tolist() == [4, 14]
    assert network.draw(np.random.default_rng(0), 1000, 100).mean() == pytest.approx(2, abs=0.02)
