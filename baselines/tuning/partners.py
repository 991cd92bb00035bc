"""Which partners a kit watches under `simulation.coordination`, and what they would strand."""

import numpy as np
from scipy.special import ndtr

from ato_gym.model.kits import Kits
from ato_gym.simulation.coordination import NO_PARTNER
from ato_gym.validation import Array

# A kit has up to so many partners of each of two kinds.
_NEAR_PARTNERS, _SHORT_PARTNERS = 6, 8
# A partner counts as less near by this power of its head start.
_DISTANCE_POWER = 0.25


def stranded_units(kits: Kits) -> Array:
    """`[j, k]` is how many units of kit j wait for each unit that kit k is short of.

    That is if a shortage falls on k's products in proportion to their usage.
    """
    shared = (kits.rows * kits.baskets.mean) @ (kits.rows > 0).T
    return (shared / kits.mean)[np.ix_(kits.row, kits.row)]


def likely_partners(kits: Kits, safety: Array) -> Array:
    """Each kit's partners: some that are *near*, then those whose shortages strand most of it.

    A near partner is needed with most of the kit's usage, and is ordered shortly before it. Since
    it holds back in its turn, it passes on the lateness of many, as in Rosling's policy. For the
    others, Q̂_k is taken as normal, with the mean −safety_k and the variance of k's usage over the
    head start L_k − L_j.
    """
    stranded, mean = stranded_units(kits), kits.mean[kits.row]
    head_start = np.maximum(kits.leads - kits.leads[:, None], 0)
    shared_usage = stranded * mean / mean[:, None] * (head_start > 0)

    spread = kits.sd[kits.row] * np.sqrt(head_start)
    z = np.divide(safety, spread, out=np.zeros(spread.shape), where=spread > 0)
    at_stake = stranded * spread * (np.exp(-z * z / 2) / np.sqrt(2 * np.pi) - z * ndtr(-z))
    nearness = shared_usage / (1 + head_start) ** _DISTANCE_POWER
    near = _highest(nearness, at_stake, _NEAR_PARTNERS)
    kit, place = np.nonzero(near != NO_PARTNER)
    at_stake[kit, near[kit, place]] = 0
    return np.hstack([near, _highest(at_stake, nearness, _SHORT_PARTNERS)])


def first_added(kits: Kits) -> int:
    """The place among `likely_partners` from which on the terms are added, not maximised.

    If products outnumber kits, those of the partners that are not near are added. Otherwise none
    is.
    """
    near, short = (min(most, len(kits)) for most in (_NEAR_PARTNERS, _SHORT_PARTNERS))
    return near if len(kits.costs) > len(kits) else near + short


def _highest(scores: Array, second_scores: Array, most: int) -> Array:
    """The columns of each row's highest positive scores.

    Those that tie in single precision go by the second ones, and so not by the kits' numbers.
    """
    best = np.lexsort((-second_scores, -scores.astype(np.float32)), axis=1)[:, :most]
    return np.where(np.take_along_axis(scores, best, axis=1) > 0, best, NO_PARTNER)
