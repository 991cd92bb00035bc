"""The ordering rule that is tuned: base stocks that hold back for late partners.

    level_j = μ_j·L_j + safety_j − max_k slope_jk·(Q̂_k − knee_jk)⁺

A *partner* k of kit j has a longer lead time and shares a product with it. Q̂_k is the balance that
it will have when an order for j arrives, if demand until then is at its mean. What it is short of
cannot be assembled, so j need not bring parts for it. With no partners these are base stocks.

The maximum suits partners that strand the same products. Where products are many, most partners
strand different ones, and the terms of those are added to it.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from ato_gym.bounds.program import Program
from ato_gym.runtime.compiling import inline_kernel
from ato_gym.validation import Array

NO_PARTNER = -1
# A kit has up to so many partners of each of two kinds.
_NEAR_PARTNERS, _SHORT_PARTNERS = 6, 8
# A partner counts as less near by this power of its head start.
_DISTANCE_POWER = 0.25


class Parameters(NamedTuple):
    """`safety` is (kits,), and `slopes` and `knees` are (kits, partners). A gradient is one too."""

    safety: Array
    slopes: Array
    knees: Array


class HoldBack(NamedTuple):
    """A rule. `partners` (kits, partners) has `NO_PARTNER` in the places that are not used.

    The terms of the places from `first_added` on are added, and of the others the largest counts.
    """

    partners: Array
    parameters: Parameters
    first_added: int = _NEAR_PARTNERS + _SHORT_PARTNERS

    @classmethod
    def base_stocks(cls, safety: Array) -> "HoldBack":
        none = np.zeros((len(safety), 0))
        return cls(none.astype(np.int64), Parameters(safety, none, none))


@inline_kernel
def joined(held: float, term: float, adds: bool) -> float:
    """What is held back, after one more partner's slope·(Q̂ − knee)."""
    return max(held, term + held * adds)


def mean_window_usage(program: Program) -> Array:
    """μ·L for each kit."""
    return program.mean[program.row] * program.leads


def stranded_units(program: Program) -> Array:
    """`[j, k]` is how many units of kit j wait for each unit that kit k is short of.

    That is if a shortage falls on k's products in proportion to their usage.
    """
    shared = (program.rows * program.baskets.mean) @ (program.rows > 0).T
    return (shared / program.mean)[np.ix_(program.row, program.row)]


def likely_partners(program: Program, safety: Array) -> Array:
    """For each kit, some that are *near*, and some whose shortages would strand most of it.

    A near partner is needed with most of the kit's usage, and is ordered shortly before it. Since
    it holds back in its turn, it passes on the lateness of many, as in Rosling's policy. For the
    others, Q̂_k is taken as normal, with mean −safety_k and the variance of k's usage over L_k −
    L_j.
    """
    stranded, mean = stranded_units(program), program.mean[program.row]
    head_start = np.maximum(program.leads - program.leads[:, None], 0)
    shared_usage = stranded * mean / mean[:, None] * (head_start > 0)

    spread = program.sd[program.row] * np.sqrt(head_start)
    z = np.divide(safety, spread, out=np.zeros(spread.shape), where=spread > 0)
    at_stake = stranded * spread * (np.exp(-z * z / 2) / np.sqrt(2 * np.pi) - z * ndtr(-z))
    nearness = shared_usage / (1 + head_start) ** _DISTANCE_POWER
    near = _highest(nearness, at_stake, _NEAR_PARTNERS)
    kit, place = np.nonzero(near != NO_PARTNER)
    at_stake[kit, near[kit, place]] = 0
    return np.hstack([near, _highest(at_stake, nearness, _SHORT_PARTNERS)])


def first_added(program: Program) -> int:
    """For `likely_partners`: those that are not near are added, if products outnumber kits."""
    near, short = (min(most, program.kits) for most in (_NEAR_PARTNERS, _SHORT_PARTNERS))
    return near if len(program.costs) > program.kits else near + short


def _highest(scores: Array, second_scores: Array, most: int) -> Array:
    """The columns of each row's highest positive scores.

    Those that tie in single precision go by the second ones, and so not by the kits' numbers.
    """
    best = np.lexsort((-second_scores, -scores.astype(np.float32)), axis=1)[:, :most]
    return np.where(np.take_along_axis(scores, best, axis=1) > 0, best, NO_PARTNER)
