"""Tuned rules for a system, from levels by component to start with."""

import numpy as np

from ato_gym.baselines.rule import Setting
from ato_gym.baselines.tuning.descent import Schedule, descend
from ato_gym.baselines.tuning.grid import grid_of
from ato_gym.baselines.tuning.partners import first_added, likely_partners, stranded_units
from ato_gym.baselines.tuning.restrictions import Restrictions
from ato_gym.model.kits import Kits
from ato_gym.runtime import effort
from ato_gym.simulation.coordination import CoordinatedBaseStock, CoordinationParameters
from ato_gym.simulation.order_up_to import OrderUpToRule
from ato_gym.validation import Array, nearest

# Slopes start at this share of the units that a shortage strands. From a bolder start one hold-back
# sets off the next, and the cost explodes.
_GENTLE, _GENTLE_IF_ADDED = 0.5, 0.25
# For the same reason, hold-backs take smaller steps.
_FOR_LEVELS = Schedule("tuning levels", effort.LEVEL_DESCENT, first_step=0.15, stream=0)
_FOR_HOLD_BACKS = Schedule(
    "tuning hold-backs", effort.COORDINATION_DESCENT, first_step=0.05, stream=1
)


def tuned_levels(
    setting: Setting, start: Array, offsets: Array | None = None, lot_sizes: Array | None = None
) -> Array:
    """Levels by component, for a rule that may move them by `offsets` and wait for `lot_sizes`."""
    kits, levels = grid_of(setting.system, setting.review).kits, start.copy()
    first = CoordinatedBaseStock.base_stocks(safety_of(kits, start))
    rule = descend(setting, first, _FOR_LEVELS, restrictions_of(setting, offsets, lot_sizes))
    kits.write_levels(nearest(kits.window_usage + rule.parameters.safety), levels)
    return levels


def tuned_hold_back(setting: Setting, start: OrderUpToRule) -> CoordinatedBaseStock:
    """A coordinated base stock, tuned from the levels of `start`, with its season and lot sizes."""
    kits = grid_of(setting.system, setting.review).kits
    safety = safety_of(kits, start.levels)
    partners, added_from = likely_partners(kits, safety), first_added(kits)
    share = _GENTLE if added_from == partners.shape[1] else _GENTLE_IF_ADDED
    slopes = share * np.take_along_axis(stranded_units(kits), partners, axis=1)
    parameters = CoordinationParameters(safety, slopes, knees=np.zeros(slopes.shape))
    first = CoordinatedBaseStock(partners, parameters, added_from)
    restrictions = restrictions_of(setting, start.offsets, start.lot_sizes)
    return descend(setting, first, _FOR_HOLD_BACKS, restrictions)


def restrictions_of(
    setting: Setting, offsets: Array | None, lot_sizes: Array | None
) -> Restrictions | None:
    """The system's features as the engine plays them; None without features or `offsets`."""
    system = setting.system
    if offsets is None or not system.features:
        return None
    lot_sizes = np.ones(len(system.bom)) if lot_sizes is None else lot_sizes
    return Restrictions(system, grid_of(system, setting.review).kits, offsets, lot_sizes)


def safety_of(kits: Kits, levels: Array) -> Array:
    """Each kit's safety stock. A kit has as many units as its scarcest component."""
    kit_levels = np.full(len(kits), np.inf)
    np.minimum.at(kit_levels, kits.kit, levels[kits.components] / kits.scale)
    return kit_levels - kits.window_usage
