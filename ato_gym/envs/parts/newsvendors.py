"""Each component's newsvendor in closed form. `ATO-Parts-v0` measures everything by these.

An order has to cover the usage X of the protection interval W (`model.protection`). Behind a
capacity that exceeds the mean usage u by e a period, the position also lags by a shortfall. That is
taken as exponential with the mean s = σ²/2e·exp(−1.166·e/σ), as in Siegmund's corrected diffusion.
So s is added to the mean of X, and s² to its variance.

The level is the critical ratio's quantile (`model.newsvendor`) of the shifted gamma law (Pearson
III) with these moments and the skewness of usage, less what a lot adds on average.

Saved models rest on these numbers, so none may change. `tests/test_pins.py` holds them.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import gammaincinv

from ato_gym.model.demand.baskets import Baskets
from ato_gym.model.lots import lot_swings, spare_capacity
from ato_gym.model.newsvendor import cost_factor, critical_ratios, shortage_charges
from ato_gym.model.protection import protection_interval, regime_variance
from ato_gym.model.system import System
from ato_gym.runtime.derived import per_system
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
    | `levels` | (phases, n): the level in each phase of demand |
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
    """Solve each component's newsvendor, as the module's docstring states it."""
    usage, is_used, interval = system.mean_usage, system.mean_usage > 0, protection_interval(system)
    window = interval.mean
    scarcity = np.maximum(system.usage_sd / spare_capacity(system), _EDGE)
    shortfall = system.usage_sd * scarcity / 2 * np.exp(-_SIEGMUND / scarcity)
    sd = np.sqrt(interval.usage_variance + shortfall**2)
    ratio = np.clip(critical_ratios(system), _EDGE, 1 - _EDGE)

    skewness = (
        _third_cumulants(system.demand.baskets, system.bom) * window / np.maximum(sd, _EDGE) ** 3
    )
    shape = 4 / np.clip(skewness, *_SKEWNESS) ** 2
    safety_stock = sd * (gammaincinv(shape, ratio) - shape) / np.sqrt(shape)
    mean = np.maximum(usage * window + system.coming_surplus(window), 0)
    # Arrivals are Poisson in each phase, so the variance follows the mean.
    busyness = np.divide(mean, usage * window, out=np.zeros(mean.shape), where=is_used)
    # What the coming regimes add to it does not.
    of_regimes = regime_variance(system, window) - busyness * interval.of_regimes
    variance_ratio = np.maximum(busyness + of_regimes / np.maximum(sd, _EDGE) ** 2, 0)
    overshoot = (system.lots.least - 1) / 2
    levels = mean + shortfall + safety_stock * np.sqrt(variance_ratio) - overshoot

    return Newsvendors(
        levels=nearest(np.clip(levels, 0, MAX_UNITS)) * is_used,
        window=window,
        spread=np.maximum(sd + lot_swings(system), 1),
        critical_ratio=ratio,
        costs=_rough_costs(system, window, sd, ratio) * is_used,
    )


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


def _rough_costs(system: System, window: Array, sd: Array, ratio: Array) -> Array:
    """A normal newsvendor's p·sd·φ(z), or holding nothing if that is less; and the lots' cost."""
    usage, least = system.mean_usage, system.lots.least
    newsvendor = shortage_charges(system) * np.minimum(sd * cost_factor(ratio), usage * window)
    orders = np.minimum(1 / system.order_every, usage / least)
    return newsvendor + system.holding_costs * (least - 1) / 2 + system.order_costs * orders
