"""Learned allocation: a rule proposes what to serve, and each product may hold some of that back.

Product i's signals are, over its components j,

    min (what arrives within t − u_j·t) / (σ_j√t)    for t = 1 and 2: how scarce deliveries will be
    spare_i / s_i                                    how many more of it the stock could build

where s_i = min σ_j / a_ji. An action a_i serves so much less than was proposed that a_i·s_i units'
worth of its parts stay in stock, for later and dearer demand.
"""

from typing import NamedTuple

import numpy as np

from ato_gym.model.system import System
from ato_gym.simulation import State
from ato_gym.validation import Array, nearest

_HORIZONS = (1.0, 2.0)
_SIGNAL_LIMIT = 4


class Rationing(NamedTuple):
    """The fields are stored under these names in saved agents.

    `spread` is s by product, and `usage` and `usage_sd` are u and σ by component. Product i needs
    `quantities` of `components`, from `starts[i]` on.
    """

    spread: Array
    usage: Array
    usage_sd: Array
    starts: Array
    components: Array
    quantities: Array

    @classmethod
    def of(cls, system: System) -> "Rationing":
        """With every σ and s at least 1."""
        product, component = np.nonzero(system.bom.T)
        starts = np.searchsorted(product, np.arange(len(system.products)))
        quantities, sd = system.bom[component, product], np.maximum(system.usage_sd, 1)
        spread = np.maximum(np.minimum.reduceat(sd[component] / quantities, starts), 1)
        return cls(spread, system.mean_usage, sd, starts, np.array(component), quantities)

    @property
    def shape(self) -> tuple[int, ...]:
        """Products, and signals for each."""
        return len(self.spread), len(_HORIZONS) + 1

    def signals(self, state: State, proposed: Array) -> Array:
        """The network's inputs, as (copies, products, signals)."""
        signals = []
        for t in _HORIZONS:
            surplus = (state.arriving_within(t) - self.usage * t) / (self.usage_sd * np.sqrt(t))
            signals.append(self._least_by_product(surplus[:, self.components]))
        signals.append(self._spare(state, proposed) / self.spread)
        return np.clip(np.stack(signals, axis=2), -_SIGNAL_LIMIT, _SIGNAL_LIMIT).astype(np.float32)

    def serve(self, actions: Array, state: State, proposed: Array) -> Array:
        """The units to serve (copies, m): as `proposed`, less what leaves a_i·s_i spare."""
        lacking = nearest(self.spread * actions) - self._spare(state, proposed)
        return np.clip(proposed - lacking, 0, proposed)

    def _spare(self, state: State, proposed: Array) -> Array:
        stock = state.on_hand - proposed @ state.system.bom.T
        return self._least_by_product(stock[:, self.components] // self.quantities)

    def _least_by_product(self, by_line: Array) -> Array:
        """From (copies, lines of the bill of materials) to (copies, products)."""
        return np.minimum.reduceat(by_line, self.starts, axis=1)
