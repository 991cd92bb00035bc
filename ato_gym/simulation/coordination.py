"""Coordinated base stocks: a kit's level is lowered while the parts that go with it are late.

    level_j = μ_j·L_j + safety_j − max_k slope_jk·(Q̂_k − knee_jk)⁺

A *partner* k of kit j has a longer lead time and shares a product with it. Q̂_k is the balance that
it will have when an order for j arrives, if demand until then is at its mean. What it is short of
cannot be assembled, so j need not bring parts for it. With no partners these are base stocks.

The maximum suits partners that strand the same products. Where products are many, most partners
strand different ones, and the terms of those are added to it.

The tuning engine differentiates this rule, `CoordinatedOrdering` plays it, the agent `general`
predicts its parameters, and other agents can start their training from it.
"""

from typing import NamedTuple

import numpy as np

from ato_gym.model.kits import Kits
from ato_gym.model.system import System
from ato_gym.runtime.compiling import inline_kernel, kernel
from ato_gym.simulation.order_up_to import order_quantity
from ato_gym.simulation.state import State, check_fit
from ato_gym.validation import Array, frozen, nearest

NO_PARTNER = -1


class CoordinationParameters(NamedTuple):
    """`safety` (kits,), and `slopes` and `knees` (kits, partners), or their gradients."""

    safety: Array
    slopes: Array
    knees: Array


class CoordinatedBaseStock(NamedTuple):
    """The rule's partners and parameters.

    `partners` (kits, partners) has `NO_PARTNER` in the places that are not used. Among the columns
    before `first_added` the largest term counts, and the terms of the later columns are added.
    """

    partners: Array
    parameters: CoordinationParameters
    first_added: int

    @classmethod
    def base_stocks(cls, safety: Array) -> "CoordinatedBaseStock":
        """The rule without partners."""
        none = np.zeros((len(safety), 0))
        return cls(none.astype(np.int64), CoordinationParameters(safety, none, none), 0)

    def levels_and_triggers(self, kits: Kits, leads: Array) -> tuple[Array, Array]:
        """Each kit's level while no partner is late, for these lead times, and its triggers.

        A partner's balance, less what arrives within the kit's lead time, is Q̂ without the usage to
        come. So its *trigger* (kits, partners) is the knee less that mean usage.
        """
        safety, _, knees = self.parameters
        mean = kits.mean[kits.row]
        return mean * leads + safety, knees - mean[self.partners] * leads[:, None]


@inline_kernel
def held_back(held: float, foreseen: float, slope: float, trigger: float, adds: bool) -> float:
    """What is held back after one more partner, whose balance less its arrivals is `foreseen`."""
    return max(held, slope * (foreseen - trigger) + held * adds)


class CoordinatedOrdering:
    """The rule as a callable from `State` to units, on either clock.

    `levels` (n,) are the components' levels while no partner is late, on average over a season.
    `offsets` (cycle, n) are what each phase adds to them.
    """

    def __init__(
        self, system: System, kits: Kits, rule: CoordinatedBaseStock, offsets: Array | None = None
    ) -> None:
        slopes = rule.parameters.slopes
        self._system, self._kits = system, kits
        self._kit_levels, triggers = rule.levels_and_triggers(kits, kits.leads)
        levels = np.zeros(len(system.components), np.int64)
        kits.write_levels(nearest(self._kit_levels), levels)
        self.levels = frozen(levels)

        in_force = (rule.partners != NO_PARTNER) & (slopes > 0)
        self._holders, partners = np.nonzero(in_force)[0], rule.partners[in_force]
        self._adds = np.nonzero(in_force)[1] >= rule.first_added
        horizons = kits.leads[self._holders]
        # A partner is watched through its first component, and in that one's units.
        member = kits.first_members[partners]
        self._slopes = slopes[in_force] / kits.scale[member]
        self._triggers = triggers[in_force] * kits.scale[member]
        # Many kits watch one partner over one horizon, which is looked up once.
        pairs = np.column_stack([kits.components[member], horizons])
        watched, watch = np.unique(pairs, axis=0, return_inverse=True)
        self._watched, self._horizons = watched[:, 0].astype(np.int64), watched[:, 1].copy()
        self._watch = watch.ravel()
        self._offsets = offsets if offsets is not None and offsets.any() else None
        self.levels_by_phase = frozen(levels[None] + (0 if offsets is None else offsets))
        self._surplus = system.seasonal_surplus(self._horizons, self._watched)

    def __call__(self, state: State) -> Array:
        check_fit(self._system, state)
        kits = self._kits
        arriving = state.arrivals(self._horizons, self._watched)
        foreseen = np.ascontiguousarray(state.balance.T[self._watched] - arriving.T)
        if len(self._surplus) > 1:
            foreseen = np.ascontiguousarray(foreseen + state.in_phase(self._surplus).T)
        by_pair = self._holders, self._watch, self._slopes, self._triggers, self._adds
        kit_levels = _kit_levels_of(self._kit_levels, foreseen, *by_pair)
        levels = np.zeros(state.position.T.shape, np.int64)
        levels[kits.components] = kit_levels[kits.kit] * kits.scale[:, None]
        if self._offsets is not None:
            levels += state.in_phase(self._offsets).T
        return order_quantity(levels - state.position.T).T

    def __repr__(self) -> str:
        return f"CoordinatedOrdering({self.levels})"


@kernel
def _kit_levels_of(
    levels: Array,
    foreseen: Array,
    holders: Array,
    watch: Array,
    slopes: Array,
    triggers: Array,
    adds: Array,
) -> Array:
    """The kits' levels (kits, copies), to the nearest unit.

    The last five arrays have an entry for each pair of a kit and a partner. `holders` is the kit,
    and `watch` the partner's row of `foreseen`. A kit's pairs that add come after its others.
    """
    copies = foreseen.shape[1]
    held = np.zeros((len(levels), copies))
    for pair in range(len(holders)):
        so_far, balance = held[holders[pair]], foreseen[watch[pair]]
        for k in range(copies):
            so_far[k] = held_back(so_far[k], balance[k], slopes[pair], triggers[pair], adds[pair])
    return np.floor(levels.reshape(-1, 1) - held + 0.5).astype(np.int64)
