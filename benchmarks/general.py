"""`general` on systems that it was not trained on. Name `chains` or `suite`, or take both.

Seed 0 is the network that ships. The other seeds are trained into runs/general-SEED, once.
"""

import sys
from functools import partial
from pathlib import Path

import numpy as np

import ato_gym
from ato_gym import baselines, benchmark
from ato_gym.agents import starts
from ato_gym.agents.general.weights import read_weights
from ato_gym.agents.training.general import train_general
from ato_gym.benchmark.curriculum import SYSTEMS, training_system
from ato_gym.intervals import percent
from benchmarks.chains import CHAINS
from benchmarks.paired import SEEDS, Paired, row
from benchmarks.timing import data_folder


def networks() -> list[partial]:
    """For each seed, a function from a system to its agent."""
    folders = {seed: Path("runs", f"general-{seed}") for seed in SEEDS[1:]}
    for seed, folder in folders.items():
        if not folder.exists():
            train_general(map(training_system, range(SYSTEMS)), folder, seed)
    weights = [read_weights(), *map(read_weights, folders.values())]
    return [partial(starts.general, each) for each in weights]


def chains() -> None:
    changes = []
    row("chain", "general less best-ibs", "general less best")
    for chain in CHAINS:
        system = ato_gym.load(data_folder() / f"willems-{chain}")
        methods = {name: [baselines.make(name, system)] for name in ("best-ibs", "best")}
        paired = Paired(system, methods | {"general": [bound(system) for bound in networks()]})
        changes.append(paired.change("general", "best-ibs"))
        row(chain, *(paired.percent("general", rival) for rival in methods))
    # The seeds are the same on every chain, so the half-widths are added as they are.
    row("mean (at most −1%)", percent(*np.mean(changes, axis=0)))
    row("worst (at most +0.5%)", percent(*max(changes)))


def suite() -> None:
    """The interquartile mean gap is to be at most 3%."""
    print(benchmark.run("suite-v1", {"best-ibs": "best-ibs", "general": networks()}))


if __name__ == "__main__":
    for part in sys.argv[1:] or ("chains", "suite"):
        {"chains": chains, "suite": suite}[part]()
