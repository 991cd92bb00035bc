"""A model of each product's sales. At the origin t, the mean demand in a later period s is

    level(t, s) · weekday(t, s) · factor(s)  +  batch(t), if a month's end begins in s.

The **level** is a rate of orders times their mean size, each smoothed on its own as by Croston
(1972). Counts of orders show a drift long before lumpy quantities do. It depends on s only where
the history bears out a `yearly` season.

The **batch** is what a month's end brings beyond the level. It is expected on the first of those
days, since stock must be there by then, and what has not yet come is still expected until the last.
The other periods are *ordinary*, and the level is estimated on them alone.
"""

from typing import NamedTuple

import numpy as np

from ato_gym.model.timeline import MonthEnd
from ato_gym.planning.forecasting.evidence import Evidence
from ato_gym.planning.forecasting.rates import Launches, Smoother
from ato_gym.planning.forecasting.running import discounted, lagged, ratio
from ato_gym.planning.forecasting.yearly import yearly_season
from ato_gym.validation import Array

# The chance of taking a slow mover's first sale for a launch.
_LAUNCH_SIGNIFICANCE = 1e-3
# The prior odds that a rate is steady, against each model in which it drifts. They keep the cost
# of steady demand near that of fixed levels. Sizes drift less often than the rate of orders.
_STEADY_ORDERS, _STEADY_SIZES = 20, 150
_BATCH_HALF_LIFE_DAYS = 90
# A weekday pattern is used from this F statistic on, and in full only far above it.
_LEAST_F = 2


class Ahead(NamedTuple):
    """Mean demand (T, m) in one period: from the `level`, as `stated`, and in a `batch`."""

    level: Array
    stated: Array
    batch: Array


class SalesModel:
    """`values` (m,) say how much a unit of each product matters. `horizon` is a typical one.

    | attribute | shape | holds |
    |---|---|---|
    | `level`, `batch` | (T, m) | the estimates at each origin |
    | `season` | | the yearly season that takes the level's place, or None |
    | `rest_of_batch` | (T, m) | what is still expected of a month's end that has begun |
    | `is_ordinary` | (T + H,) | the periods outside a month's end |
    | `excess` | (T, m) | sales less what the level forecast a period earlier |
    | `batch_seen`, `has_ended` | (T, m), (T,) | a month end's excess so far, and if that is all |
    """

    def __init__(
        self, evidence: Evidence, month_end: MonthEnd | None, values: Array, horizon: int
    ) -> None:
        self._evidence, timeline = evidence, evidence.timeline
        units, origins = evidence.units, np.arange(len(evidence.units))
        self.is_ordinary, self._begins, self.has_ended = _month_ends(evidence, month_end)
        ordinary, factors = self.is_ordinary[origins], evidence.factors[origins]
        self._weekday = evidence.when % timeline.periods_a_week
        self._indices = _weekday_indices(
            units @ values,
            factors.mean(axis=1) * ordinary * evidence.observed,
            self._weekday[origins, None] == np.arange(timeline.periods_a_week),
        )
        # Each period is exposed by the index that its weekday had one period earlier.
        exposures = np.append(1, self._index_ahead(1)[:-1])[:, None] * factors

        launches = Launches.of(units, _LAUNCH_SIGNIFICANCE)
        smoother = Smoother(timeline, launches, np.sqrt(np.cumsum(units, axis=0) * values), horizon)
        weights = evidence.weights * ordinary[:, None]
        orders = evidence.orders * weights
        rate_of_orders = smoother.blend(orders, exposures * weights, _STEADY_ORDERS)
        self.level = rate_of_orders * smoother.blend(units * weights, orders, _STEADY_SIZES)
        self.season = yearly_season(
            units * weights, exposures * weights, self.level, evidence.when, smoother
        )

        self.excess = units - lagged(self._level_ahead(1), 1) * exposures
        totals = np.cumsum(self.excess * evidence.observed[:, None], axis=0)
        began = np.maximum.accumulate(origins * self._begins[origins])
        self.batch_seen = (totals - lagged(totals, 1)[began]) * ~ordinary[:, None]
        ended = evidence.weights * self.has_ended[:, None]
        half_life = timeline.periods_in(_BATCH_HALF_LIFE_DAYS)
        self.batch = ratio(
            discounted(self.batch_seen * ended, half_life),
            launches.discounted(factors * ended, half_life),
        ).clip(0)
        goes_on = evidence.ahead(~self.is_ordinary & ~self._begins, 1)
        whole = self.batch * self._factors_ahead(1) * goes_on[:, None]
        self.rest_of_batch = (whole - self.batch_seen).clip(0, whole)

    def ahead(self, periods: int) -> Ahead:
        """For the period that lies so many after each origin."""
        evidence, factors = self._evidence, self._factors_ahead(periods)
        batch = self.batch * factors * evidence.ahead(self._begins, periods)[:, None]
        return Ahead(
            self._level_ahead(periods) * self._index_ahead(periods)[:, None] * factors,
            np.nan_to_num(evidence.ahead(evidence.stated, periods))
            + evidence.ahead(evidence.extra, periods),
            batch + self.rest_of_batch if periods == 1 else batch,
        )

    def _level_ahead(self, periods: int) -> Array:
        return self.level if self.season is None else self.season.rates_ahead(periods)

    def _index_ahead(self, periods: int) -> Array:
        weekdays = self._evidence.ahead(self._weekday, periods)
        return self._indices[np.arange(len(weekdays)), weekdays]

    def _factors_ahead(self, periods: int) -> Array:
        """0 where the planner's figure takes the place of ours."""
        evidence = self._evidence
        is_ours = np.isnan(evidence.ahead(evidence.stated, periods))
        return evidence.ahead(evidence.factors, periods) * is_ours


