"""How well a fitted demand law describes the history that it came from.

The law has independent, identical periods. So we look for what it cannot have: a trend, by
regression of weekly totals on time, and differences between months or between weekdays, by analysis
of variance. In a history of over a year, a trend is what each week has gained on the same week a
year before, so that no season can pass for one. A pattern is named only if it is both significant
and large enough to matter. Launches, shutdowns and batches at a month's end are found as `forecast`
finds them.
"""

import warnings
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import scipy  # which loads `stats` on first use, and so spares `solve` a third of a second

from ato_gym.files.inputs import LoadedInputs
from ato_gym.messages import counted, listed
from ato_gym.model.demand.order_lines import OrderLines
from ato_gym.model.protection import protection_interval
from ato_gym.model.system import System
from ato_gym.model.timeline import Timeline
from ato_gym.planning.forecasting.evidence import evidence_of
from ato_gym.planning.forecasting.month_ends import CANDIDATES, chosen_month_ends
from ato_gym.planning.forecasting.outlook import typical_horizon
from ato_gym.planning.forecasting.rates import Launches
from ato_gym.planning.forecasting.sales import SalesModel
from ato_gym.planning.forecasting.shutdowns import shut_periods
from ato_gym.validation import Array

# Fewer periods give no variance worth comparing.
SHORTEST_HISTORY = 3
# The best-selling products that are looked at, and how many of them a note names.
_TESTED, _NAMED, _NAMED_FOR_VARIANCE = 20, 4, 20
# The variance of any other product is looked at if it has sold in so many periods.
_ENOUGH_PERIODS = 20
# What matters: a launch after this share of the history, and batches with this share of all units.
_LEAST_DELAY, _LEAST_BATCH = 0.1, 0.1
_REMEDY = (
    "fixed levels, fill rates and gaps hold for steady demand only; use plan --policy forecast, "
    "and see what a backtest gives"
)
# The chance of a false alarm for each pattern: in the total, and in all products together.
_SIGNIFICANCE = 0.002
# What matters, as shares of the mean: a trend's whole change, and the range of a season's means.
_LEAST_TREND, _LEAST_SEASON = 0.15, 0.3
# The history's variance over the model's, from which levels may be too low.
_LEAST_EXCESS_VARIANCE = 1.5
_LEAST_WEEKS, _LEAST_GROUPS, _WEEKS_A_MONTH, _WEEKS_A_YEAR = 6, 4, 4, 52
# A shutdown is named from so many days on. Shorter ones are holidays.
_LEAST_SHUT_DAYS = 5


class Moments(NamedTuple):
    """Of one period's demand, for some products."""

    mean: Array
    variance: Array
    correlation: Array

    @classmethod
    def of(cls, mean: Array, covariance: Array) -> "Moments":
        """From the `mean` (k,) and `covariance` (k, k). Constant demand has a correlation of 0."""
        variance = np.diag(covariance)
        scale = np.sqrt(np.outer(variance, variance))
        return cls(mean, variance, covariance / np.where(scale > 0, scale, np.inf))


class Fit(NamedTuple):
    """The best-selling `products`, with their moments in the history and in the model."""

    products: list[str]
    history: Moments
    model: Moments


def compare_moments(system: System, history: OrderLines) -> Fit:
    """The best sellers' means, variances and correlations, as seen and as the law has them."""
    top = np.sort(_best_sellers(system))
    series, selectors = history.series()[:, top], np.arange(len(system.products)) == top[:, None]
    covariance = system.demand.baskets.times_covariance(selectors.astype(float))[:, top]
    return Fit(
        [system.products[i] for i in top],
        Moments.of(series.mean(axis=0), np.atleast_2d(np.cov(series.T))),
        Moments.of(system.demand.mean[top], covariance),
    )


def doubts(files: LoadedInputs) -> list[str]:
    """Each way in which the history does not fit the model, and then what to do about it."""
    system, history = files.system, files.history
    if history is None or history.length < SHORTEST_HISTORY:
        return []
    try:
        series = history.series()
    except ValueError as error:
        return [f"the model was not checked, since {error}"]
    timeline = Timeline.of(history.first, files.period)
    # A season that the system states is no fault of the model.
    adjusted = series - system.demand.surplus[system.demand.phase_at(np.arange(len(series)))]
    notes = [
        *patterns(system, adjusted, timeline),
        *_launches(system, series, timeline),
        *_shutdowns(series, timeline),
        *_month_end(files, len(series), timeline),
        *_excess_variance(system, series, adjusted),
    ]
    return [*notes, _REMEDY] if notes else []


def patterns(system: System, series: Array, timeline: Timeline) -> list[str]:
    """A note for each kind of pattern, with the products that show it."""
    tested = [("total demand", series.sum(axis=1), _SIGNIFICANCE)]
    if len(system.products) > 1:
        top = _best_sellers(system)
        tested += [(system.products[i], series[:, i], _SIGNIFICANCE / len(top)) for i in top]
    shown_by: dict[str, list[str]] = {}
    for name, demand, significance in tested:
        for pattern, detail in _patterns(demand, timeline.periods_a_week, significance).items():
            shown_by.setdefault(pattern, []).append(f"{name} ({detail})")
    return [
        f"the history shows {pattern} that the model cannot see, in {listed(names, _NAMED)}"
        for pattern, names in shown_by.items()
    ]


