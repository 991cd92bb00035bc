"""The dual bound: random prices for the components, under which no policy can gain.

At an instant t, let X_j be the usage of kit j in its window (t − L_j, t], Y_j its position when the
window opened, and B the backlog. The cost is c·B − h·(X − Y), where

    A·B ≥ X − Y    and    B_i ≤ B_i(t − L_j) + D_ij,

for the demand D_ij of product i in j's window. Price the first by π_j ≥ 0 and the second by e_ij ≥
0, the *excess*, with a *budget* c̃_i for each product, such that

1. Σ_j (a_ji·π_j − e_ij) ≤ c̃_i in every outcome,
2. π_j and e_ij depend only on demand inside j's own window,
3. E π_j = h_j,
4. c̃_i + Σ_j E e_ij ≤ c_i.

Adding the priced constraints to the cost leaves, by 1, at least

    Σ_j (π_j − h_j)·(X_j − Y_j) + Σ_i (c_i − c̃_i)·B_i − Σ_ij e_ij·(B_i(t − L_j) + D_ij).

By 2, π_j is independent of Y_j and e_ij of B_i(t − L_j), whatever the policy. So by 3 the positions
drop out of the mean, and by 4 the backlogs add nothing negative in the long run. Every policy costs
at least

    Σ_j Cov(π_j, X_j) − Σ_ij E[e_ij·D_ij].

Good prices are found on a sample of outcomes, and checked against the conditions. Each sample gives
one estimate, which errs low on average as a sample's best level does. Independent samples give the
interval.

| module | holds |
|---|---|
| `windows` | a sample of the demand in each lead time's window |
| `prices` | prices for all kits on one sample, and the check of the conditions |
| `merit_order` | the compiled steps of pricing one kit |
"""

from collections.abc import Callable

import numpy as np

from ato_gym.bounds import multi_stage
from ato_gym.bounds.bound import Bound, Method, Sampling
from ato_gym.bounds.digits import cost_ratio_obstacle
from ato_gym.bounds.drawing import quickest_draw
from ato_gym.bounds.duality.prices import PricingRule, price
from ato_gym.bounds.duality.windows import Windows
from ato_gym.bounds.program import Program
from ato_gym.intervals import half_width
from ato_gym.model.features import SUPPLIERS_TERMS
from ato_gym.model.system import System
from ato_gym.runtime import effort, progress
from ato_gym.runtime.threads import in_threads
from ato_gym.store import stored
from ato_gym.validation import Array

# Tells this module's random numbers from those of other methods under the same seed.
_STREAM = 7
# A pilot sample tries these values of κ (see `merit_order`), in standard deviations of a product's
# demand over the mean lead time.
_SPARE_SDS = (0.1, 0.5)
# It prices this many times with each, since budgets and excess depend on each other.
_PILOT_PASSES = 3


@stored
def _bound(system: System, sampling: Sampling) -> Bound:
    program = Program.of(system, system.components_in_use)
    entries = int(np.count_nonzero(program.rows, axis=1)[program.row].sum())
    outcomes = effort.dual_outcomes(len(program), len(program.costs), len(program.stages), entries)
    draw = quickest_draw(program.baskets, 1.0)

    def sample(number: int) -> Windows:
        rng = np.random.default_rng([sampling.seed, _STREAM, number])
        return Windows(program, outcomes, draw, rng)

    # The rule is chosen on a sample of its own, so that the choice cannot flatter the bound.
    rule = _best_rule(program, sample(0))
    values = _estimates(
        lambda number: price(program, sample(1 + number), rule).value, sampling, outcomes * entries
    )
    value = float(np.clip(values.mean(), 0, program.make_to_order_cost))
    return Bound(value, half_width(values), "dual, sampled")


def _estimates(estimate: Callable[[int], float], sampling: Sampling, numbers_each: int) -> Array:
    """`estimate` of the samples 0, 1, ..., as many as the effort allows, spread over threads."""
    values = np.empty(effort.dual_samples(sampling.iterations))

    def price_samples(first: int, last: int) -> None:
        for number in range(first, last):
            progress.report("dual bound", (number - first) / (last - first))
            values[number] = estimate(number)

    in_threads(price_samples, len(values), numbers_each)
    return values


def _best_rule(program: Program, windows: Windows) -> PricingRule:
    """The best of a few. Each pass leaves room in the budgets for the last pass's excess."""
    strict = PricingRule.without_excess(program)
    tried = [(price(program, windows, strict).value, strict)]
    sd = np.sqrt(program.baskets.variance * program.leads.mean())
    for spare_sds in _SPARE_SDS:
        rule = PricingRule(program.costs, spare_sds * sd)
        for _ in range(_PILOT_PASSES):
            pricing = price(program, windows, rule)
            tried.append((pricing.value, rule))
            rule = rule._replace(budgets=np.maximum(program.costs - pricing.excess, 0))
    value, rule = max(tried, key=lambda trial: trial[0])
    other_order = rule._replace(widest_first=True)
    return other_order if price(program, windows, other_order).value > value else rule


def _may_beat(system: System, value: float) -> bool:
    """Where no two products share a part, the serial recursion gives the optimum itself."""
    shares_parts = (system.bom[:, system.sells] > 0).sum(axis=1).max() > 1
    return bool(shares_parts) or not multi_stage.is_exact(system)


METHOD = Method(_bound, cost_ratio_obstacle, may_beat=_may_beat, handles=SUPPLIERS_TERMS)
