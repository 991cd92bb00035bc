"""Each component's usage over its horizon, and the variance of that forecast's error.

The products' forecasts go through the bill of materials. Errors are measured on components, so they
hold what products have in common. With F from the levels, K as stated and B in batches,

    variance = κ²·φ·F + max(φ, φ₀)·K + c²·b·B.

| | measured on past forecasts as |
|---|---|
| φ | the squared errors of single periods, over the usage; φ₀ is the law's variance over mean |
| κ² | the squared errors over whole horizons, over the φ·F that independent periods would give |
| c² | the squared errors of batches, over their squared sizes; b is the size of one |

κ² tells how far drift and runs add to the error. It rests on few independent horizons, so it
starts from a prior, and so does c².
"""

from typing import NamedTuple

import numpy as np

from ato_gym.model.system import System
from ato_gym.planning.forecasting.evidence import Evidence
from ato_gym.planning.forecasting.month_ends import CANDIDATES, chosen_month_ends
from ato_gym.planning.forecasting.running import discounted, lagged, ratio, trailing
from ato_gym.planning.forecasting.sales import SalesModel
from ato_gym.validation import Array

# The half-lives of errors: rare large orders must be long remembered, and a past drift need not.
# Under a yearly season, the errors of this time last year are as telling as the latest.
_DISPERSION_DAYS, _ERROR_DAYS, _SEASONAL_ERROR_DAYS = 365, 90, 365
# The prior κ², and how many horizons it counts for. It is above 1 since a level is never known.
_PRIOR_INFLATION, _PRIOR_HORIZONS = 1.25, 6
# The prior c, which counts for one batch.
_PRIOR_BATCH_ERROR = 0.3
# The errors of forecasts from less history than this say little about later ones.
_FIRST_DAYS = 14


class Outlook(NamedTuple):
    """By origin and component. `steady` is the part of `usage` that comes in no batch.

    `coming` (H + 1, m) is the products' mean demand within 0, 1, 2, ... periods of the last origin,
    and `sales` (T, m) is that within the typical horizon of each origin.
    """

    usage: Array
    steady: Array
    variance: Array
    coming: Array
    sales: Array = np.zeros((0, 0))


def outlook_of(evidence: Evidence, system: System, horizons: Array) -> Outlook:
    """The forecast at each origin, over each component's own horizon in `horizons` (n,)."""
    values, typical = system.holding_costs @ system.bom, typical_horizon(system, horizons)
    chosen = chosen_month_ends(evidence, values, typical)
    # Each origin takes the usage, steady part and variance of the month end that it chose.
    tables, coming = np.zeros((3, len(chosen), len(horizons))), np.zeros(0)
    sales = np.zeros(evidence.units.shape)
    for candidate in np.unique(chosen).tolist():
        model = SalesModel(evidence, CANDIDATES[candidate], values, typical)
        *by_origin, last, own_sales = _outlook_by(model, evidence, system, horizons)
        tables = np.where((chosen == candidate)[:, None], by_origin, tables)
        sales = np.where((chosen == candidate)[:, None], own_sales, sales)
        coming = last if candidate == chosen[-1] else coming
    return Outlook(tables[0], tables[1], tables[2], coming, sales)


def typical_horizon(system: System, horizons: Array) -> int:
    """The median of `horizons` (n,), over the components that go into some product."""
    return int(np.median(horizons[system.bom.any(axis=1)]))


