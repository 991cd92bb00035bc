"""Whether a run has reached its steady state, judged from the run itself.

In a steady state every quantity has the same mean in each span of the run. So for the cost, each
product's backlog and each component's position, we compare early spans with late ones, and the late
ones with each other, copy by copy. Copies are independent, so Student's test applies, with
Bonferroni's correction for the many items. Positions tell most: under base stocks they are constant
once the start is forgotten.
"""

from typing import NamedTuple

import numpy as np

from ato_gym.evaluation.run import SPANS, Run, scored_cycle
from ato_gym.evaluation.staggering import Cycle, lot_cycles
from ato_gym.evaluation.tally import Tally
from ato_gym.model.system import System
from ato_gym.validation import Array

# The chance that a run in steady state is taken to drift.
_FALSE_ALARM = 1e-4
# With fewer copies nothing can be tested, and only a cost that runs away is noticed.
_LEAST_COPIES = 8
# A bias below this share of the 95% half-width costs the interval at most 2% of its coverage.
_HARMLESS = 0.2
# Where demand is certain the half-width is 0, and this share of the cost takes its place.
_LEAST_ERROR = 1e-4
# A rise is growth, and no approach to a level, if its last step is at least this share of its
# first. A random walk, whose cost grows like √t, keeps more than half.
_UNABATED = 0.4
# A slow mover's level can be many orders away from the start, so growth proves nothing before.
# Nor does it before so many memories of the regimes.
_ORDERS_TO_PROVE = 10
# The total cost counts as growing from a rise of this share, or by this factor in the last five
# spans of a run with too few copies for a test.
_COST_RISE, _RUNAWAY = 0.03, 1.5
# A step that keeps more than this share of the last one says too little of when they end.
_SLOWEST_FADING = 0.7
# Differences below this share of a quantity's size are rounding errors.
_ROUNDING = 1e-9


class Drift(NamedTuple):
    """What has not settled. Each field names the worst such quantity, or is empty.

    | field | meaning |
    |---|---|
    | `unbounded` | keeps growing, so there is no long-run average |
    | `rising` | keeps growing, but has met too few orders or regimes to tell whether it will stop |
    | `unsettled` | differs between spans by enough to bias the cost |

    `fades_in` is how many periods more the warm-up needs, if the run shows that, and else 0.
    """

    unbounded: str = ""
    rising: str = ""
    unsettled: str = ""
    fades_in: float = 0.0


def drift_of(system: System, run: Run, tally: Tally, error: float) -> Drift:
    """`error` is the half-width of the cost. It is NaN if all copies met one history."""
    cost = tally.costs.sum(axis=0)
    # Spans that are not whole cycles differ by their seasons and order days.
    is_uneven = system.cycle > 1 and run.periods % (SPANS * scored_cycle(system))
    if run.copies < _LEAST_COPIES or np.isnan(error) or is_uneven:
        means = cost.mean(axis=1)
        runs_away = (np.diff(means) > 0).all() and means[-1] > _RUNAWAY * means[2]
        return Drift(unbounded="the cost" if runs_away else "")
    names = [f"the backlog of {name}" for name in system.products]
    names += [f"the supply of {name}" for name in system.components]
    items = np.concatenate([tally.backlog, tally.position], axis=1)
    prices = np.concatenate([system.shortage_costs, system.holding_costs])
    intervals = _times_between_orders(system)
    critical = _critical_value(run.copies, tests=len(names) + 2)

    growth = prices * _growth(items, critical)
    length, memory = run.warmup + run.periods, system.demand.chain.memory
    proven = length >= _ORDERS_TO_PROVE * np.maximum(intervals, memory)
    unbounded, rising = _worst(names, growth * proven), _worst(names, growth * ~proven)
    cost_grows = _growth(cost[:, None], critical, unabated=0)[0] > _COST_RISE * cost.mean()
    if not unbounded and cost_grows and length >= _ORDERS_TO_PROVE * memory:
        unbounded = "the cost"

    # An item moves only when it is ordered. If that is rarer than the run is long, the run sees
    # only that part of the way that is left to go.
    weights = prices * np.maximum(intervals / (run.periods / 2), 1)
    stock_value = np.einsum("j,sjk->sk", weights[len(system.products) :], tally.position)
    biases = np.append(
        weights * _shift(items, critical), _shift(np.stack([stock_value, cost], 1), critical)
    )
    biases[biases <= _harmless_bias(tally, error)] = 0
    unsettled = _worst(names, biases[:-2]) or _worst(["the stock", "the cost"], biases[-2:])
    is_biased = biases[:-2] > 0
    # The half-width may be much smaller once the start is forgotten, so the least one is aimed at.
    negligible = _harmless_bias(tally, 0.0) / weights[is_biased]
    quarters = _quarters_to_fade(items[:, is_biased], negligible, critical)
    return Drift(unbounded, rising, unsettled, quarters * run.periods / 4)


