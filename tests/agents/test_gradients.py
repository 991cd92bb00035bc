"""Gradients of the whole state: their dynamics against the simulator's, and what they reach."""

import numpy as np
import pytest

torch = pytest.importorskip("torch")

from ato_gym import Poisson, Seasonal, agents, baselines, compare, load  # noqa: E402
from ato_gym.agents.agent import Agent  # noqa: E402
from ato_gym.agents.starts import settled_run, untrained  # noqa: E402
from ato_gym.agents.training.checkpoints import read_checkpoint  # noqa: E402
from ato_gym.agents.training.fluid import Fluid  # noqa: E402

LOST = load("w-lost-sales")
LATE = (0.6, 0.2, 0.2)
SYSTEMS = {
    "lost": LOST,
    "mixed": LOST.replace(lost_sale_costs=[None, 5], backlog_costs=[30, 0]),
    "late": LOST.replace(lead_times=[5, 1, 2], delays=[LATE, (0.5, 0.5), (1,)]),
    "terms": LOST.replace(
        order_every=[3, 1, 2],
        capacities=[17, 3, 9],
        demand=Seasonal(Poisson([2, 3]), [0.5, 1, 1.5]),
    ),
}
RESERVES = np.array([[0, 4], [0, 0], [0, 0]])


def corrected_at_random(system, reserves):
    """An agent with hold-backs and corrections, that serves by priority above the `reserves`."""
    recipe = agents.Recipe(algo="pathwise", around="iss", allocation="priority")
    start, rng = untrained(system, recipe.filled_for(system)), np.random.default_rng(0)
    weights = dict(start.arrays.weights)
    weights["whole_own_last"] = rng.normal(0, 0.05, weights["whole_own_last"].shape).astype("f")
    weights["pull"] = weights["pull"] + 0.4
    return Agent(system, start.recipe, start.arrays._replace(weights=weights, reserves=reserves))


@pytest.mark.parametrize("reserves", [None, RESERVES], ids=["priority", "reserve"])
@pytest.mark.parametrize("name", SYSTEMS)
def test_with_whole_orders_it_plays_as_the_simulator_does(name, reserves):
    agent = corrected_at_random(SYSTEMS[name], reserves)
    weights = {name: torch.tensor(values) for name, values in agent.arrays.weights.items()}
    (real, _), (twin, _) = (settled_run(agent, 32, seed=1) for _ in range(2))
    fluid = Fluid(agent, twin)
    for _ in range(60):
        decision, served = agent(real.state()), fluid.serve()
        assert (decision.serve == served.units.numpy().T).all()
        assert np.abs(fluid.requests(served, weights).numpy().T - decision.order).max() < 0.501
        real.submit(decision)
        real.step()
        costs = fluid.step(served, torch.tensor(decision.order.T).float())
        assert costs.numpy() == pytest.approx(real.rates.sum(axis=0))


def test_a_short_run_beats_the_capped_base_stock(tmp_path):
    """`best` is 5.8% above the published cost here."""
    recipe = agents.Recipe(algo="pathwise", steps=2_000_000)
    agent = agents.train("zipkin-4-11", tmp_path, recipe)
    scores = compare("zipkin-4-11", {"agent": agent, "best": baselines.make("best", "zipkin-4-11")})
    assert scores["agent"].cost < 0.965 * scores["best"].cost


def test_rollouts_under_lost_sales_take_turns_and_resume(tmp_path):
    agents.train("n-lost", tmp_path, agents.Recipe(around="iss", steps=500_000))
    agents.train("n-lost", tmp_path, agents.Recipe(steps=700_000), resume=True)
    states = read_checkpoint(tmp_path).states
    assert states["gradients' optimiser"]["state"] and states["optimiser"]["state"]


def test_which_systems_get_them():
    def sees_whole_state(system, **choices):
        recipe = agents.Recipe(algo="pathwise", around="iss", **choices).filled_for(system)
        return untrained(system, recipe).arrays.corrections is not None

    assert sees_whole_state(LOST)
    assert not sees_whole_state(load("w"))
    assert not sees_whole_state(LOST.replace(pack_sizes=4))
    assert not sees_whole_state(LOST, imitate="iss")
