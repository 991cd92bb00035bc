"""Learned ordering: base stocks that move with what their longer-lead partners will have.

Components that are only useful together form a *kit*. The network turns a kit's signals, which are
`parts.watches`, into one action a, and each of its components j is ordered up to

    Y_j + a·σ_j√L_j,

in whole kits. The signals are those of `parts.partners`, or those of a tuned hold-back rule. In a
system with features, a kit also watches itself and the season.
"""

from typing import NamedTuple

import numpy as np

from ato_gym.baselines.ordering.beyond import has_lots
from ato_gym.baselines.ordering.scheduled import Targets
from ato_gym.baselines.rule import Setting
from ato_gym.baselines.tuning.network import network_of
from ato_gym.parts.partners import least_sd, partner_watches
from ato_gym.parts.reference import Reference
from ato_gym.parts.view import SEASON, View
from ato_gym.parts.watches import Watches
from ato_gym.system import System
from ato_gym.validation import Array, nearest

# A kit watches itself at these shares of its lead time ahead. The last is its position.
_OUTLOOK = [0.0, 1 / 3, 2 / 3, 1.0]


class Coordination(NamedTuple):
    """The fields are stored under these names in saved agents.

    | field | shape | meaning |
    |---|---|---|
    | `levels`, `spread` | (n,) | Y, and σ√L, which is 0 for a component that is not in use |
    | `gaps`, `caps` | (n,) | as in `Targets` |
    | `kit`, `scale` | (n,) | each component's kit, and its units in one unit of that |
    | `watches` | (kits, k) | the signals |
    """

    levels: Array
    spread: Array
    gaps: Array
    caps: Array
    kit: Array
    scale: Array
    watches: Watches

    @classmethod
    def of(
        cls, setting: Setting, targets: Targets, of_partners: Watches | None = None
    ) -> "Coordination":
        """Kits are those that `tuning` plays. The watches `of_partners` go by those."""
        system, program = setting.system, network_of(setting.system, setting.review).program
        kit, scale = np.zeros_like(targets.levels), np.ones_like(targets.levels)
        kit[program.components], scale[program.components] = program.kit, program.scale
        leaders = program.components[program.first_members]
        watches = of_partners or partner_watches(system, targets.levels).rows(leaders).trimmed()
        if system.features:
            watches = watches.beside(_own_watches(system, targets).rows(leaders))
        spread = least_sd(system)[leaders][kit] / scale[leaders][kit] * scale
        spread *= np.sqrt(system.lead_times) * (system.mean_usage > 0)
        return cls(targets.levels.copy(), spread, targets.gaps, targets.caps, kit, scale, watches)

    @property
    def shape(self) -> tuple[int, ...]:
        """Kits, and signals for each."""
        return self.watches.watched.shape

    @property
    def leaders(self) -> Array:
        """A component of each kit, and one that is in use if there is any."""
        by_kit = np.lexsort((self.spread == 0, self.kit))
        return by_kit[np.unique(self.kit[by_kit], return_index=True)[1]]

    def reference(self, offsets: Array | None) -> Reference:
        """The rule that actions of 0 give."""
        levels = self.levels[None] + (0 if offsets is None else offsets)
        return Reference(levels, self.gaps, self.caps)

    def moves(self, actions: Array) -> Array:
        """By how many units the kits' actions (copies, kits) move the components' levels."""
        return self.scale * nearest(self.spread * actions[:, self.kit] / self.scale)


def _own_watches(system: System, targets: Targets) -> Watches:
    """With lots the position is left out. Its effect on when a lot is ordered has no gradient."""
    view = View(system, Reference.base_stocks(targets.levels + targets.offsets))
    waits_for_lots = has_lots(system) or "pack_sizes" in system.features
    watches = view.own_watches(_OUTLOOK[:-1] if waits_for_lots else _OUTLOOK)
    if system.demand.cycle == 1:
        return watches
    blank = view.own_watches([0.0])
    season = blank._replace(slope=0 * blank.slope, intercept=view.intercept[:, :, [SEASON]])
    return watches.beside(season)
