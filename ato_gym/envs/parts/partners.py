"""What a component's longer-lead partners will have when an order for it arrives.

Component j has a level Y_j, which lies z_j = (Y_j − u_j·L_j) / (σ_j√L_j) standard deviations above
its mean usage. When an order of j placed now arrives, a partner k with a longer lead time is
expected to have the balance

    Q̂_k = Q_k − (what of k arrives within L_j) + u_k·L_j.

So it covers −Q̂_k / (σ_k√L_j) standard deviations of that same stretch of demand. The *signal*

    x_jk = z_j + Q̂_k / (σ_k√L_j)

says by how much the partner's cover falls short of j's own. Units of j beyond that would wait for
it. `ATO-Parts-v0` shows these signals, so nothing here may change.

Q̂_k is that of `simulation.coordination`, and x_jk is that rule's Q̂_k − knee_jk over σ_k√L_j, for
the knee −z_j·σ_k√L_j. But these are features and no rule: they order nothing, and need no tuning.
Their partners are components, where those of `baselines.tuning.partners` are kits.
"""

import numpy as np
from scipy.special import ndtr

from ato_gym.envs.parts.projections import ProjectedShortages
from ato_gym.model.newsvendor import floored_sd
from ato_gym.model.system import System
from ato_gym.validation import Array

MOST_PARTNERS = 8
# A partner that is far ahead says no more than one that is a little ahead.
LOWEST_SIGNAL = -2.0
# Every partner that shares demand has at least this chance of being the late one.
_LEAST_RISK = 0.01
# Partners with one row of the bill of materials tell much the same story, so each further one of
# them counts for this share of the one before.
_REPEAT_DISCOUNT = 0.4


def partner_projections(system: System, levels: Array) -> ProjectedShortages:
    """The signals, in `MOST_PARTNERS` places with the likeliest to be late first.

    A place that is left empty has a signal of 0.
    """
    leads, sd = system.lead_times[:, None], floored_sd(system.usage_sd, system.lead_times)
    safety = (levels - system.lead_time_usage) / sd
    row = np.unique(system.bom, axis=0, return_inverse=True)[1].ravel()
    chosen = [_likeliest(system, j, row, safety) for j in range(len(leads))]
    is_filled = np.arange(MOST_PARTNERS) < np.array([len(each) for each in chosen])[:, None]
    partners = np.zeros(is_filled.shape, np.int64)
    partners[is_filled] = np.concatenate(chosen)
    slope, zeros = is_filled / (sd[partners] * np.sqrt(leads)), -safety[:, None] * sd[partners]
    return ProjectedShortages.of(system, partners, leads, slope, zeros, LOWEST_SIGNAL)


def _likeliest(system: System, j: int, row: Array, safety: Array) -> Array:
    """The longer-lead components most likely to hold up the products of component j.

    `safety` is each safety stock over σ. A partner's risk is the usage of j that also needs it,
    times the normal chance that demand over the difference in lead times eats up its advantage over
    j. Risks are compared in single precision, so that equal ones go by index on every machine.
    """
    leads, products = system.lead_times, np.flatnonzero(system.bom[j])
    shared_usage = (system.bom[:, products] > 0) @ (system.bom[j] * system.demand.mean)[products]
    candidates = np.flatnonzero((leads > leads[j]) & (shared_usage > 0))
    advantage = (safety[candidates] - safety[j]) / np.sqrt(leads[candidates] - leads[j])
    risk = (shared_usage[candidates] * (_LEAST_RISK + ndtr(-advantage))).astype(np.float32)
    by_row = np.lexsort((-risk, row[candidates]))
    rows = row[candidates][by_row]
    repeats = np.arange(len(rows)) - np.searchsorted(rows, rows)
    ranking = np.argsort(-risk[by_row] * _REPEAT_DISCOUNT**repeats, kind="stable")
    return candidates[by_row[ranking[:MOST_PARTNERS]]]
