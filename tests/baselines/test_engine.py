"""The gradient engine, against the simulator and against finite differences."""

import numpy as np
import pytest
from hypothesis import given, settings

from ato_gym import Poisson, Regimes, Seasonal, System, baselines, compare, evaluate, load
from ato_gym.baselines.tuning.engine import Engine
from ato_gym.baselines.tuning.grid import grid_of
from ato_gym.baselines.tuning.partners import likely_partners
from ato_gym.baselines.tuning.restrictions import Restrictions
from ato_gym.simulation.coordination import (
    CoordinatedBaseStock,
    CoordinatedOrdering,
    CoordinationParameters,
)
from ato_gym.simulation.order_up_to import OrderUpToRule
from tests.strategies import seeds, systems

pytestmark = pytest.mark.filterwarnings("ignore")


@settings(max_examples=25)
@given(systems(), seeds)
def test_with_whole_units_it_costs_what_the_simulator_does(system, seed):
    rng = np.random.default_rng(seed)
    system = system.replace(
        bom=system.bom.clip(0, 1), demand=Poisson(rng.integers(1, 4, len(system.products)))
    )
    grid = grid_of(system, "periodic")
    kits = grid.kits
    safety = np.ceil(kits.window_sd)
    partners = likely_partners(kits, safety)
    slopes, knees = rng.integers(0, 2, partners.shape), rng.integers(0, 3, partners.shape)
    rule = CoordinatedBaseStock(
        partners,
        CoordinationParameters(safety, slopes.astype(float), knees.astype(float)),
        rng.integers(4),
    )
    # The two start differently, and run alike from the first time that nobody waits.
    steps, warmup, copies = 400, 300, 3
    demand = grid.draw(rng, steps, copies)
    cost, _ = Engine(grid, steps, copies, 5, warmup).play(rule, demand)
    policy = baselines.make(CoordinatedOrdering(system, kits, rule), system, "priority")
    score = evaluate(system, policy, demand=demand.transpose(1, 2, 0), warmup=warmup)
    assert cost == pytest.approx(score.cost, rel=1e-9)


@settings(max_examples=40)
@given(systems(), seeds)
def test_its_gradient_is_that_of_finite_differences(system, seed):
    rng, grid = np.random.default_rng(seed), grid_of(system, "periodic")
    kits = grid.kits
    safety = rng.uniform(-0.5, 1, len(kits)) * (kits.window_sd + 0.1)
    partners = likely_partners(kits, safety)
    values = CoordinationParameters(
        safety, rng.uniform(0, 0.8, partners.shape), rng.normal(size=partners.shape)
    )
    engine, demand = Engine(grid, 40, 4, 5, 8), grid.draw(rng, 40, 4)
    rule = CoordinatedBaseStock(partners, values, first_added=rng.integers(4))
    gradient = engine.play(rule, demand)[1]
    for part, name in enumerate(CoordinationParameters._fields):
        direction, step = rng.normal(size=values[part].shape), 1e-7

        def cost(times, part=part, name=name, direction=direction):
            moved = values._replace(**{name: values[part] + times * direction})
            return engine.play(rule._replace(parameters=moved), demand)[0]

        slope = (cost(step) - cost(-step)) / (2 * step)
        assert (gradient[part] * direction).sum() == pytest.approx(slope, rel=1e-4, abs=1e-4)


def test_a_grid_keeps_the_mean_usage_of_fractional_lead_times():
    system = System([[1], [1]], [0.5, 1.75], [1, 1], [9], Poisson([8]))
    grid = grid_of(system, "continuous")
    assert (grid.step, grid.leads.tolist()) == (0.25, [2, 7])
    assert grid.kits.window_usage.tolist() == [4, 14]
    assert grid.draw(np.random.default_rng(0), 1000, 100).mean() == pytest.approx(2, abs=0.02)


def with_restrictions(system, rng, partners):
    """An engine, whole offsets by phase, and a play's demand and path from time 0."""
    grid, n = grid_of(system, "periodic"), len(system.components)
    offsets = rng.integers(-2, 3, (system.demand.phases, n))
    rule = OrderUpToRule.base_stocks(0 * offsets).replace(offsets=offsets)
    restrictions = Restrictions(system, grid.kits, rule)
    demand, path = restrictions.draw(rng, 400, 3, partners)
    while path.start:
        demand, path = restrictions.draw(rng, 400, 3, partners)
    return Engine(grid, 400, 3, 20, 300), rule, demand, path


@pytest.mark.parametrize(
    "law",
    [
        Seasonal(Poisson([2, 3]), [1, 2, 0]),
        Regimes(Poisson([2, 3]), [0.5, 1.5], [[0.9, 0.1], [0.1, 0.9]], observed=False),
    ],
)
def test_under_order_days_a_capacity_and_phases_it_costs_what_the_simulator_does(law):
    system = load("w").replace(order_every=[4, 2, 1], capacities=[30, None, 7], demand=law)
    kits, safety = grid_of(system, "periodic").kits, np.array([8.0, 6, 25])
    partners = likely_partners(kits, safety)
    engine, seasonal, demand, path = with_restrictions(system, np.random.default_rng(0), partners)
    rule = CoordinatedBaseStock(
        partners,
        CoordinationParameters(safety, np.ones(partners.shape), np.zeros(partners.shape)),
        partners.shape[1],
    )
    policy = baselines.make(CoordinatedOrdering(system, kits, rule, seasonal), system, "priority")
    score = evaluate(system, policy, demand=demand.transpose(1, 2, 0), warmup=300)
    # The regimes' coming usage is no whole number, and only the simulator rounds a hold-back.
    rounding = 2e-3 if law.has_regimes else 1e-9
    assert engine.play(rule, demand, path)[0] == pytest.approx(score.cost, rel=rounding)


def test_under_packs_and_delays_its_mean_cost_and_slope_are_the_simulators():
    system = load("w").replace(pack_sizes=[5, 1, 2], delays=[[0.5, 0.2, 0.3], [0.7, 0.3], None])
    grid, rng = grid_of(system, "periodic"), np.random.default_rng(0)
    kits, engine = grid.kits, Engine(grid, 400, 400, 12, 40)
    restrictions = Restrictions(system, kits, OrderUpToRule.base_stocks(np.zeros(3)))
    demand, path = restrictions.draw(rng, 400, 400, np.zeros((3, 0), int))
    path = path._replace(first=np.floor(path.first))
    levels, kit_levels = np.array([42, 9, 11]), np.zeros(3)
    kit_levels[kits.kit] = levels
    rule = CoordinatedBaseStock.base_stocks(kit_levels - kits.window_usage)
    cost, gradient = engine.play(rule, demand, path)
    policies = {
        shift: baselines.make("base-stock", system, "priority", levels=levels + [shift, 0, 0])
        for shift in (-1, 0, 1)
    }
    scores = compare(system, policies)
    assert cost == pytest.approx(scores[0].cost, rel=0.02)
    slopes = scores[0].cost - scores[-1].cost, scores[1].cost - scores[0].cost
    assert slopes[0] - 0.1 < gradient.safety[kits.kit[0]] < slopes[1] + 0.1
