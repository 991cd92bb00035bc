"""Learned allocation: what each product sees, and what its action means."""

from typing import NamedTuple

import numpy as np

from ato_gym.simulation import State
from ato_gym.system import System
from ato_gym.validation import Array, nearest

_HORIZONS = (1.0, 2.0)


class Holdback(NamedTuple):
    """An allocation rule proposes what to serve, and each product may then leave some in stock.

    A product sees how scarce its parts' next deliveries are, and how many more could be built.
    A positive action reserves so many times `spread` units of its parts for later, dearer demand.
    """

    spread: Array
    usage: Array
    usage_sd: Array
    starts: Array
    components: Array
    quantities: Array

    @classmethod
    def of(cls, system: System) -> "Holdback":
        product, component = np.nonzero(system.bom.T)
        starts = np.searchsorted(product, np.arange(len(system.products)))
        quantities, sd = system.bom[component, product], np.maximum(system._usage_sd, 1)
        spread = np.maximum(np.minimum.reduceat(sd[component] / quantities, starts), 1)
        return cls(spread, system._usage, sd, starts, np.array(component), quantities)

    @property
    def shape(self) -> tuple[int, ...]:
        return len(self.spread), len(_HORIZONS) + 1

    def signals(self, state: State, proposed: Array) -> Array:
        """As (copies, products, signals)."""
        signals = [
            self._least((state.arriving_within(t) - self.usage * t) / (self.usage_sd * np.sqrt(t)))
            for t in _HORIZONS
        ]
        signals.append(self._spare(state, proposed) / self.spread)
        return np.clip(np.stack(signals, axis=2), -4, 4).astype(np.float32)

    def serve(self, actions: Array, state: State, proposed: Array) -> Array:
        lacking = nearest(self.spread * actions) - self._spare(state, proposed)
        return np.clip(proposed - lacking, 0, proposed)

    def _spare(self, state: State, proposed: Array) -> Array:
        left = state.on_hand - proposed @ state.system.bom.T
        return np.minimum.reduceat(left[:, self.components] // self.quantities, self.starts, axis=1)

    def _least(self, values: Array) -> Array:
        return np.minimum.reduceat(values[:, self.components], self.starts, axis=1)