def _outlook_by(model: SalesModel, evidence: Evidence, system: System, horizons: Array) -> Outlook:
    bom, timeline = system.bom.T.astype(float), evidence.timeline
    origins = np.arange(len(evidence.units))
    # Errors count in ordinary periods about which the planner has stated nothing.
    counts = model.is_ordinary[:, None] & np.isnan(evidence.stated) & (evidence.extra == 0)
    counts[origins] &= evidence.observed[:, None]
    used = (evidence.units * counts[origins]) @ bom
    dispersion, by_law = _dispersions(
        (model.excess * counts[origins]) @ bom, used, evidence, system
    )
    batch_size = model.batch @ bom
    batch_variance = _squared_batch_errors(model, batch_size, bom, evidence) * batch_size
    # The share of each component's usage that is forecast by a yearly season.
    trust = 0 if model.season is None else model.season.trust
    seasonal = ratio((trust * model.level) @ bom, model.level @ bom)

    usage, steady, variance = np.zeros((3, *used.shape))
    # Running totals of `Ahead`'s three parts, and of the level in the periods that count.
    totals, coming = np.zeros((4, *evidence.units.shape)), [np.zeros(len(bom))]
    typical = typical_horizon(system, horizons)
    for horizon in range(1, horizons.max() + 1):
        ahead = model.ahead(horizon)
        parts = *ahead, ahead.level * evidence.ahead(counts, horizon)
        for total, part in zip(totals, parts, strict=True):
            total += part
        coming.append(totals[:-1, -1].sum(axis=0))
        if horizon == typical:
            sales = totals[:-1].sum(axis=0)
        if not (these := horizons == horizon).any():
            continue
        level, stated, batches, counted = totals @ bom[:, these]
        is_judged = lagged(counted > 0, horizon)
        is_judged[: horizon + round(timeline.periods_in(_FIRST_DAYS))] = False
        seen, forecast = trailing(used[:, these], horizon), lagged(counted, horizon)
        # Against the variance of its own day, a slow mover's first boom would count without limit.
        expected = dispersion[:, these] * (seen + forecast) / 2
        recent, yearly = (
            _inflation(seen - forecast, expected, is_judged, horizon, timeline.periods_in(days))
            for days in (_ERROR_DAYS, _SEASONAL_ERROR_DAYS)
        )
        inflation = recent + seasonal[:, these] * (yearly - recent)
        steady[:, these], usage[:, these] = level + stated, level + stated + batches
        variance[:, these] = (
            inflation * dispersion[:, these] * level
            + np.maximum(dispersion, by_law)[:, these] * stated
            + batch_variance[:, these] * batches
        )
    return Outlook(usage, steady, variance, np.array(coming), sales)


def _dispersions(
    errors: Array, used: Array, evidence: Evidence, system: System
) -> tuple[Array, Array]:
    """φ and φ₀. Where nothing has been used φ is φ₀, and where nothing sells that is Poisson's."""
    by_law = ratio(system.usage_sd**2, system.mean_usage)
    by_law = np.where(system.mean_usage > 0, by_law, system.bom.max(axis=1))
    half_life = evidence.timeline.periods_in(_DISPERSION_DAYS)
    squares, usage = discounted(errors**2, half_life), discounted(used, half_life)
    return np.where(usage > 0, ratio(squares, usage), by_law), by_law


def _inflation(
    errors: Array, expected: Array, is_judged: Array, horizon: int, half_life: float
) -> Array:
    """κ², from the `errors` over each horizon and their `expected` squares. It is at least 1."""
    seen = ratio(*(discounted(is_judged * each, half_life) for each in (errors**2, expected)))
    horizons = discounted(is_judged, half_life) / horizon
    blended = (horizons * seen + _PRIOR_HORIZONS * _PRIOR_INFLATION) / (horizons + _PRIOR_HORIZONS)
    return np.maximum(blended, 1)


def _squared_batch_errors(model: SalesModel, sizes: Array, bom: Array, evidence: Evidence) -> Array:
    """c². An error is relative to the mean of the batch and its forecast, so it is bounded."""
    seen, forecast = model.batch_seen @ bom, lagged(sizes, 1)
    is_judged = model.has_ended[:, None] & (forecast > 0)
    half_life = evidence.timeline.periods_in(_ERROR_DAYS)
    errors = discounted(is_judged * (seen - forecast) ** 2, half_life)
    scales = discounted(is_judged * ((seen + forecast) / 2) ** 2, half_life)
    return ratio(errors + (_PRIOR_BATCH_ERROR * sizes) ** 2, scales + sizes**2)
