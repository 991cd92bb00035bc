"""Methods on the same customers, with intervals that cover customers and training seeds."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

import ato_gym
from ato_gym.benchmark.statistics import difference, mean_of
from ato_gym.intervals import percent, with_error

SEEDS = (0, 1, 2)


class Paired:
    """Scores each method's policies, one for each training seed, on one run."""

    def __init__(self, system: Any, methods: Mapping[str, Sequence[Any]], **run: Any) -> None:
        policies = {
            f"{name} {k}": policy for name, each in methods.items() for k, policy in enumerate(each)
        }
        scores = ato_gym.compare(system, policies, **run)
        self.unstable = [name for name, score in scores.items() if score.unstable]
        self._costs = {
            name: np.array([scores[f"{name} {k}"].costs for k in range(len(each))])
            for name, each in methods.items()
        }

    def cost(self, name: str) -> str:
        return with_error(*mean_of(self._costs[name]))

    def change(self, name: str, rival: str) -> tuple[float, float]:
        """The method's cost less the rival's, as a share of that, and its half-width."""
        value, error = difference(self._costs[name], self._costs[rival])
        rivals_cost = float(self._costs[rival].mean())
        return value / rivals_cost, error / rivals_cost

    def percent(self, name: str, rival: str) -> str:
        return percent(*self.change(name, rival))


def row(*cells: Any) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)
