"""From forecasts to order-up-to levels: how much safety stock the costs call for.

When a unit is needed, a component's net stock is its lowest position after ordering, r, plus what
a lot has added to that, less the usage since. Lots of Q add 0 to Q − 1, and the usage is that over
a random window W: the lead time, a delay, and part of the wait for the next order day. So

    r = E[usage over W] − (Q − 1)/2 + z·√(variance of that usage + (Q² − 1)/12).

Which z is best depends on the costs and on the whole bill of materials, since a part that runs out
strands its partners. `best-ibs` has solved that for steady demand, so z is read off its levels. A
forecast that finds demand steady then gives back those very levels.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from ato_gym.baselines.ordering import ordering_rule
from ato_gym.baselines.ordering.scheduled import Scheduled
from ato_gym.baselines.rule import Setting
from ato_gym.features import overdue_law
from ato_gym.planning.forecasting.outlook import Outlook
from ato_gym.planning.forecasting.running import ratio
from ato_gym.system import System
from ato_gym.validation import Array, nearest

# A horizon covers the delays of this share of periods, so that a batch is not left to chance.
_COVERED_DELAYS = 0.9
# A product that has not sold weighs this little beside the others that share a part.
_UNSOLD = 1e-9
_SERVICE_RANGE = (0.5, 1 - 1e-6)


class Windows(NamedTuple):
    """By component, the `mean` and `variance` of W, and the `horizon` that an order must cover."""

    mean: Array
    variance: Array
    horizon: Array

    @classmethod
    def of(cls, system: System) -> "Windows":
        laws = [overdue_law(chances) for chances in system.delays]
        late, squared = (np.array([law @ np.arange(len(law)) ** k for law in laws]) for k in (1, 2))
        covered = [np.searchsorted(np.cumsum(law), _COVERED_DELAYS) for law in laws]
        leads, every = np.ceil(system.lead_times).astype(np.int64), system.order_every
        return cls(
            leads + (every - 1) / 2 + late,
            (every**2 - 1) / 12 + squared - late**2,
            leads + every - 1 + covered,
        )


def levels_for(outlook: Outlook, setting: Setting) -> tuple[Array, Array]:
    """The levels (T, n), and by how much (T, n) a position must be below them for an order."""
    system, windows = setting.system, Windows.of(setting.system)
    rule = ordering_rule("s-S" if "order_costs" in system.features else "best-ibs", setting)
    tuned_gaps = rule.targets.gaps if isinstance(rule, Scheduled) else np.ones(len(system.bom))

    def centre_and_spread(
        usage: Array, rate: Array, variance: Array, gaps: Array
    ) -> tuple[Array, Array]:
        """The level for z = 0, and what each unit of z adds. The figures are for a horizon."""
        lots = np.maximum(gaps, system.lots.least).astype(float)
        mean = usage - rate * (windows.horizon - windows.mean)
        variance = variance * windows.mean / windows.horizon + rate**2 * windows.variance
        return mean - (lots - 1) / 2 + gaps - 1, np.sqrt(variance + (lots**2 - 1) / 12)

    usual, by_law = (each * windows.horizon for each in (system.mean_usage, system.usage_sd**2))
    centre, spread = centre_and_spread(usual, system.mean_usage, by_law, tuned_gaps)
    tuned = ratio(rule.levels - centre, spread)  # type: ignore[attr-defined]
    # A tuned z owes something to the law's skew, which fades as more variance is added to it.
    trust = np.sqrt(ratio(by_law, np.maximum(outlook.variance, by_law)))
    factors = trust * tuned + (1 - trust) * _newsvendor_factors(system)
    # An economic order quantity goes by the root of the usage.
    gaps = 1 + nearest((tuned_gaps - 1) * np.sqrt(ratio(outlook.steady, usual)))
    rate = outlook.steady / windows.horizon
    centre, spread = centre_and_spread(outlook.usage, rate, outlook.variance, gaps)
    # A part that nobody is expected to need is bought only for customers who wait.
    return np.where(outlook.usage > 0, nearest(centre + factors * spread), 0), gaps


def _newsvendor_factors(system: System) -> Array:
    """The normal quantiles of the service that `iss` aims at."""
    weights = np.where(system.sells, system.demand.mean, _UNSOLD)
    charges = (system.bom > 0) @ (weights * system.unit_costs)
    service = 1 - ratio(system.holding_costs * (system.bom @ weights), charges)
    return np.asarray(ndtri(service.clip(*_SERVICE_RANGE)))