def _month_ends(evidence: Evidence, month_end: MonthEnd | None) -> tuple[Array, Array, Array]:
    """Which rows are ordinary, which begin a month's end, and which origins end one seen whole."""
    when, origins = evidence.when, len(evidence.units)
    if month_end is None:
        return np.ones(len(when), bool), np.zeros(len(when), bool), np.zeros(origins, bool)
    spans = evidence.timeline.spans(month_end, int(when[-1]))
    month = np.searchsorted(spans[:, 0], when, side="right") - 1
    first, last = spans[month].T
    is_inside = when <= last
    is_same_month = np.append(False, month[1:] == month[:-1])
    # The origins are the periods from 0 on, and then today if the history does not hold it.
    has_ended = ((when == last) & (first >= 0))[:origins] & evidence.observed
    return ~is_inside, is_inside & ~is_same_month, has_ended


def _weekday_indices(totals: Array, exposures: Array, is_weekday: Array) -> Array:
    """Each weekday's mean over the week's, as (T, weekdays), shrunk to 1 by 1 − 2/F.

    F is that of an analysis of variance of the `totals` by weekday, weighted by their `exposures`.
    """
    days, totals = is_weekday.shape[1], totals * (exposures > 0)
    counts, weights, sums = (
        np.cumsum(is_weekday * values[:, None], axis=0)
        for values in (exposures > 0, exposures, totals)
    )
    means, overall = ratio(sums, weights), ratio(sums.sum(axis=1), weights.sum(axis=1))
    between = (weights * (means - overall[:, None]) ** 2).sum(axis=1)
    within = np.cumsum(ratio(totals**2, exposures)) - (weights * means**2).sum(axis=1)
    one_over_f = ratio((days - 1) * ratio(within, counts.sum(axis=1) - days), between)
    is_testable = (counts.min(axis=1) >= 2) & (between > 0)
    kept = (1 - _LEAST_F * one_over_f).clip(0, 1) * is_testable
    return 1 + kept[:, None] * (ratio(means, means.mean(axis=1, keepdims=True)) - 1)
