"""Tuned rules for a system, from levels by component to start with."""

import numpy as np

from ato_gym.baselines.rule import Setting
from ato_gym.baselines.tuning.descent import Schedule, descend
from ato_gym.baselines.tuning.grid import grid_of
from ato_gym.baselines.tuning.partners import first_added, likely_partners, stranded_units
from ato_gym.baselines.tuning.restrictions import Restrictions
from ato_gym.evaluation.run import TUNING_SEED
from ato_gym.model.kits import Kits
from ato_gym.runtime import effort
from ato_gym.simulation.coordination import CoordinatedBaseStock, CoordinationParameters
from ato_gym.validation import Array, nearest

# Slopes start at this share of the units that a shortage strands. From a bolder start one hold-back
# sets off the next, and the cost explodes.
_GENTLE, _GENTLE_IF_ADDED = 0.5, 0.25
# For the same reason, hold-backs take smaller steps.
_FOR_LEVELS = Schedule("tuning levels", effort.LEVEL_DESCENT, first_step=0.15)
_FOR_HOLD_BACKS = Schedule("tuning hold-backs", effort.HOLD_BACK_DESCENT, first_step=0.05)
# Tells the demand of one descent from the other's.
_BASE_STOCKS, _HOLDING_BACK = range(2)


def tuned_levels(
    setting: Setting, start: Array, offsets: Array | None = None, lot_sizes: Array | None = None
) -> Array:
    """Levels by component, for a rule that may move them by `offsets` and wait for `lot_sizes`."""
    grid = grid_of(setting.system, setting.review)
    kits, levels = grid.kits, start.copy()
    rng = np.random.default_rng([TUNING_SEED, setting.seed, _BASE_STOCKS])
    first = CoordinatedBaseStock.base_stocks(safety_of(kits, start))
    rule = descend(
        grid, first, _FOR_LEVELS, rng, setting.effort, restrictions_of(setting, offsets, lot_sizes)
    )
    kits.write_levels(nearest(kits.window_usage + rule.parameters.safety), levels)
    return levels


def tuned_hold_back(setting: Setting, start: Array, offsets: Array) -> CoordinatedBaseStock:
    grid = grid_of(setting.system, setting.review)
    safety = safety_of(grid.kits, start)
    partners = likely_partners(grid.kits, safety)
    added_from = first_added(grid.kits)
    share = _GENTLE if added_from == partners.shape[1] else _GENTLE_IF_ADDED
    slopes = share * np.take_along_axis(stranded_units(grid.kits), partners, axis=1)
    first = CoordinatedBaseStock(
        partners, CoordinationParameters(safety, slopes, np.zeros(slopes.shape)), added_from
    )
    rng = np.random.default_rng([TUNING_SEED, setting.seed, _HOLDING_BACK])
    return descend(
        grid,
        first,
        _FOR_HOLD_BACKS,
        rng,
        setting.effort,
        restrictions_of(setting, offsets, None),
    )


def restrictions_of(
    setting: Setting, offsets: Array | None, lot_sizes: Array | None
) -> Restrictions | None:
    system = setting.system
    if offsets is None or not system.features:
        return None
    kits = grid_of(system, setting.review).kits
    return Restrictions(
        system, kits, offsets, np.ones(len(system.bom)) if lot_sizes is None else lot_sizes
    )


def safety_of(kits: Kits, levels: Array) -> Array:
    """Each kit's safety stock. A kit has as many units as its scarcest component."""
    kit_levels = np.full(len(kits), np.inf)
    np.minimum.at(kit_levels, kits.kit, levels[kits.components] / kits.scale)
    return kit_levels - kits.window_usage
