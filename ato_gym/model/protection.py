"""The protection interval: the time W for which a component's position has to last.

A component's net stock is its position just after the latest order that has come, less the usage
since. That order was placed W = L + R + O periods before. L is the lead time, R is the wait for an
order day, uniform below `order_every`, and O is how many periods' orders are overdue. If a period's
usage has the mean u and the variance σ², the usage X over W has

    E X = u·E W        Var X = σ²·E W + u²·Var W.

Regimes add the variance of the mean usage over the coming ones, given the present one.
"""

from typing import Any, NamedTuple

import numpy as np

from ato_gym.model.suppliers import overdue_law
from ato_gym.model.system import System
from ato_gym.runtime.derived import per_system
from ato_gym.validation import Array, frozen, nearest

# The `horizon` covers the delays of this share of periods.
_COVERED_DELAYS = 0.9


class ProtectionInterval(NamedTuple):
    """By component, in an average season. Lead times are rounded up to whole periods.

    | field | meaning |
    |---|---|
    | `mean`, `variance` | of W |
    | `longest` | the most that W can be |
    | `horizon` | L, plus the longest wait for an order day, plus all but the rarest delays |
    | `usage_variance` | Var X |
    | `of_regimes` | the part of that which is due to regimes |
    """

    mean: Array
    variance: Array
    longest: Array
    horizon: Array
    usage_variance: Array
    of_regimes: Array

    @property
    def usage_sd(self) -> Array:
        """The standard deviation of X."""
        return np.sqrt(self.usage_variance)


@per_system
def protection_interval(system: System) -> ProtectionInterval:
    """Each component's interval, with O drawn from its long-run law."""
    leads, every = np.ceil(system.lead_times).astype(np.int64), system.order_every
    mean, variance = interval_moments(leads, every, np.ones(1))
    horizon = leads + every - 1
    longest = horizon + system.longest_delays
    for j in np.flatnonzero(system.longest_delays):
        overdue = overdue_law(system.delays[j])
        mean[j], variance[j] = interval_moments(leads[j], every[j], overdue)
        horizon[j] += np.searchsorted(np.cumsum(overdue), _COVERED_DELAYS)
    of_regimes = system.demand.chain.stationary @ regime_variance(system.revealed, mean)
    within = usage_variance_over(system.mean_usage, system.usage_sd, mean, variance)
    moments = within + of_regimes, of_regimes
    return ProtectionInterval(*map(frozen, (mean, variance, longest, horizon, *moments)))


def regime_variance(system: System, window: Array) -> Array:
    """What the coming regimes add to Var X over `window` (n,), as (phases, n); or one row of 0."""
    if not system.demand.has_regimes:
        return np.zeros((1, len(window)))
    return system.demand.coming_variance(system.bom, nearest(window))


def regime_swing(system: System) -> Array:
    """By how much a change of regime can move the mean usage in each component's lead time."""
    if not system.demand.has_regimes:
        return np.zeros(len(system.components))
    return np.ptp(system.revealed.coming_surplus(system.lead_times), axis=0)


def interval_moments(lead: Any, every: Any, overdue: Array) -> tuple[Any, Any]:
    """E W and Var W, where `overdue` is the law of O."""
    periods = np.arange(len(overdue))
    late = overdue @ periods
    return lead + (every - 1) / 2 + late, (every**2 - 1) / 12 + overdue @ (periods - late) ** 2


def usage_variance_over(usage: Any, sd: Any, mean: Any, variance: Any) -> Any:
    """Var X, from a period's mean `usage` and its `sd`, and the `mean` and `variance` of W."""
    return sd**2 * mean + usage**2 * variance
