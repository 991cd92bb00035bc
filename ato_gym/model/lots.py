"""The usual order sizes under suppliers' terms, and how long they make a run remember its start.

A component that is ordered in lots has a position that runs through a cycle. All copies of a run
begin that cycle together, and their mean cost swings with it until chance has put them out of step.
"""

import numpy as np

from ato_gym.model.newsvendor import shortage_charges
from ato_gym.model.system import System
from ato_gym.validation import Array

# The common swing counts as gone once exp(−this) of it is left. That is 2%, which biases a run of
# 2,048 copies by a fifth of a standard error.
_FORGOTTEN = 4
# Longer lots than this, in periods, are put out of step and not waited for.
_LONGEST_LOT = 300


def lot_swings(system: System) -> Array:
    """By how many units lots make each position swing: 0 for a component without any."""
    return np.maximum(system.lots.least - 1, system.economic_lots)


def lot_durations(system: System) -> Array:
    """For how many periods each of the `lot_swings` lasts, up to the longest that is waited for."""
    usage = system.mean_usage
    lasting = np.divide(lot_swings(system), usage, out=np.zeros(len(usage)), where=usage > 0)
    return np.minimum(lasting, _LONGEST_LOT)


def usual_lots(system: System) -> Array:
    """By component: the smallest order allowed, or the economic lot if that is larger.

    With backorders the economic lot is √(2Ku/h) times √((h + β) / β), where a unit short is taken
    to cost β = what its products' waiting costs, per unit used.
    """
    ratio = system.holding_costs / shortage_charges(system, costs=system.shortage_costs)
    least, _, most = system.lots
    return np.clip(system.economic_lots * np.sqrt(1 + ratio), least, most)


def in_step_after(system: System, periods: float, lots: Array | None = None) -> Array:
    """Which components' `lots`, by default the usual ones, keep copies in step for so long.

    A copy's place in the cycle is its usage so far, modulo the lot Q. That usage has the variance
    σ²t, so the copies' common swing fades as exp(−2π²σ²t / Q²).
    """
    lots = usual_lots(system) if lots is None else lots
    fading = 2 * np.pi**2 * system.usage_sd**2 * periods / lots**2
    units = np.gcd.reduce(system.bom, axis=1)
    return (fading < _FORGOTTEN) & (lots > units) & (system.mean_usage > 0)


def usage_units(system: System) -> Array:
    """Each component is used in multiples of so many units. That is 1 if it is not in use."""
    return np.maximum(np.gcd.reduce(system.bom[:, system.sells], axis=1), 1)


def twins_among(system: System, wanted: Array) -> list[Array]:
    """The sets of two or more components in the mask `wanted` that are always used together.

    Those are the components in use whose rows of A are multiples of one row.
    """
    rows = system.bom[:, system.sells] // usage_units(system)[:, None]
    members = np.flatnonzero(wanted & rows.any(axis=1))
    _, kind, counts = np.unique(rows[members], axis=0, return_inverse=True, return_counts=True)
    return [members[kind.ravel() == k] for k in np.flatnonzero(counts > 1)]


def may_strand_odd_units(system: System) -> Array:
    """Which components could keep, for ever, units of a start that are no whole lots.

    Orders add whole lots only. So an odd unit stays if the part is used in pairs, and so does its
    lead over a twin: a part with lots that is always used together with it.

    Packs can tie any number of parts. If one part's usage is the sum of two others', and all three
    come in threes, then x₁ − x₂ − x₃ modulo 3 never changes. So every part with a pack counts,
    unless it is the only one and customers order single units.
    """
    has_lots = (system.lots.least > 1) & system.bom[:, system.sells].any(axis=1)
    if not has_lots.any():
        return has_lots
    may_strand = np.gcd(usage_units(system), system.lots.least) > 1
    for twins in twins_among(system, has_lots):
        may_strand[twins] = True
    has_packs = system.lots.pack > 1
    if has_packs.sum() > 1 or system.demand.baskets.sizes.sum(axis=1).max() > 1:
        may_strand |= has_packs
    return has_lots & may_strand


def spare_capacity(system: System) -> Array:
    """By component: the units a period that can be ordered beyond those for waiting customers.

    It is infinite without a capacity.
    """
    spare = system.lots.most / system.order_every - system.waiting_usage
    return np.where(system.lots.is_limited, spare, np.inf)
