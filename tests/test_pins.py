"""What saved models rest on must never change: the newsvendors and partner signals of
`ATO-Parts-v0`, and the levels that the wrappers call `best-ibs`.

`samples/pins.json` was written by `pinned` in the release that such models were trained with.
"""

import json
import warnings
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest

from ato_gym import agents, benchmark, load

PINS = Path(__file__).parent / "samples" / "pins.json"
SYSTEMS = {
    "bulk": lambda: load("bulk"),
    "w-everything": lambda: load("w-everything"),
    "w-capacity": lambda: load("w-capacity"),
    "chain": lambda: benchmark.random_system(3, components=14, products=5, realistic=True),
    "features": lambda: benchmark.random_system(
        5, components=5, products=3, features=["order_every", "delays", "season"]
    ),
}
SEARCHED = [("n", "periodic"), ("assembly", "periodic"), ("n", "continuous")]


def parts_figures(name):
    """The first observations hold the levels, spreads, costs and partners of every component."""
    env = gym.make("ATO-Parts-v0", system=SYSTEMS[name]())
    env.reset(seed=1)
    for _ in range(3):
        seen, _, _, _, info = env.step(np.full(env.action_space.shape, 0.5, np.float32))
    figures = *seen["components"], *seen["products"], *info["ordered"], info["cost_scale"]
    return [float(f"{figure:.7g}") for figure in figures]


def searched_levels(name, review):
    env = gym.make("ATO-v0" if review == "periodic" else "ATO-Continuous-v0", system=name)
    return agents.OrderUpTo(env).action_space.ato_gym_meaning["ordering"]["around"]


def pinned():
    with warnings.catch_warnings(action="ignore"):
        levels = {" ".join(case): searched_levels(*case) for case in SEARCHED}
        return {name: parts_figures(name) for name in SYSTEMS} | levels


@pytest.mark.parametrize("name", SYSTEMS)
def test_parts_shows_what_it_did(name):
    assert parts_figures(name) == pytest.approx(json.loads(PINS.read_text())[name], 1e-6, 1e-6)


@pytest.mark.parametrize("case", SEARCHED, ids=" ".join)
def test_the_wrappers_levels_are_what_they_were(case):
    assert searched_levels(*case) == json.loads(PINS.read_text())[" ".join(case)]
