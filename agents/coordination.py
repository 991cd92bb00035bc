"""Learned ordering: base stocks that move with what their longer-lead partners will have.

Components that are only useful together form a *kit*. The network turns a kit's signals, which are
`envs.parts.projections`, into one action a, and each of its components j is ordered up to

    Y_j + a·σ_j√L_j,

in whole kits. The signals are those of `envs.parts.partners`, or those of a tuned coordination
rule. In a system with features, they also show the kit's own balance and the phase.

This is no second coordination rule: it only scales and rounds. `network` says how its action
contains the rule of `simulation.coordination` as a special case.
"""

from typing import NamedTuple

import numpy as np

from ato_gym.baselines.ordering.with_features import may_wait_to_reorder
from ato_gym.baselines.rule import Setting
from ato_gym.baselines.tuning.grid import grid_of
from ato_gym.envs.parts.partners import partner_projections
from ato_gym.envs.parts.projections import ProjectedShortages
from ato_gym.envs.parts.view import SEASON, View
from ato_gym.model.newsvendor import floored_sd
from ato_gym.model.system import System
from ato_gym.simulation.order_up_to import OrderUpToRule
from ato_gym.validation import Array, nearest

# A kit's own balance is projected these shares of its lead time ahead. The last is its position.
_OUTLOOK = [0.0, 1 / 3, 2 / 3, 1.0]


class Coordination(NamedTuple):
    """What turns a network's outputs into orders. Saved agents hold these fields.

    | field | shape | meaning |
    |---|---|---|
    | `levels`, `spread` | (n,) | Y, and σ√L, which is 0 for a component that is not in use |
    | `lot_sizes`, `caps` | (n,) | as in `OrderUpToRule` |
    | `kit`, `scale` | (n,) | each component's kit, and its units in one unit of that |
    | `projections` | (kits, k) | the signals |
    """

    levels: Array
    spread: Array
    lot_sizes: Array
    caps: Array
    kit: Array
    scale: Array
    projections: ProjectedShortages

    @classmethod
    def of(
        cls, setting: Setting, rule: OrderUpToRule, projections: ProjectedShortages | None = None
    ) -> "Coordination":
        """Actions of 0 give the `rule`, and the kits are those of `baselines.tuning.grid`.

        `projections` (kits, k) are the partners' signals; by default those of `ATO-Parts-v0`.
        """
        system, kits = setting.system, grid_of(setting.system, setting.review).kits
        kit, scale = np.zeros_like(rule.levels), np.ones_like(rule.levels)
        kit[kits.components], scale[kits.components] = kits.kit, kits.scale
        leaders = kits.leaders
        if projections is None:
            projections = partner_projections(system, rule.levels).rows(leaders).trimmed()
        if system.features:
            projections = projections.beside(_own_projections(system, rule).rows(leaders))
        sd = floored_sd(system.usage_sd, system.lead_times)
        spread = sd[leaders][kit] / scale[leaders][kit] * scale
        spread *= np.sqrt(system.lead_times) * (system.mean_usage > 0)
        return cls(rule.levels.copy(), spread, rule.lot_sizes, rule.caps, kit, scale, projections)

    @property
    def shape(self) -> tuple[int, ...]:
        """Kits, and signals for each."""
        return self.projections.watched.shape

    @property
    def leaders(self) -> Array:
        """A component of each kit, and one that is in use if there is any."""
        by_kit = np.lexsort((self.spread == 0, self.kit))
        return by_kit[np.unique(self.kit[by_kit], return_index=True)[1]]

    def moves(self, actions: Array) -> Array:
        """By how many units the kits' actions (copies, kits) move the components' levels."""
        return self.scale * nearest(self.spread * actions[:, self.kit] / self.scale)


def _own_projections(system: System, rule: OrderUpToRule) -> ProjectedShortages:
    """With lots the position is left out. Its effect on when a lot is ordered has no gradient."""
    view = View(system, OrderUpToRule.base_stocks(rule.levels_by_phase))
    waits_for_lots = may_wait_to_reorder(system) or "pack_sizes" in system.features
    projections = view.own_projections(_OUTLOOK[:-1] if waits_for_lots else _OUTLOOK)
    if system.demand.phases == 1:
        return projections
    blank = view.own_projections([0.0])
    season = blank._replace(slope=0 * blank.slope, intercept=view.intercept[:, :, [SEASON]])
    return projections.beside(season)
