"""From forecasts to order-up-to levels: how much safety stock the costs call for.

When a unit is needed, a component's net stock is its lowest position after ordering, r, plus what
a lot has added to that, less the usage since. Lots of Q add 0 to Q − 1, and the usage is that over
the protection interval W: the lead time, a delay, and part of the wait for the next order day. So

    r = E[usage over W] − (Q − 1)/2 + z·√(variance of that usage + (Q² − 1)/12).

Which z is best depends on the costs and on the whole bill of materials, since a part that runs out
strands its partners. `best-ibs` has solved that for steady demand, so z is read off its levels. A
forecast that finds demand steady then gives back those very levels.
"""

import numpy as np

from ato_gym.baselines.ordering.best_ibs import best_ibs
from ato_gym.baselines.ordering.with_features import s_s
from ato_gym.baselines.rule import Setting
from ato_gym.model.newsvendor import critical_ratios, safety_factor
from ato_gym.model.protection import protection_interval
from ato_gym.model.system import System
from ato_gym.planning.forecasting.outlook import Outlook
from ato_gym.planning.forecasting.running import ratio
from ato_gym.validation import Array, nearest

# A product that has not sold weighs this little beside the others that share a part.
_UNSOLD = 1e-9
_SERVICE_RANGE = (0.5, 1 - 1e-6)


def levels_for(outlook: Outlook, setting: Setting) -> tuple[Array, Array]:
    """The levels (T, n), and by how much (T, n) a position must be below them for an order."""
    system, interval = setting.system, protection_interval(setting.system)
    rule = s_s(setting) if "order_costs" in system.features else best_ibs(setting)
    tuned_lots = rule.lot_sizes

    def centre_and_spread(
        usage: Array, rate: Array, variance: Array, lot_sizes: Array
    ) -> tuple[Array, Array]:
        """The level for z = 0, and what each unit of z adds. The figures are for a horizon."""
        lots = np.maximum(lot_sizes, system.lots.least).astype(float)
        mean = usage - rate * (interval.horizon - interval.mean)
        variance = variance * interval.mean / interval.horizon + rate**2 * interval.variance
        return mean - (lots - 1) / 2 + lot_sizes - 1, np.sqrt(variance + (lots**2 - 1) / 12)

    usual, by_law = (each * interval.horizon for each in (system.mean_usage, system.usage_sd**2))
    centre, spread = centre_and_spread(usual, system.mean_usage, by_law, tuned_lots)
    tuned = ratio(rule.levels - centre, spread)
    # A tuned z owes something to the law's skew, which fades as more variance is added to it.
    trust = np.sqrt(ratio(by_law, np.maximum(outlook.variance, by_law)))
    factors = trust * tuned + (1 - trust) * _newsvendor_factors(system)
    # An economic order quantity goes by the root of the usage.
    lot_sizes = 1 + nearest((tuned_lots - 1) * np.sqrt(ratio(outlook.steady, usual)))
    rate = outlook.steady / interval.horizon
    centre, spread = centre_and_spread(outlook.usage, rate, outlook.variance, lot_sizes)
    # A part that nobody is expected to need is bought only for customers who wait.
    return np.where(outlook.usage > 0, nearest(centre + factors * spread), 0), lot_sizes


def _newsvendor_factors(system: System) -> Array:
    """The normal quantiles of the service that `iss` aims at."""
    means = np.where(system.sells, system.demand.mean, _UNSOLD)
    return safety_factor(critical_ratios(system, means).clip(*_SERVICE_RANGE))
