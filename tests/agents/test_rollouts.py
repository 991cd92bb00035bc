"""Learning by rollouts: its cost differences by hand, and what a short run reaches."""

import numpy as np
import pytest

torch = pytest.importorskip("torch")

from ato_gym import Discrete, Poisson, System, agents, evaluate, load  # noqa: E402
from ato_gym.agents.starts import untrained  # noqa: E402
from ato_gym.agents.training.judging import first_agent  # noqa: E402
from ato_gym.agents.training.probes import Probes  # noqa: E402
from ato_gym.agents.training.rollouts import Rollouts  # noqa: E402
from ato_gym.agents.whole_state import network  # noqa: E402


def one_probe(on_hand, raised, lowered):
    """Of the order of a single item with a lead time of 1, and one customer who is served."""
    state = [[on_hand]], [[1]], [[[0]]], [0], [[0]]
    decisions = np.array([[raised, 1]]), np.array([[lowered, 1]])
    return Probes(tuple(map(np.array, state)), np.zeros((1, 4)), np.array([0]), *decisions)


def trainer_for(system, seed=0):
    agent = untrained(system, agents.Recipe(around="iss").filled_for(system))
    return Rollouts(agent, 1.0, np.random.default_rng(seed))


def test_cost_differences_by_hand():
    """One customer a period. A unit too many is held for a period; with one too few, one waits."""
    trainer = trainer_for(System([[1]], [1], [2], [7], Discrete([[1]], [1.0])))
    assert trainer.cost_differences(one_probe(1, raised=2, lowered=1)) == [2]
    assert trainer.cost_differences(one_probe(1, raised=1, lowered=0)) == [-7]


def test_both_branches_meet_the_same_customers():
    trainer = trainer_for(System([[1]], [1], [2], [7], Poisson([5])))
    assert trainer.cost_differences(one_probe(3, raised=4, lowered=4)) == [0]


def test_the_network_is_the_same_on_numpy_and_torch():
    rng = np.random.default_rng(0)
    first = network.initial_weights(np.zeros((3, 5)), 8, rng)
    weights = {name: rng.normal(size=each.shape).astype("f") for name, each in first.items()}
    inputs = rng.normal(size=(3, 5, 7)).astype("f")
    tensors = {name: torch.tensor(each) for name, each in weights.items()}
    expected = network.forward(tensors, torch.tensor(inputs)).numpy()
    assert network.forward(weights, inputs[1:], np.s_[1:]) == pytest.approx(expected[1:], abs=1e-3)


def test_a_short_default_run_comes_close_to_the_optimum(tmp_path):
    """`best` is 8% above it, since it orders more of one part than the other's capacity brings."""
    agent = agents.train("assembly-capacity", tmp_path, agents.Recipe(steps=4_000_000))
    assert (agent.recipe.algo, agent.recipe.learn) == ("rollouts", "both")
    assert evaluate("assembly-capacity", agent).gap_to_reference < 0.015


def test_a_start_that_a_bound_proves_good_gets_a_short_run():
    def share_of_the_steps(name):
        usual = agents.Recipe().filled_for(load(name)).steps
        return first_agent(load(name), agents.Recipe())[0].recipe.steps / usual

    assert (share_of_the_steps("newsvendor"), share_of_the_steps("assembly-capacity")) == (0.1, 1)
