"""Tuned rules for a system, from levels by component to start with."""

import numpy as np

from ato_gym.baselines.rule import Setting
from ato_gym.baselines.tuning.descent import Schedule, descend
from ato_gym.baselines.tuning.network import network_of
from ato_gym.baselines.tuning.parameters import (
    HoldBack,
    Parameters,
    first_added,
    likely_partners,
    mean_window_usage,
    stranded_units,
)
from ato_gym.baselines.tuning.restrictions import Restrictions
from ato_gym.bounds.program import Program
from ato_gym.evaluation.run import TUNING_SEED
from ato_gym.runtime import effort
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
    setting: Setting, start: Array, offsets: Array | None = None, gaps: Array | None = None
) -> Array:
    """Levels by component, for a rule that may move them by `offsets` and wait for `gaps`."""
    network = network_of(setting.system, setting.review)
    program, levels = network.program, start.copy()
    rng = np.random.default_rng([TUNING_SEED, setting.seed, _BASE_STOCKS])
    first = HoldBack.base_stocks(safety_of(program, start))
    rule = descend(
        network, first, _FOR_LEVELS, rng, setting.effort, restrictions_of(setting, offsets, gaps)
    )
    program.write_levels(nearest(mean_window_usage(program) + rule.parameters.safety), levels)
    return levels


def tuned_hold_back(setting: Setting, start: Array, offsets: Array) -> HoldBack:
    network = network_of(setting.system, setting.review)
    safety = safety_of(network.program, start)
    partners = likely_partners(network.program, safety)
    added_from = first_added(network.program)
    share = _GENTLE if added_from == partners.shape[1] else _GENTLE_IF_ADDED
    slopes = share * np.take_along_axis(stranded_units(network.program), partners, axis=1)
    first = HoldBack(partners, Parameters(safety, slopes, np.zeros(slopes.shape)), added_from)
    rng = np.random.default_rng([TUNING_SEED, setting.seed, _HOLDING_BACK])
    return descend(
        network,
        first,
        _FOR_HOLD_BACKS,
        rng,
        setting.effort,
        restrictions_of(setting, offsets, None),
    )


def restrictions_of(
    setting: Setting, offsets: Array | None, gaps: Array | None
) -> Restrictions | None:
    system = setting.system
    if offsets is None or not system.features:
        return None
    program = network_of(system, setting.review).program
    return Restrictions(
        system, program, offsets, np.ones(len(system.bom)) if gaps is None else gaps
    )


def safety_of(program: Program, levels: Array) -> Array:
    """Each kit's safety stock. A kit has as many units as its scarcest component."""
    kit_levels = np.full(program.kits, np.inf)
    np.minimum.at(kit_levels, program.kit, levels[program.components] / program.scale)
    return kit_levels - mean_window_usage(program)