def cycles_in_step(system: System, run: Run, tally: Tally, error: float) -> list[Cycle]:
    """The cycles that could bias the cost and that the run's stagger is too short for, longest
    first. `error` is the half-width of the cost."""
    cycles = tally.cycles + (lot_cycles(system, run.warmup) if run.review == "periodic" else [])
    harmless = _harmless_bias(tally, 0.0 if np.isnan(error) else error)
    harmful = (each for each in cycles if each.swing > harmless and each.stagger > run.stagger)
    return sorted(harmful, reverse=True)


def _harmless_bias(tally: Tally, error: float) -> float:
    return _HARMLESS * max(error, _LEAST_ERROR * tally.costs.sum(axis=0).mean())


def _growth(series: Array, critical: float, unabated: float = _UNABATED) -> Array:
    """For `series` (spans, items, copies): each item's rise over half the run, if it grows."""
    quarters = _quarters(series)
    steps = np.diff(quarters.mean(axis=2), axis=0)
    steady = (steps > 0).all(axis=0) & (steps[-1] >= unabated * steps[0])
    return steady * np.maximum(_clear_difference(quarters[3], quarters[1], critical), 0)


def _shift(series: Array, critical: float) -> Array:
    """How far each item's first quarter, or any later span, clearly lies from its second half."""
    stretches = [series[: SPANS // 4].mean(axis=0), *series[SPANS // 4 :]]
    late = series[SPANS // 2 :].mean(axis=0)
    return np.abs([_clear_difference(each, late, critical) for each in stretches]).max(axis=0)


def _quarters_to_fade(series: Array, negligible: Array, critical: float) -> float:
    """How many quarters of the run the slowest item needs to come within `negligible` of its level.

    A start fades about geometrically. If the steps from quarter to quarter are d, ρd, ρ²d, ..., the
    first quarter is d / (1 − ρ) from the level. The last of it is too faint for any test, since it
    is held by a few copies, and yet enough to bias a narrow interval. So it is foreseen from here.
    """
    quarters = _quarters(series)
    first, second = (_clear_difference(quarters[k], quarters[k + 1], critical) for k in (0, 1))
    fades = (first * second > 0) & (np.abs(second) < _SLOWEST_FADING * np.abs(first))
    ratio = second[fades] / first[fades]
    distance = np.abs(first[fades]) / (1 - ratio)
    return float((np.log(negligible[fades] / distance) / np.log(ratio)).max(initial=0))


def _quarters(series: Array) -> Array:
    return series.reshape(4, SPANS // 4, *series.shape[1:]).mean(axis=1)


def _clear_difference(first: Array, second: Array, critical: float) -> Array:
    """The mean of `first − second` over the copies, or 0 where chance could explain it."""
    differences = first - second
    mean = differences.mean(axis=1)
    noise = critical * differences.std(axis=1, ddof=1) / np.sqrt(differences.shape[1])
    return mean * (np.abs(mean) > noise + _ROUNDING * (1 + np.abs(first).mean(axis=1)))


def _critical_value(copies: int, tests: int) -> float:
    from scipy.special import stdtrit

    return float(-stdtrit(copies - 1, _FALSE_ALARM / (2 * tests)))


def _times_between_orders(system: System) -> Array:
    """For each product, then each component; 0 for one that is never asked for."""
    baskets = system.demand.baskets
    basket, product, _ = baskets.lines.T
    rates = np.bincount(product, baskets.weights[basket], baskets.products)
    rates = np.concatenate([rates, (system.bom > 0) @ rates])
    return np.divide(1, rates, out=np.zeros(len(rates)), where=rates > 0)


def _worst(names: list[str], sizes: Array) -> str:
    return names[int(sizes.argmax())] if sizes.max() > 0 else ""
