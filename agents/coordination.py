"""Learned ordering: base stocks that move with what their longer-lead partners will have.

Component j has a base-stock level Y_j, which lies z_j = (Y_j − u_j·L_j) / (σ_j√L_j) standard
deviations above its mean usage. When an order of j placed now arrives, a partner k with a longer
lead time is expected to have the balance

    Q̂_k = Q_k − (what of k arrives within L_j) + u_k·L_j.

So it covers −Q̂_k / (σ_k√L_j) standard deviations of that same stretch of demand. The *signal*

    x_jk = z_j + Q̂_k / (σ_k√L_j)

says by how much the partner's cover falls short of j's own. Units of j beyond that would wait for
it. The network turns j's signals into an action a_j, and j is ordered up to Y_j + a_j·σ_j√L_j.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from ato_gym.simulation import State
from ato_gym.system import System
from ato_gym.validation import Array, nearest

# A partner that is far ahead says no more than one that is a little ahead.
SIGNAL_RANGE = (-2.0, 12.0)
_MOST_PARTNERS = 8
# σ√L counts as at least half a unit.
_LEAST_SD = 0.5
# Every partner that shares demand has at least this chance of being the late one.
_LEAST_RISK = 0.01
# Partners with one row of the bill of materials tell much the same story, so each further one of
# them counts for this share of the one before.
_REPEAT_DISCOUNT = 0.4


class Coordination(NamedTuple):
    """The fields are stored under these names in saved agents.

    | field | shape | meaning |
    |---|---|---|
    | `levels`, `spread`, `leads` | (n,) | Y, σ√L and L |
    | `partners` | (n, k) | their indices; a place that is left empty has a signal of 0 |
    | `slope`, `intercept` | (n, k) | the signal as a line in Q_k less its arrivals |
    """

    levels: Array
    spread: Array
    leads: Array
    partners: Array
    slope: Array
    intercept: Array

    @classmethod
    def of(cls, system: System, levels: Array) -> "Coordination":
        leads, usage = system.lead_times.astype(float), system.mean_usage
        sd = np.maximum(system.usage_sd, _LEAST_SD / np.sqrt(leads))
        spread, safety_stock = sd * np.sqrt(leads), levels - usage * leads
        row = np.unique(system.bom, axis=0, return_inverse=True)[1].ravel()
        chosen = [_partners(system, j, row, safety_stock / sd) for j in range(len(leads))]
        counts = np.array([len(partners) for partners in chosen])
        is_filled = np.arange(max(1, counts.max())) < counts[:, None]
        partners = np.zeros(is_filled.shape, np.int64)
        partners[is_filled] = np.concatenate(chosen)
        slope = is_filled / (sd[partners] * np.sqrt(leads)[:, None])
        cover = (safety_stock / spread)[:, None] * is_filled
        intercept = usage[partners] * leads[:, None] * slope + cover
        return cls(np.array(levels), spread * (usage > 0), leads, partners, slope, intercept)

    @property
    def shape(self) -> tuple[int, ...]:
        """Items, and signals for each."""
        return self.partners.shape

    def signals(self, state: State) -> Array:
        """As (copies, components, partners)."""
        partners = self.partners.ravel()
        arriving = state.arrivals(np.repeat(self.leads, self.shape[1]), partners)
        projected = (state.balance[:, partners] - arriving).reshape(-1, *self.shape)
        signals = np.clip(projected * self.slope + self.intercept, *SIGNAL_RANGE)
        return np.ascontiguousarray(signals, np.float32)

    def moved_levels(self, actions: Array) -> Array:
        return nearest(self.levels + self.spread * actions)


def _partners(system: System, j: int, row: Array, safety: Array) -> Array:
    """The longer-lead components most likely to hold up the products of component j.

    `safety` is each safety stock over σ. A partner's risk is the usage of j that also needs it,
    times the normal chance that demand over the difference in lead times eats up its advantage over
    j.
    """
    leads, products = system.lead_times, np.flatnonzero(system.bom[j])
    shared_usage = (system.bom[:, products] > 0) @ (system.bom[j] * system.demand.mean)[products]
    candidates = np.flatnonzero((leads > leads[j]) & (shared_usage > 0))
    advantage = (safety[candidates] - safety[j]) / np.sqrt(leads[candidates] - leads[j])
    risk = shared_usage[candidates] * (_LEAST_RISK + ndtr(-advantage))
    by_row = np.lexsort((-risk, row[candidates]))
    rows = row[candidates][by_row]
    repeats = np.arange(len(rows)) - np.searchsorted(rows, rows)
    ranking = np.argsort(-risk[by_row] * _REPEAT_DISCOUNT**repeats, kind="stable")
    return candidates[by_row[ranking[:_MOST_PARTNERS]]]
