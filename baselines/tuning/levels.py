"""Tuned rules for a system, from levels by component to start with."""

import numpy as np

from ato_gym.baselines.rule import Setting
from ato_gym.baselines.tuning.descent import Descended, Schedule, descend
from ato_gym.baselines.tuning.general import general_rule
from ato_gym.baselines.tuning.general.weights import read_weights
from ato_gym.baselines.tuning.grid import grid_of, safety_of
from ato_gym.baselines.tuning.partners import first_added, likely_partners, stranded_units
from ato_gym.baselines.tuning.restrictions import Restrictions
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
# With up to so many kits a descent is quick from any start.
_FEW_KITS = 4
# With more, levels may start several σ√L off. So long a first step gets there in this share of the
# updates. Hold-backs start from `general`'s, and then need only the last share.
_LONG_STEP, _WITH_LONG_STEPS, _AFTER_GENERAL = 0.8, 0.5, 0.25
# The share of the updates for levels that need only be about right.
_ROUGHLY = 0.2


def _is_large_and_plain(setting: Setting) -> bool:
    """Whether it takes the shorter descents, which were made for such systems."""
    system = setting.system
    is_plain = not system.features and setting.review == "periodic"
    return is_plain and len(grid_of(system, setting.review).kits) > _FEW_KITS


def tuned_levels(setting: Setting, start: Array) -> Array:
    """Base stocks by component, for a system whose features are left out."""
    share = _WITH_LONG_STEPS if _is_large_and_plain(setting) else None
    return _tuned(setting, OrderUpToRule.base_stocks(start), None, share).levels


def tuned_rule(setting: Setting, start: OrderUpToRule) -> OrderUpToRule:
    """`start` with tuned levels. Under regimes, each has its own tuned."""
    return _tuned(setting, start, restrictions_of(setting, start))


def roughly_tuned(setting: Setting, start: OrderUpToRule) -> OrderUpToRule:
    """As `tuned_rule`, by a few long steps. It is quick, and nothing has checked it."""
    return _tuned(setting, start, restrictions_of(setting, start), _ROUGHLY)


def _tuned(
    setting: Setting,
    start: OrderUpToRule,
    restrictions: Restrictions | None,
    with_long_steps: float | None = None,
) -> OrderUpToRule:
    """`with_long_steps` is the share of the updates to make, from a long first step."""
    kits, levels = grid_of(setting.system, setting.review).kits, start.levels.copy()
    first = CoordinatedBaseStock.base_stocks(safety_of(kits, start.levels))
    if with_long_steps:
        shorter = setting._replace(effort=with_long_steps * setting.effort)
        descended = descend(
            shorter, first, _FOR_LEVELS._replace(first_step=_LONG_STEP), restrictions
        )
    else:
        descended = descend(setting, first, _FOR_LEVELS, restrictions)
    kits.write_levels(nearest(kits.window_usage + descended.rule.parameters.safety), levels)
    return _with_shifts(setting, start, descended).replace(levels=levels)


def tuned_hold_back(
    setting: Setting, start: OrderUpToRule
) -> tuple[CoordinatedBaseStock, OrderUpToRule]:
    """A coordinated base stock that is tuned from `start`, and the offsets and lots that it has."""
    kits = grid_of(setting.system, setting.review).kits
    if _is_large_and_plain(setting):
        first = general_rule(read_weights(), setting, start.levels)
        shorter = setting._replace(effort=_AFTER_GENERAL * setting.effort)
        return descend(shorter, first, _FOR_HOLD_BACKS, None).rule, start
    safety = safety_of(kits, start.levels)
    partners, added_from = likely_partners(kits, safety), first_added(kits)
    share = _GENTLE if added_from == partners.shape[1] else _GENTLE_IF_ADDED
    slopes = share * np.take_along_axis(stranded_units(kits), partners, axis=1)
    parameters = CoordinationParameters(safety, slopes, knees=np.zeros(slopes.shape))
    first = CoordinatedBaseStock(partners, parameters, added_from)
    descended = descend(setting, first, _FOR_HOLD_BACKS, restrictions_of(setting, start))
    return descended.rule, _with_shifts(setting, start, descended)


def _with_shifts(setting: Setting, start: OrderUpToRule, descended: Descended) -> OrderUpToRule:
    """`start` with the regimes' shifts in its offsets. Each phase's level is rounded once."""
    system, kits = setting.system, grid_of(setting.system, setting.review).kits
    if not system.demand.has_regimes:
        return start
    levels = kits.window_usage + descended.rule.parameters.safety
    by_kit = nearest(levels + system.demand.beliefs @ descended.shifts) - nearest(levels)
    offsets = start.in_each_phase(system) - start.levels
    offsets[:, kits.components] = offsets[:, kits.leaders[kits.kit]] + by_kit[:, kits.kit]
    return start.replace(offsets=offsets)


def restrictions_of(setting: Setting, rule: OrderUpToRule) -> Restrictions | None:
    """The system's features as the engine plays them for this rule; None without features."""
    system = setting.system
    if not system.features:
        return None
    return Restrictions(system, grid_of(system, setting.review).kits, rule)
