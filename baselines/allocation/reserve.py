"""Critical levels: a cheap product is served only from the stock above a reserve.

Products are served dearest first. If product i has a *reserve* R_ji > 0 of component j, it leaves

    (R_ji + owed_j − arriving_j)⁺

units in stock. owed_j is what the dearer customers who still wait will need. arriving_j is what
comes before the next customers do.

Untuned reserves follow Littlewood's rule. Keeping a unit costs v_ji = c_i / a_ji. It saves the mean
v̄ of that over the dearer products, if their usage X in a period reaches it. So

    R_ji = the quantile 1 − v_ji / v̄ of X,    with X taken as normal.

Models that were trained under a wrapper name this rule, so that formula must stay.
`baselines.reserves` tunes the reserves together with the ordering rule.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from ato_gym.baselines.rule import Setting
from ato_gym.model.system import System
from ato_gym.runtime.derived import per_system
from ato_gym.simulation import State
from ato_gym.simulation.serving import COMPONENT, PRODUCT, QUANTITY, bom_lines, serve_above
from ato_gym.simulation.state import check_fit
from ato_gym.validation import Array, frozen, nearest

# How far ahead deliveries count. Under continuous review a dear customer may come at any moment.
_HORIZONS = {"periodic": 1.0, "continuous": 0.0}
# A unit that is kept costs at least this share of what it may save, so that quantiles are finite.
_LEAST_ODDS = 1e-6


class DearerUsage(NamedTuple):
    """For each of the `bom_lines`: a period's usage of its component by the products served sooner.

    `odds` is v_ji / v̄. Where no product goes sooner, or this one does not sell, the `mean` is 0.
    """

    mean: Array
    sd: Array
    odds: Array


@per_system
def dearer_usage(system: System) -> DearerUsage:
    """The products' demands are taken as independent."""
    lines = bom_lines(system)
    product, quantity = lines[:, PRODUCT], lines[:, QUANTITY].astype(float)
    variances = quantity**2 * system.demand.baskets.variance[product]
    usage, value = quantity * system.demand.mean[product], system.unit_costs[product] / quantity
    own = np.column_stack([usage, variances, usage * value])
    sooner, so_far = np.zeros(own.shape), np.zeros((len(system.components), own.shape[1]))
    for line in np.flatnonzero(system.sells[product]):
        sooner[line] = so_far[lines[line, COMPONENT]]
        so_far[lines[line, COMPONENT]] += own[line]
    mean, variance, worth = sooner.T
    odds = np.divide(value * mean, worth, np.ones(len(lines)), where=worth > 0)
    return DearerUsage(frozen(mean), frozen(np.sqrt(variance)), frozen(odds))


def littlewood_reserves(system: System, caution: float = 1.0) -> Array:
    """R for each of the `bom_lines`, if keeping a unit cost `caution` times what it does.

    A part that comes within a period has none, since an order can still mend its shortage.
    """
    mean, sd, odds = dearer_usage(system)
    odds = np.maximum(caution * odds, _LEAST_ODDS)
    pays = (odds < 1) & (system.lead_times[bom_lines(system)[:, COMPONENT]] > 1)
    return np.maximum(nearest(mean - sd * ndtri(np.where(pays, odds, 0.5))), 0) * pays


class Reserve:
    """Serves dearest first, from the stock above the `reserves`.

    `by_line` has a reserve for each of the `bom_lines`; by default Littlewood's.
    """

    is_memoryless = True

    def __init__(self, setting: Setting, by_line: Array | None = None) -> None:
        self._system, self._lines = setting.system, bom_lines(setting.system)
        by_line = littlewood_reserves(setting.system) if by_line is None else by_line
        self.by_line = frozen(np.maximum(nearest(by_line), 0))
        self._guarded = np.unique(self._lines[self.by_line > 0, COMPONENT])
        self._horizons = np.full(len(self._guarded), _HORIZONS[setting.review])

    @classmethod
    def of(cls, setting: Setting, reserves: Array) -> "Reserve":
        """The rule with these `reserves` (n, m)."""
        lines = bom_lines(setting.system)
        return cls(setting, reserves[lines[:, COMPONENT], lines[:, PRODUCT]])

    @property
    def reserves(self) -> Array:
        """R (n, m): the units of each component that each product leaves for dearer ones."""
        reserves = np.zeros(self._system.bom.shape, np.int64)
        reserves[self._lines[:, COMPONENT], self._lines[:, PRODUCT]] = self.by_line
        return frozen(reserves)

    def __call__(self, state: State) -> Array:
        check_fit(self._system, state)
        arrays = state.on_hand.T, state.backlog.T
        on_hand, backlog = (np.ascontiguousarray(each, np.int64) for each in arrays)
        arriving = np.zeros_like(on_hand)
        arriving[self._guarded] = state.arrivals(self._horizons, self._guarded).T
        return serve_above(
            on_hand, backlog, arriving, self.by_line, self._system.loses, self._lines
        ).T

    def __repr__(self) -> str:
        return "Reserve"
