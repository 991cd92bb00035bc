"""Base stocks that hold back for late partners, on either clock.

`tuning.parameters` has the rule.
"""

import numpy as np

from ato_gym.baselines.ordering.scheduled import in_phase
from ato_gym.baselines.rule import check_fit
from ato_gym.baselines.tuning.parameters import NO_PARTNER, HoldBack, joined, mean_window_usage
from ato_gym.bounds.program import Program
from ato_gym.runtime.compiling import kernel
from ato_gym.simulation import State
from ato_gym.system import System
from ato_gym.validation import Array, frozen, nearest


class HoldingBack:
    """`levels` are those that hold while no partner is late, on average over a season.

    `offsets` (cycle, n) say how they move with that.
    """

    def __init__(
        self, system: System, program: Program, rule: HoldBack, offsets: Array | None = None
    ) -> None:
        safety, slopes, knees = rule.parameters
        self._system, self._program = system, program
        self._kit_levels = mean_window_usage(program) + safety
        levels = np.zeros(len(system.components), np.int64)
        program.write_levels(nearest(self._kit_levels), levels)
        self.levels = frozen(levels)

        in_force = (rule.partners != NO_PARTNER) & (slopes > 0)
        self._kits, partners = np.nonzero(in_force)[0], rule.partners[in_force]
        self._adds = np.nonzero(in_force)[1] >= rule.first_added
        horizons = program.leads[self._kits]
        # A partner is watched through its first component, and in that one's units.
        member = program.first_members[partners]
        triggers = knees[in_force] - program.mean[program.row[partners]] * horizons
        self._slopes = slopes[in_force] / program.scale[member]
        self._triggers = triggers * program.scale[member]
        # Many kits watch one partner over one horizon, which is looked up once.
        pairs = np.column_stack([program.components[member], horizons])
        watched, watch = np.unique(pairs, axis=0, return_inverse=True)
        self._watched, self._horizons = watched[:, 0].astype(np.int64), watched[:, 1].copy()
        self._watch = watch.ravel()
        self._offsets = offsets if offsets is not None and offsets.any() else None
        self.levels_by_phase = frozen(levels[None] + (0 if offsets is None else offsets))
        self._surplus = system.seasonal_surplus(self._horizons, self._watched)

    def __call__(self, state: State) -> Array:
        check_fit(self._system, state)
        program = self._program
        arriving = state.arrivals(self._horizons, self._watched)
        foreseen = np.ascontiguousarray(state.balance.T[self._watched] - arriving.T)
        if len(self._surplus) > 1:
            foreseen = np.ascontiguousarray(foreseen + in_phase(self._surplus, state).T)
        by_pair = self._kits, self._watch, self._slopes, self._triggers, self._adds
        kit_levels = _held_back(self._kit_levels, foreseen, *by_pair)
        levels = np.zeros(state.position.T.shape, np.int64)
        levels[program.components] = kit_levels[program.kit] * program.scale[:, None]
        if self._offsets is not None:
            levels += in_phase(self._offsets, state).T
        return np.maximum(levels - state.position.T, 0).T

    def __repr__(self) -> str:
        return f"HoldingBack({self.levels})"


@kernel
def _held_back(
    levels: Array,
    foreseen: Array,
    kits: Array,
    watch: Array,
    slopes: Array,
    triggers: Array,
    adds: Array,
) -> Array:
    """The kits' levels (kits, copies), to the nearest unit.

    The last five go by pair of partners, with a kit's added ones last.
    """
    copies = foreseen.shape[1]
    held = np.zeros((len(levels), copies))
    for pair in range(len(kits)):
        so_far, balance = held[kits[pair]], foreseen[watch[pair]]
        for k in range(copies):
            so_far[k] = joined(so_far[k], slopes[pair] * (balance[k] - triggers[pair]), adds[pair])
    return np.floor(levels.reshape(-1, 1) - held + 0.5).astype(np.int64)
