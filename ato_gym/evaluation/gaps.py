"""How far a cost lies above a bound."""

from typing import NamedTuple

import numpy as np

# Exact bounds are good to about six digits.
_ROUNDING = 1e-6


class Estimate(NamedTuple):
    """A figure with its 95% half-width."""

    value: float
    error: float


def ratio(cost: Estimate, bound: Estimate) -> Estimate:
    """cost / bound, with the two errors combined to first order. NaN for a bound that is NaN."""
    if bound.value == 0:
        return Estimate(1.0 if cost.value <= 0 else np.inf, cost.error)
    share = cost.value / bound.value
    return Estimate(share, float(np.hypot(cost.error, share * bound.error) / bound.value))


def gap(cost: Estimate, bound: Estimate) -> Estimate:
    """cost / bound − 1."""
    share = ratio(cost, bound)
    return Estimate(share.value - 1, share.error)


def below_bound(cost: Estimate, bound: Estimate) -> tuple[str, ...]:
    """A warning if the cost lies below the bound by twice their joint half-width, or else none."""
    margin = 2 * np.hypot(cost.error, bound.error) + _ROUNDING * bound.value
    if not cost.value < bound.value - margin:
        return ()
    return (
        f"the cost {cost.value:.6g} lies below the proven bound {bound.value:.6g}, so it is no "
        "long-run cost of a real policy: the run is too short, or the policy knows its customers",
    )
