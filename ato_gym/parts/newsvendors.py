"""Each component as a newsvendor, in closed form. `ATO-Parts-v0` measures everything by these.

An order has to cover the usage X of a *window* W: the lead time, the periods that it is overdue,
and on average half the wait for the next order day. Behind a capacity that exceeds the mean usage u
by e a period, the position also lags by a shortfall, which is taken as exponential with the mean
s = σ²/2e·exp(−1.166·e/σ), as in Siegmund's corrected diffusion. So

    E X = u·E W + s        Var X = σ²·E W + u²·Var W + s².

A unit short is charged p = Σ_i μ_i·c_i / u over the products that use it, as by `iss`. The level is
the quantile 1 − h/p of the shifted gamma law (Pearson III) with these moments and the skewness of
usage, less what a lot adds on average.

`-v0` keeps its trajectories, so nothing here may change.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import gammaincinv, ndtri

from ato_gym.demand.baskets import Baskets
from ato_gym.features import overdue_law
from ato_gym.runtime.derived import per_system
from ato_gym.system import System
from ato_gym.validation import MAX_UNITS, Array, nearest

# Critical ratios stay this far from 0 and from 1.
_EDGE = 1e-9
# Below the first skewness a gamma law is as good as normal. The second keeps its shape positive.
_SKEWNESS = (1e-3, 1e3)
# Twice the mean overshoot of a Gaussian random walk over a far barrier.
_SIEGMUND = 1.166


class Newsvendors(NamedTuple):
    """By component, but for `cost`.

    | field | meaning |
    |---|---|
    | `levels` | (cycle, n): the level in each phase of the season |
    | `window` | E W |
    | `spread` | the standard deviation of X, plus the usual lot; at least a unit |
    | `critical_ratio` | 1 − h/p |
    | `costs` | a rough cost per period under these levels |
    """

    levels: Array
    window: Array
    spread: Array
    critical_ratio: Array
    costs: Array

    @property
    def cost(self) -> float:
        """The system's rough cost per period, which is positive."""
        return float(self.costs.sum()) or 1.0


@per_system
def newsvendors_of(system: System) -> Newsvendors:
    usage, variance, is_used = system.mean_usage, system.usage_sd**2, system.mean_usage > 0
    window, window_variance = _windows(system)
    scarcity = np.maximum(system.usage_sd / spare_capacity(system), _EDGE)
    shortfall = system.usage_sd * scarcity / 2 * np.exp(-_SIEGMUND / scarcity)
    sd = np.sqrt(variance * window + usage**2 * window_variance + shortfall**2)
    charges = (system.bom > 0) @ (system.demand.mean * system.unit_costs)
    charges = np.divide(charges, usage, out=np.ones(len(usage)), where=is_used)
    ratio = np.clip(1 - system.holding_costs / charges, _EDGE, 1 - _EDGE)

    skewness = (
        _third_cumulants(system.demand.baskets, system.bom) * window / np.maximum(sd, _EDGE) ** 3
    )
    shape = 4 / np.clip(skewness, *_SKEWNESS) ** 2
    safety_stock = sd * (gammaincinv(shape, ratio) - shape) / np.sqrt(shape)
    mean = np.maximum(usage * window + system.seasonal_surplus(window), 0)
    # Arrivals are Poisson in a season, so the variance follows the mean.
    busyness = np.divide(mean, usage * window, out=np.zeros(mean.shape), where=is_used)
    overshoot = (system.lots.least - 1) / 2
    levels = mean + shortfall + safety_stock * np.sqrt(busyness) - overshoot

    lot = np.maximum(system.lots.least - 1, system.economic_lots)
    return Newsvendors(
        levels=nearest(np.clip(levels, 0, MAX_UNITS)) * is_used,
        window=window,
        spread=np.maximum(sd + lot, 1),
        critical_ratio=ratio,
        costs=_rough_costs(system, window, sd, charges, ratio) * is_used,
    )


def spare_capacity(system: System) -> Array:
    """e, which is infinite without a capacity. Customers who would leave need none."""
    spare = system.lots.most / system.order_every - system.waiting_usage
    return np.where(system.lots.is_limited, spare, np.inf)


def _windows(system: System) -> tuple[Array, Array]:
    """E W and Var W."""
    every = system.order_every
    mean, variance = system.lead_times + (every - 1) / 2, (every**2 - 1) / 12
    for j in np.flatnonzero(system.longest_delays):
        chances = overdue_law(system.delays[j])
        periods = np.arange(len(chances))
        mean[j] += chances @ periods
        variance[j] += chances @ (periods - chances @ periods) ** 2
    return mean, variance


def _third_cumulants(baskets: Baskets, bom: Array) -> Array:
    """Of each component's usage in a period. A geometric G has E G³ = (6 − 6q + q²)/q³."""
    basket, product, quantity = baskets.lines.T
    q = baskets.success
    weights = baskets.weights * (6 - 6 * q + q**2) / q**3
    if np.diff(baskets.starts).max() <= 1:  # no order holds two products
        third = bom**3.0 @ np.bincount(product, weights[basket] * quantity**3.0, baskets.products)
    else:
        third = np.array([weights @ (baskets.sizes @ row) ** 3.0 for row in bom])
    if baskets.poisson:
        return third
    mean = bom @ baskets.mean
    return third - 3 * mean * baskets.sd_of(bom) ** 2 - mean**3


def _rough_costs(system: System, window: Array, sd: Array, charges: Array, ratio: Array) -> Array:
    """A normal newsvendor's p·sd·φ(z), or holding nothing if that is less; and the lots' cost."""
    usage, least = system.mean_usage, system.lots.least
    density = np.exp(-(ndtri(ratio) ** 2) / 2) / np.sqrt(2 * np.pi)
    newsvendor = charges * np.minimum(sd * density, usage * window)
    orders = np.minimum(1 / system.order_every, usage / least)
    return newsvendor + system.holding_costs * (least - 1) / 2 + system.order_costs * orders
