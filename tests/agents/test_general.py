import numpy as np
import pytest
from hypothesis import given, settings

from ato_gym import (
    GeometricPoisson,
    Poisson,
    State,
    System,
    agents,
    baselines,
    benchmark,
    compare,
    load,
    rollout,
)
from ato_gym.agents import starts
from ato_gym.agents.general import general_rule
from ato_gym.agents.general.transfer import plain_twin, transferred_rules
from ato_gym.agents.general.weights import read_weights
from ato_gym.baselines.rule import Setting
from ato_gym.baselines.tuning.grid import grid_of
from ato_gym.benchmark.curriculum import training_system
from ato_gym.simulation.coordination import CoordinatedOrdering
from tests.strategies import seeds


def chain(seed):
    return benchmark.random_system(seed, components=14, products=6, realistic=True)


def visited_states(system, policy):
    """One copy for each period of a play."""
    play = rollout(system, policy, periods=2 * int(system.lead_times.max()))
    return {name: getattr(play, name)[:, 0] for name in ("on_hand", "backlog", "pipeline")}


@settings(max_examples=10)
@given(seeds)
def test_renumbering_changes_nothing(seed):
    system, rng = chain(seed), np.random.default_rng(seed)
    # No two parts may be equally likely to be late, and no two allocations equally cheap.
    costs = system.backlog_costs * rng.uniform(1, 2, 6)
    system = system.replace(lead_times=1 + rng.permutation(14), backlog_costs=costs)
    parts, products = rng.permutation(14), rng.permutation(6)
    renumbered = System(
        system.bom[parts][:, products],
        system.lead_times[parts],
        system.holding_costs[parts],
        system.backlog_costs[products],
        GeometricPoisson(system.demand.mean[products], system.demand.sd[products]),
    )
    levels = baselines.make("iss", system).levels
    agent = agents.pretrained("general", system, levels=levels)
    states = visited_states(system, agent)
    moved = {"on_hand": parts, "backlog": products, "pipeline": parts}
    theirs = State(renumbered, **{name: states[name][:, order] for name, order in moved.items()})
    expected = agents.pretrained("general", renumbered, levels=levels[parts])(theirs)
    decision = agent(State(system, **states))
    assert (decision.order[:, parts] == expected.order).all() and decision.order.any()
    assert (decision.serve[:, products] == expected.serve).all()


@settings(max_examples=10)
@given(seeds)
def test_the_agent_orders_as_the_rule_that_was_trained(seed):
    """Its network works in single precision, so a level may round the other way."""
    system = chain(seed)
    levels, program = baselines.make("iss", system).levels, grid_of(system, "periodic").kits
    rule = general_rule(read_weights(), Setting(system, "periodic"), levels)
    agent = agents.pretrained("general", system, levels=levels)
    state = State(system, **visited_states(system, agent))
    assert (agent(state).order == CoordinatedOrdering(system, program, rule)(state)).mean() > 0.97


@pytest.mark.parametrize("name", ["w", "assembly", "bulk"])
def test_it_gains_on_best_ibs_untrained(name):
    policies = {
        "general": agents.pretrained("general", name),
        "start": baselines.make("best-ibs", name),
    }
    general, start = compare(name, policies, copies=256, periods=200).values()
    assert sum(general.minus(start)) < -0.01 * start.cost


def test_a_few_updates_of_its_trainer_gain_on_an_unseen_system(tmp_path):
    pytest.importorskip("torch")
    from ato_gym.agents.training.general import train_general

    train_general(map(training_system, (1, 3, 5, 7)), tmp_path, seed=0, updates=250)
    policies = {
        "trained": starts.general(read_weights(tmp_path), load("w")),
        "start": baselines.make("best-ibs", "w"),
    }
    trained, start = compare("w", policies, copies=256, periods=200).values()
    assert sum(trained.minus(start)) < -0.01 * start.cost


def test_realistic_systems_vary_as_real_chains_do():
    """Chains of Willems (2008) reach these sizes, lead times, cost spreads and variations."""
    systems = [benchmark.random_system(seed, realistic=True) for seed in range(60)]
    sizes = np.array([system.bom.shape for system in systems])
    assert (sizes.min(axis=0) <= [13, 3]).all() and (sizes.max(axis=0) >= [1000, 500]).all()
    assert max(system.lead_times.max() for system in systems) >= 100
    assert max(np.log(system.holding_costs).std() for system in systems) >= 2.1
    assert max(np.median(system.demand.sd / system.demand.mean) for system in systems) >= 3
    assert all(system.bom.any(axis=0).all() and system.bom.any(axis=1).all() for system in systems)


def test_it_must_be_bound_to_a_system():
    with pytest.raises(ValueError, match=r'call pretrained\("general", system\)'):
        agents.pretrained("general")


@pytest.mark.parametrize(
    ("name", "start", "feature"),
    [("assembly-order-costs", "s-S", "order_costs"), ("zipkin-4-5", "capped", "lost")],
)
def test_where_it_was_not_trained_it_says_so_and_keeps_to_its_start(name, start, feature):
    with pytest.warns(UserWarning, match=f"not trained under {feature}"):
        policies = {"general": agents.pretrained("general", name)}
    policies["start"] = baselines.make(start, name)
    general, start = compare(name, policies, copies=256, periods=300).values()
    assert general.cost <= 1.002 * start.cost


def transferred(system):
    """The strongest rule, and the one that the network gives for the same levels."""
    setting, policy = Setting(system, "periodic"), baselines.make("best-ibs", system)
    agent = starts.untrained(
        system, agents.Recipe(algo="ppo", around="best-ibs").filled_for(system)
    )
    rules = transferred_rules(read_weights(), setting, policy.levels, starts._usual_states(agent))
    return rules[0], general_rule(read_weights(), setting, policy.levels)


def test_without_features_a_transfer_changes_next_to_nothing():
    system = System(np.ones((3, 1), int), [2, 6, 15], [1, 1, 1], [20], Poisson([25]))
    carried, own = transferred(system)
    in_force = own.parameters.slopes > 0
    assert in_force.sum() >= 3
    assert carried.parameters.slopes == pytest.approx(own.parameters.slopes, abs=0.02)
    # The partners' balances have standard deviations of 10 to 18 units.
    assert carried.parameters.knees[in_force] == pytest.approx(
        own.parameters.knees[in_force], abs=2
    )


def test_under_order_days_only_partners_that_come_on_the_same_day_count():
    system = System(np.ones((3, 1), int), [2, 6, 9], [1, 1, 1], [20], Poisson([25]), order_every=7)
    rule = transferred(system)[0]
    kit, place = np.nonzero(rule.parameters.slopes)
    assert list(zip(kit, rule.partners[kit, place], strict=True)) == [(0, 2)]


def test_a_plain_twin_prices_a_loss_as_a_wait():
    system = System(
        [[1, 1], [0, 1]],
        [4, 9],
        [1, 1],
        [0, 0],
        Poisson([1, 1]),
        lost_sale_costs=[10, 30],
        pack_sizes=5,
    )
    twin = plain_twin(system)
    assert not twin.features and twin.backlog_costs.tolist() == [10 / 2, 30 / 3]
