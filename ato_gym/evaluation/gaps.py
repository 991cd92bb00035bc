"""How far a cost lies above a bound, an optimum or a published cost."""

from typing import NamedTuple

import numpy as np

from ato_gym.catalogue.members import ReferenceCost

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


def gap_to_reference(cost: Estimate, reference: ReferenceCost | None) -> Estimate:
    """cost / reference − 1, or NaN without a reference.

    The reference's error is a limit, such as that of rounding, and no chance error. So the two
    errors add up in full, and not in squares.
    """
    if reference is None:
        return Estimate(np.nan, np.nan)
    against_value = gap(cost, Estimate(reference.value, 0.0))
    slack = (1 + against_value.value) * reference.error / reference.value if reference.value else 0
    return Estimate(against_value.value, against_value.error + slack)


def below_bound(
    cost: Estimate, bound: Estimate, reference: ReferenceCost | None
) -> tuple[str, ...]:
    """A warning if the cost is below the bound or an optimum, by twice their joint half-width."""
    floors = {"proven bound": bound}
    if reference is not None and reference.is_optimum:
        floors[reference.kind] = Estimate(reference.value, reference.error)
    for name, floor in floors.items():
        margin = 2 * np.hypot(cost.error, floor.error) + _ROUNDING * floor.value
        if cost.value < floor.value - margin:
            return (
                f"the cost {cost.value:.6g} lies below the {name} {floor.value:.6g}, so it is no "
                "long-run cost of a real policy: the run is too short, or the policy knows its "
                "customers",
            )
    return ()
