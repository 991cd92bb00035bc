import numpy as np
import pytest

from ato_gym.agents import network
from ato_gym.simulation.coordination import held_back


@pytest.mark.parametrize("first_added", [0, 2, 5])
def test_the_hinges_are_the_coordination_rule_s_hold_back(first_added):
    rng, items, inputs = np.random.default_rng(first_added), 20, 5
    signals, knees = rng.normal(size=(2, items, inputs))
    slopes, adds = rng.uniform(size=(items, inputs)), np.arange(inputs) >= first_added
    weights = network.initial_weights(items, inputs, 4, rng)
    weights |= {"knee": knees, "pull": slopes * ~adds, "added": slopes * adds}
    held = np.zeros(items)
    for j, k in np.ndindex(items, inputs):
        held[j] = held_back(held[j], signals[j, k], slopes[j, k], knees[j, k], adds[k])
    assert network.forward(weights, signals) == pytest.approx(-held)
