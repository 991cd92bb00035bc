"""Whether a run is long enough for the rare events that carry part of the cost.

An interval knows only what the run has met. If it meets such events seldom or never, the cost is
too low and the interval too narrow, both at once.
"""

from typing import NamedTuple

import numpy as np

from ato_gym.evaluation.run import Run
from ato_gym.model.system import System, longest_lead_times
from ato_gym.validation import Array

# How many stock-outs, of the largest orders, and of spells of a regime a run should meet.
_STOCK_OUTS, _LARGE_ORDERS, _SPELLS = 100, 50, 50
# Orders that together can move the cost by less than this share of its half-width may be missed.
_HARMLESS = 0.25
# With skewness γ, Student's interval over n copies loses about γ²/4n of its coverage, by the
# Edgeworth expansion. This many copies per unit of γ² keep that to 2.5%.
_COPIES_PER_SKEW = 10
# Fewer copies show no skewness reliably, and a half-width below this share of the cost needs none.
_LEAST_COPIES, _NEGLIGIBLE = 32, 1e-4


class Shortfall(NamedTuple):
    """The run should be `factor` times as long, if that is above 1, for this `reason`."""

    factor: float
    reason: str


def shortfall_of(system: System, run: Run, costs: Array, error: float) -> Shortfall:
    """The worst of four. `costs` has a mean per copy, and `error` is their half-width."""
    return max(
        _for_stock_outs(system, run),
        _for_large_orders(system, run, error),
        _for_rare_regimes(system, run, error),
        _for_skew(costs, error),
    )


def _for_stock_outs(system: System, run: Run) -> Shortfall:
    """Where waiting costs k times as much as holding, good policies are short one period in k."""
    holding = system.holding_costs @ system.bom
    counts = (holding > 0) & (system.demand.mean > 0)
    rarity = (system.shortage_costs[counts] / holding[counts]).max(initial=0)
    return Shortfall(
        float(_STOCK_OUTS * rarity / (run.copies * run.periods)),
        "stock-outs are too rare and too dear for this run, so the cost may be too low",
    )


def _for_large_orders(system: System, run: Run, error: float) -> Shortfall:
    """An order can cost up to `c` a unit in each period that the shortage lasts. Going from the
    most harmful kind of order down, find those that together matter, and count how often they come.
    """
    baskets = system.demand.baskets
    basket, product, quantity = baskets.lines.T
    waits = _periods_short(system)
    harm = np.bincount(
        basket, quantity * (system.unit_costs * waits)[product], len(baskets.weights)
    )
    order = np.argsort(-harm / baskets.success, kind="stable")
    rates = np.cumsum(baskets.weights[order])
    costs = np.cumsum((baskets.weights * harm / baskets.success)[order])
    matter = np.flatnonzero(costs > _HARMLESS * error)
    if not len(matter):
        return Shortfall(0.0, "")
    met = rates[matter[0]] * run.copies * run.periods
    return Shortfall(
        float(_LARGE_ORDERS / met),
        f"rare orders could add up to {costs[matter[0]]:.3g} to the cost, and this run meets only "
        f"about {met:.2g} of them, so the cost may be too low and its interval too narrow",
    )


def _for_rare_regimes(system: System, run: Run, error: float) -> Shortfall:
    """A regime can cost as much as leaving short all by which its demand differs from the mean.

    Each copy may begin in it, and enters it at the rate π·(1 − P(r, r)).
    """
    demand = system.demand.revealed
    if not demand.has_regimes:
        return Shortfall(0.0, "")
    shares, leaving = demand.chain.stationary, 1 - demand.chain.transitions.diagonal()
    costs = shares * (np.abs(demand.surplus) @ (system.unit_costs * _periods_short(system)))
    spells = np.where(
        costs > _HARMLESS * error, run.copies * shares * (1 + run.periods * leaving), np.inf
    )
    rarest = int(spells.argmin())
    return Shortfall(
        float(_SPELLS / spells[rarest]),
        f"this run meets the regime {rarest} only about {spells[rarest]:.2g} times, so the cost "
        "may be biased and its interval too narrow",
    )


def _periods_short(system: System) -> Array:
    """By product: its longest lead time, or 1 if none of its parts has customers who wait.

    A unit that is lost is paid for once. One that is served can lose a later sale, also once.
    """
    makes_wait = (system.waiting_usage > 0) @ system.bom > 0
    return np.where(makes_wait, longest_lead_times(system), 1)


def _for_skew(costs: Array, error: float) -> Shortfall:
    if len(costs) < _LEAST_COPIES or not error > _NEGLIGIBLE * costs.mean():
        return Shortfall(0.0, "")
    skewness = (((costs - costs.mean()) / costs.std()) ** 3).mean()
    return Shortfall(
        float(_COPIES_PER_SKEW * skewness**2 / len(costs)),
        "a few copies carry most of the variation in cost, so the interval may be too narrow",
    )
