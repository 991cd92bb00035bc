"""Prices that meet the dual bound's four conditions on one sample, and the bound that they give.

Kits are priced one after another by rising lead time, each within what earlier kits have left of
the budgets. Earlier kits have shorter windows, so condition 2 holds. With one product this is the
optimal dual of the serial recursion.
"""

from typing import NamedTuple

import numpy as np

from ato_gym.bounds.duality.merit_order import (
    OUTCOME,
    RISE,
    THRESHOLD,
    spend,
    steps_above,
    usage_in,
)
from ato_gym.bounds.duality.windows import Windows
from ato_gym.bounds.program import Program
from ato_gym.validation import Array

# A kit's level is first looked for among this share of the outcomes, those of highest usage. Then
# the share doubles.
_FIRST_SHARE = 1 / 32
# What rounding may leave in a mean over all outcomes, relative to a product's cost c.
_SUMS_ROUNDING = 1e-12


class PricingRule(NamedTuple):
    """The choices that pricing leaves free.

    Each product has its budget c̃ in `budgets`, and in `spare` the units κ of a shortage that it
    absorbs beyond its demand. Kits of one lead time are priced by falling h·σ, or with
    `widest_first` by how many products use them.
    """

    budgets: Array
    spare: Array
    widest_first: bool = False

    @classmethod
    def without_excess(cls, program: Program) -> "PricingRule":
        """No price ever exceeds a budget, which leaves the bound Σ Cov(π, X)."""
        return cls(program.costs, np.full(len(program.costs), np.inf))


class Pricing(NamedTuple):
    """The bound on one sample, and each product's mean `excess`."""

    value: float
    excess: Array


def price(program: Program, windows: Windows, rule: PricingRule) -> Pricing:
    """The bound that the greedy prices give on this sample. Any `rule` gives a valid one."""
    rows, outcomes = program.rows[program.row].astype(float), windows.outcomes
    unspent, budgets = np.tile(rule.budgets, (outcomes, 1)), rule.budgets.copy()
    mean_prices, excess = np.zeros(len(program)), np.zeros(len(budgets))
    value, repairs = 0.0, np.zeros(len(budgets))
    last_lead = ((rows > 0) * program.leads[:, None]).max(axis=0)
    stakes = (rows > 0).sum(axis=1) if rule.widest_first else program.holding * program.window_sd
    for stage, demand in zip(program.stages, windows, strict=True):
        kits = np.flatnonzero(program.leads == stage.lead)
        kits = kits[np.argsort(-stakes[kits], kind="stable")]
        for kit in kits:
            products = np.flatnonzero(rows[kit])
            usage = usage_in(demand, products, rows[kit, products])
            arrays = demand, unspent, products, rows[kit, products]
            prices = _prices_with_mean(program.holding[kit], usage, *arrays, rule.spare)
            mean_prices[kit] = prices.mean()
            value += _dot(prices, usage - usage.mean()) - spend(prices, *arrays, excess)
        # What a kit's mean price lacks of h is made up by a constant, which needs budget too.
        allowed = program.costs - (program.holding - mean_prices) @ rows - excess / outcomes
        overdrawn = (last_lead == stage.lead) & (budgets > allowed) & np.isfinite(rule.spare)
        for i in np.flatnonzero(overdrawn):
            spent = budgets[i] - unspent[:, i]
            budgets[i] = _affordable_budget(spent, allowed[i])
            beyond = np.maximum(spent - budgets[i], 0)
            repairs[i] = beyond.sum()
            value -= _dot(beyond, demand[:, i])
    committed = budgets + (excess + repairs) / outcomes
    share = _feasible_share(program, committed - mean_prices @ rows)
    return Pricing(share * value / outcomes, excess / outcomes)


def _dot(first: Array, second: Array) -> float:
    """Not by BLAS, whose own threads would fight those that price the samples."""
    return float(np.einsum("k,k", first, second))


def _prices_with_mean(
    mean: float,
    usage: Array,
    demand: Array,
    unspent: Array,
    products: Array,
    quantities: Array,
    spare: Array,
) -> Array:
    """A kit's price in each outcome, with this mean, or with less if the room runs out."""
    total, share = mean * len(usage), _FIRST_SHARE
    while True:
        rank = int((1 - share) * len(usage))
        floor = np.partition(usage, rank)[rank] if share < 1 else -np.inf
        steps = steps_above(floor, usage, demand, unspent, products, quantities, spare)
        if steps[:, RISE].sum() >= total or share >= 1:
            break
        share *= 2
    thresholds, rises = steps[:, THRESHOLD], steps[:, RISE]
    from_the_top = np.argsort(-thresholds)
    enough = np.searchsorted(np.cumsum(rises[from_the_top]), total)
    if enough < len(steps):
        # The steps right at the level are all taken in the same part, whatever their outcomes.
        level = thresholds[from_the_top[enough]]
        above, at = thresholds > level, thresholds == level
        rises = rises * (above + at * np.clip((total - rises[above].sum()) / rises[at].sum(), 0, 1))
    return np.bincount(steps[:, OUTCOME].astype(int), rises, len(usage))


def _affordable_budget(spent: Array, allowed: float) -> float:
    """The largest c̃ with c̃ + E(spent − c̃)⁺ ≤ `allowed`.

    What was spent beyond it becomes excess of the product's last kit, in whose window all of it is
    known. One exists, since at c̃ = 0 all prices are excess and have the mean Aᵀh ≤ c.
    """
    ordered = np.sort(spent)
    below = np.arange(1, len(ordered) + 1)
    above_sums = ordered.sum() - np.cumsum(ordered)
    # With the first k outcomes below c̃, the condition is linear. The binding k allows the least.
    return max(float(((allowed * len(ordered) - above_sums) / below).min()), 0.0)


def _feasible_share(program: Program, committed: Array) -> float:
    """The share θ ≤ 1 by which everything must be scaled to meet conditions 3 and 4.

    Scale π, e and c̃ by θ, and add the constant h − θ·E π ≥ 0 to the prices and its cost to the
    budgets. Conditions 1 to 3 then hold, and the bound is θ times what it was. Condition 4 becomes

        θ·committed ≤ b,    where committed = c̃ + Σ E e − Aᵀ·E π.
    """
    breaks = committed > program.backlog + _SUMS_ROUNDING * program.costs
    return float((program.backlog[breaks] / committed[breaks]).min(initial=1.0))
