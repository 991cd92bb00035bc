"""The generated systems that `general` is trained on, and the command that trains it.

    python -m ato_gym.benchmark.curriculum FOLDER [--seed N]

Their seeds are tuning seeds, so no system that anyone reports is among them.
"""

import argparse
from functools import partial
from pathlib import Path

import numpy as np

from ato_gym.benchmark.generator import random_system
from ato_gym.benchmark.random_chains import log_uniform
from ato_gym.benchmark.random_features import NAMES
from ato_gym.evaluation.run import TUNING_SEED
from ato_gym.model.features import WAITING_CUSTOMERS
from ato_gym.model.system import System
from ato_gym.runtime import progress

SYSTEMS = 720
# Sizes are even on a logarithmic scale. Larger systems would cost more and teach the same.
_CHAIN_COMPONENTS, _CHAIN_PRODUCTS = (6, 250), (2, 250)
_SMALL_COMPONENTS, _SMALL_PRODUCTS = (2, 12), (1, 5)
# Of every six systems, three are realistic, two are small, and one is small with features.
_KINDS = ("chain", "small", "chain", "small", "chain", "features")
# The engine that gives the gradients lets every customer wait.
_FEATURES = [name for name in NAMES if name in WAITING_CUSTOMERS]
_FEATURE_CHANCE = 0.3
# Small systems get other volumes, lead times and service targets, by factors within these limits.
_VOLUMES, _LEAD_TIME_FACTORS, _URGENCIES = (0.3, 30), (1, 4), (0.3, 3)


def training_system(number: int) -> System:
    """The system of this number, which is the same in every run."""
    seed, kind = TUNING_SEED + number, _KINDS[number % len(_KINDS)]
    rng = np.random.default_rng(seed)
    between = partial(log_uniform, rng)
    if kind == "chain":
        n, m = round(between(_CHAIN_COMPONENTS)), round(between(_CHAIN_PRODUCTS))
        return random_system(seed, components=n, products=m, realistic=True)
    n, m = round(between(_SMALL_COMPONENTS)), round(between(_SMALL_PRODUCTS))
    if kind == "features":
        features = [name for name in _FEATURES if rng.random() < _FEATURE_CHANCE]
        return random_system(seed, components=n, products=m, features=features)
    system = random_system(seed, components=n, products=m)
    return system.replace(
        demand=system.demand.per(between(_VOLUMES)),
        lead_times=np.round(system.lead_times * between(_LEAD_TIME_FACTORS)),
        backlog_costs=system.backlog_costs * between(_URGENCIES),
    )


def main() -> None:
    """Train `general` on the curriculum, with the command line's arguments."""
    from ato_gym.agents.training.general import train_general

    parser = argparse.ArgumentParser(description="Train the network general.")
    parser.add_argument("folder", type=Path)
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    with progress.listening(lambda task, share: print(f"\r{task:<20}{share:4.0%}", end="")):
        train_general(map(training_system, range(SYSTEMS)), arguments.folder, arguments.seed)
    print(f"\nThe weights are in {arguments.folder}")


if __name__ == "__main__":
    main()