def _launches(system: System, series: Array, timeline: Timeline) -> list[str]:
    is_late = Launches.of(series, _SIGNIFICANCE / len(system.products)).is_late[-1]
    first_sales = np.argmax(series > 0, axis=0)
    late = np.flatnonzero(is_late & (first_sales > _LEAST_DELAY * len(series)))
    details = [
        f"{system.products[i]} ({series[first_sales[i] :, i].mean():.3g} a {timeline.period} since "
        f"{timeline.day_of(first_sales[i])}, and {system.demand.mean[i]:.3g} in the model)"
        for i in late.tolist()
    ]
    note = f"the history shows a launch that the model cannot see, in {listed(details, _NAMED)}"
    return [note] if details else []


def _shutdowns(series: Array, timeline: Timeline) -> list[str]:
    totals = series.sum(axis=1)
    is_shut, sold = shut_periods(totals, timeline), np.flatnonzero(totals)
    spans = [
        f"{timeline.day_of(before + 1)} to {timeline.day_of(after - 1)}"
        for before, after in pairwise(sold.tolist())
        if after - before > timeline.periods_in(_LEAST_SHUT_DAYS) and is_shut[before:after].any()
    ]
    note = "the history shows a shutdown that the model takes for days without demand"
    return [f"{note}: {listed(spans, _NAMED)}"] if spans else []


def _month_end(files: LoadedInputs, periods: int, timeline: Timeline) -> list[str]:
    system = files.system
    values = system.holding_costs @ system.bom
    horizon = typical_horizon(system, protection_interval(system).horizon)
    evidence = evidence_of(files, [], timeline, periods - 1, horizon)
    month_end = CANDIDATES[chosen_month_ends(evidence, values, horizon)[-1]]
    if month_end is None:
        return []
    total = evidence.in_total(values)
    model = SalesModel(total, month_end, np.ones(1), horizon)
    share = model.batch_seen[model.has_ended].sum() / total.units.sum()
    note = (
        f"the history shows batches at month end that the model cannot see, {share:.0%} of demand"
    )
    return [note] if share >= _LEAST_BATCH else []


def _excess_variance(system: System, series: Array, adjusted: Array) -> list[str]:
    """`adjusted` is the series less the stated season."""
    is_tested = (series > 0).sum(axis=0) >= _ENOUGH_PERIODS
    is_tested[_best_sellers(system)] = True
    is_wider = adjusted.var(axis=0, ddof=1) > _LEAST_EXCESS_VARIANCE * system.demand.variance
    names = [system.products[i] for i in np.flatnonzero(is_tested & is_wider)]
    if not names:
        return []
    which = f"{counted(len(names), 'product')} ({listed(names, _NAMED_FOR_VARIANCE)})"
    return [f"the history varies far more than the model for {which}, so levels may be too low"]


def _best_sellers(system: System) -> Array:
    return np.argsort(-system.demand.mean, kind="stable")[:_TESTED]


def _patterns(demand: Array, periods_a_week: int, significance: float) -> dict[str, str]:
    weeks, details = _in_rows(demand, periods_a_week), dict[str, str]()
    if len(weeks) < _LEAST_WEEKS or np.ptp(demand) == 0:
        return details
    totals, time = weeks.sum(axis=1), np.arange(len(weeks))
    slope, chance = _trend(totals)
    change = slope * len(totals) / (totals.mean() or 1)
    if chance < significance and abs(change) > _LEAST_TREND:
        details["a trend"] = f"{change:+.0%} in all"
    months = _in_rows(totals - slope * (time - time.mean()), _WEEKS_A_MONTH)
    for pattern, groups, unit in (
        ("a season", months, "month"),
        ("a weekly season", weeks.T, "weekday"),
    ):
        means = groups.mean(axis=1) / (groups.mean() or 1)
        matters = len(groups) >= _LEAST_GROUPS and np.ptp(means) > _LEAST_SEASON
        if matters and _chance_of_equal_means(groups) < significance:
            details[pattern] = f"{max(means.min(), 0):.0%} to {means.max():.0%} by {unit}"
    return details


def _trend(totals: Array) -> tuple[float, float]:
    """The weekly `totals`' gain a week, and the chance of so large a one if there is none."""
    if len(totals) < _WEEKS_A_YEAR + _LEAST_WEEKS:
        line = scipy.stats.linregress(np.arange(len(totals)), totals)
        return line.slope, line.pvalue
    gains = totals[_WEEKS_A_YEAR:] - totals[:-_WEEKS_A_YEAR]
    with warnings.catch_warnings(action="ignore"):  # for gains that are all the same
        return gains.mean() / _WEEKS_A_YEAR, scipy.stats.ttest_1samp(gains, 0).pvalue


def _in_rows(values: Array, width: int) -> Array:
    """What does not fill a last row is left out."""
    return values[: len(values) // width * width].reshape(-1, width)


def _chance_of_equal_means(groups: Array) -> float:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # for groups that are each constant, the answer is 0
        return float(scipy.stats.f_oneway(*groups).pvalue)
