"""Hold-backs beside lots and caps: where their search starts, and its moves.

The tuning engine has no gradient for when a lot is ordered, and lets lost customers wait. So under
lots and lost sales, hold-backs are searched on the simulator.
"""

from collections.abc import Iterator

import numpy as np

from ato_gym.baselines.joint_search import Parameters, is_small, level_move
from ato_gym.baselines.ordering.moves import FIRST_CAPS, LEVELS, LOT_SIZES, step_sizes, with_caps
from ato_gym.baselines.rule import Setting
from ato_gym.baselines.tuning.grid import grid_of, safety_of
from ato_gym.baselines.tuning.partners import stranded_units
from ato_gym.model.suppliers import UNLIMITED
from ato_gym.simulation.coordination import (
    NO_PARTNER,
    CoordinatedBaseStock,
    CoordinatedOrdering,
    CoordinationParameters,
)
from ato_gym.simulation.order_up_to import OrderUpToRule
from ato_gym.validation import Array, nearest

# The starts: by what factor the lots of the kits that wait grow, and the share of a lot that is
# still worth ordering.
_STARTS = ((1.0, 1 / 3), (1.5, 1 / 3), (1.0, 2 / 3))
# A cap that seldom binds, as for `with_caps`.
_LOOSE_CAP = (2.5, 0)
# A move changes a slope by this share of the units that a shortage strands.
_SLOPE_STEP = 0.25
# Moves of one kit alone are tried for so many of the costliest, and of one term for so many terms.
_MOST_KITS, _MOST_TERMS = 20, 12


def search_starts(
    setting: Setting, descended: CoordinatedOrdering, independent: OrderUpToRule
) -> list[list[CoordinatedOrdering]]:
    """The starts of each search, from the rule of gradient descent and the best independent one.

    With reorder points there are two searches, since no small step leads from the one kind of rule
    to the other. A quick part may order whenever its partner's lot is about to come, or it may wait
    for its own reorder point.
    """
    system = setting.system
    has_lots = (independent.lot_sizes > 1) | (system.lots.least > 1)
    if (may_cap := system.in_lost_products & ~has_lots).any():
        # A part that holds back follows its partners' caps, so its own starts loose.
        follows = _holders(setting, descended.by_kit)
        (loose,) = with_caps(system, descended.independent, may_cap, [_LOOSE_CAP])
        variants = with_caps(system, loose, may_cap & ~follows, FIRST_CAPS)
        if (independent.caps[may_cap] < UNLIMITED).all():
            variants.append(independent)
        starts = [descended.around(rule) for rule in reversed(variants)]
        for rule in (variants[-1], variants[0]):
            starts += _covered_by_partners(setting, rule, descended.by_kit)
        return [starts]
    covered = _covered_by_partners(setting, independent, descended.by_kit)
    if (descended.independent.lot_sizes > 1).any() and is_small(setting):
        return [[descended], covered]
    return [[descended, *covered]]


def _covered_by_partners(
    setting: Setting, rule: OrderUpToRule, like: CoordinatedBaseStock
) -> list[CoordinatedOrdering]:
    """Variants of `rule` that order for no more periods than the partners of `like` will cover.

    When kit j's order comes, partner k has brought μ_k·L_j − Q̂_k units for the time from now on.
    That lasts as long as S_j does if Q̂_k is μ_k·(L_j − S_j/μ_j), which is thus the knee. The slope
    is the units of j that each missing unit of k strands.
    """
    system, kits = setting.system, grid_of(setting.system, setting.review).kits
    mean, variants = kits.mean[kits.row], []
    slopes = _stranded(setting, like)
    waits = _holders(setting, like) & (rule.lot_sizes > 1)
    for growth, share in _STARTS if waits.any() else _STARTS[:1]:
        rise = nearest((growth - 1) * rule.lot_sizes) * waits
        grown = rule.replace(levels=rule.levels + rise, lot_sizes=rule.lot_sizes + rise)
        safety = safety_of(kits, grown.levels)
        knees = -mean[like.partners] * (safety / mean)[:, None]
        by_kit = like._replace(parameters=CoordinationParameters(safety, slopes, knees))
        variants.append(CoordinatedOrdering(system, kits, by_kit, grown, share * rule.lot_sizes))
    return variants


def hold_back_moves(setting: Setting, rule: CoordinatedOrdering) -> Iterator[Parameters]:
    """Moves for all kits that have partners, for each costly one, and then for single terms."""
    system, kits = setting.system, grid_of(setting.system, setting.review).kits
    partners, stranded = rule.by_kit.partners, _stranded(setting, rule.by_kit)
    steps, has_lots = step_sizes(system, rule.independent), rule.independent.lot_sizes > 1
    level_steps, lot_steps = steps[LEVELS], steps[LOT_SIZES] * has_lots
    is_term = stranded > 0

    def knees_for(units: Array) -> Array:
        """The rise of the knees that raises lowered levels by about these `units` (n,)."""
        by_kit = units[kits.leaders] / kits.scale[kits.first_members]
        return np.divide(by_kit[:, None], stranded, np.zeros(partners.shape), where=is_term)

    holders = np.flatnonzero(is_term.any(axis=1))
    by_stake = holders[np.argsort(-(kits.holding * kits.window_sd)[holders], kind="stable")]
    groups = [holders, *by_stake[:_MOST_KITS, None]] if len(holders) > 1 else [holders]
    for group in groups:
        in_group = np.isin(np.arange(len(kits)), group)
        these = _by_component(setting, in_group)
        level, lot = level_steps * these, lot_steps * these
        yield {"knees": knees_for(level)}
        yield level_move(rule, level) | {"knees": -knees_for(level)}  # lowered levels stay
        if lot.any():
            yield {"least_lots": lot}
            yield {"least_lots": lot, "knees": knees_for(lot)}  # larger lots, at the same times
            yield level_move(rule, lot, (LEVELS, LOT_SIZES)) | {"knees": -knees_for(lot)}
        slopes = _SLOPE_STEP * stranded * in_group[:, None]
        yield {"slopes": slopes}
        yield {"slopes": slopes, "knees": knees_for(level)}
    shares_a_kit = is_term & (is_term.sum(axis=1, keepdims=True) > 1)
    if shares_a_kit.sum() <= _MOST_TERMS:
        for place in np.flatnonzero(shares_a_kit):
            alone = np.arange(partners.size).reshape(partners.shape) == place
            yield {"knees": knees_for(level_steps) * alone}
            yield {"slopes": _SLOPE_STEP * stranded * alone}


def _stranded(setting: Setting, rule: CoordinatedBaseStock) -> Array:
    """`stranded_units` for each kit and its partners, and 0 in the places that are not used."""
    kits = grid_of(setting.system, setting.review).kits
    stranded = np.take_along_axis(stranded_units(kits), rule.partners, axis=1)
    return stranded * (rule.partners != NO_PARTNER)


def _holders(setting: Setting, rule: CoordinatedBaseStock) -> Array:
    """The mask of the components that have partners."""
    return _by_component(setting, (rule.partners != NO_PARTNER).sum(axis=1) > 0)


def _by_component(setting: Setting, by_kit: Array) -> Array:
    """The mask of the components whose kits are in the mask `by_kit`."""
    kits = grid_of(setting.system, setting.review).kits
    mask = np.zeros(len(setting.system.components), bool)
    mask[kits.components] = by_kit[kits.kit]
    return mask
