"""How well a fitted demand law describes the history that it came from.

The law has independent, identical periods. So we look for what it cannot have: a trend, by
regression of weekly totals on time, and differences between months or between weekdays, by analysis
of variance. A pattern is named only if it is both significant and large enough to matter.
"""

import warnings
from typing import NamedTuple

import numpy as np
from scipy import stats

from ato_gym.demand.history import History
from ato_gym.system import System
from ato_gym.validation import Array

# Fewer periods give no variance worth comparing.
SHORTEST_HISTORY = 3
# The best-selling products that are looked at, and how many of them a note names.
_TESTED, _NAMED, _NAMED_FOR_VARIANCE = 20, 4, 6
# The chance of a false alarm for each pattern: in the total, and in all products together.
_SIGNIFICANCE = 0.002
# What matters, as shares of the mean: a trend's whole change, and the range of a season's means.
_LEAST_TREND, _LEAST_SEASON = 0.15, 0.3
# The history's variance over the model's, from which levels may be too low.
_LEAST_EXCESS_VARIANCE = 1.5
_LEAST_WEEKS, _LEAST_GROUPS, _WEEKS_A_MONTH = 6, 4, 4
_PERIODS_A_WEEK = {"day": 7, "workday": 5, "week": 1}


class Moments(NamedTuple):
    """Of one period's demand, for some products."""

    mean: Array
    variance: Array
    correlation: Array

    @classmethod
    def of(cls, mean: Array, covariance: Array) -> "Moments":
        variance = np.diag(covariance)
        scale = np.sqrt(np.outer(variance, variance))
        return cls(mean, variance, covariance / np.where(scale > 0, scale, np.inf))


class Fit(NamedTuple):
    """The best-selling `products`, with their moments in the history and in the model."""

    products: list[str]
    history: Moments
    model: Moments


def compare_moments(system: System, history: History) -> Fit:
    top = np.sort(_best_sellers(system))
    series, selectors = history.series()[:, top], np.arange(len(system.products)) == top[:, None]
    covariance = system.demand.baskets.times_covariance(selectors.astype(float))[:, top]
    return Fit(
        [system.products[i] for i in top],
        Moments.of(series.mean(axis=0), np.atleast_2d(np.cov(series.T))),
        Moments.of(system.demand.mean[top], covariance),
    )


def excess_variance(fit: Fit) -> list[str]:
    """A note, if the history varies more than the model."""
    wider = np.flatnonzero(fit.history.variance > _LEAST_EXCESS_VARIANCE * fit.model.variance)
    if not len(wider):
        return []
    names = ", ".join(fit.products[k] for k in wider[:_NAMED_FOR_VARIANCE])
    return [
        f"the history varies far more than the model for {names}, so levels may be too low; "
        "run a backtest"
    ]


def patterns(system: System, history: History, period: str) -> list[str]:
    """A note for each kind of pattern, with the products that show it."""
    series = history.series()
    tested = [("total demand", series.sum(axis=1), _SIGNIFICANCE)]
    if len(system.products) > 1:
        top = _best_sellers(system)
        tested += [(system.products[i], series[:, i], _SIGNIFICANCE / len(top)) for i in top]
    shown_by: dict[str, list[str]] = {}
    for name, demand, significance in tested:
        for pattern, detail in _patterns(demand, _PERIODS_A_WEEK[period], significance).items():
            shown_by.setdefault(pattern, []).append(f"{name} ({detail})")
    return [
        f"the history shows {pattern} that the model cannot see, in {', '.join(names[:_NAMED])}"
        + (f" and {len(names) - _NAMED} more" if names[_NAMED:] else "")
        for pattern, names in shown_by.items()
    ]


def _best_sellers(system: System) -> Array:
    return np.argsort(-system.demand.mean, kind="stable")[:_TESTED]


def _patterns(demand: Array, periods_a_week: int, significance: float) -> dict[str, str]:
    weeks, details = _in_rows(demand, periods_a_week), dict[str, str]()
    if len(weeks) < _LEAST_WEEKS or np.ptp(demand) == 0:
        return details
    totals, time = weeks.sum(axis=1), np.arange(len(weeks))
    line = stats.linregress(time, totals)
    change = line.slope * len(totals) / (totals.mean() or 1)
    if line.pvalue < significance and abs(change) > _LEAST_TREND:
        details["a trend"] = f"{change:+.0%} in all"
    months = _in_rows(totals - line.slope * (time - time.mean()), _WEEKS_A_MONTH)
    for pattern, groups, unit in (
        ("a season", months, "month"),
        ("a weekly season", weeks.T, "weekday"),
    ):
        means = groups.mean(axis=1) / (groups.mean() or 1)
        matters = len(groups) >= _LEAST_GROUPS and np.ptp(means) > _LEAST_SEASON
        if matters and _chance_of_equal_means(groups) < significance:
            details[pattern] = f"{max(means.min(), 0):.0%} to {means.max():.0%} by {unit}"
    return details


def _in_rows(values: Array, width: int) -> Array:
    """What does not fill a last row is left out."""
    return values[: len(values) // width * width].reshape(-1, width)


def _chance_of_equal_means(groups: Array) -> float:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # for groups that are each constant, the answer is 0
        return float(stats.f_oneway(*groups).pvalue)
