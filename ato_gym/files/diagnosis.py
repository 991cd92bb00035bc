"""How well a fitted demand law describes the history that it came from."""

from typing import NamedTuple

import numpy as np
from scipy import stats

from ato_gym.files.history import History
from ato_gym.system import System
from ato_gym.validation import Array

_LEVEL = 0.002
_TESTED = 20


class Moments(NamedTuple):
    """Of one period's demand, for some products."""

    mean: Array
    variance: Array
    correlation: Array

    @classmethod
    def of(cls, mean: Array, covariance: Array) -> "Moments":
        variance = np.diag(covariance)
        return cls(
            mean, variance, covariance / np.sqrt(np.maximum(np.outer(variance, variance), 1e-300))
        )


def compare_moments(system: System, history: History) -> tuple[Array, Moments, Moments]:
    """The best-selling products, with their moments in the history and in the model."""
    top = np.sort(np.argsort(-system.demand.mean, kind="stable")[:_TESTED])
    series, picks = history.series()[:, top], np.arange(len(system.products)) == top[:, None]
    seen = Moments.of(series.mean(axis=0), np.atleast_2d(np.cov(series.T)))
    covariance = system.demand._baskets.times_covariance(picks * 1.0)[:, top]
    return top, seen, Moments.of(system.demand.mean[top], covariance)


def patterns(system: System, history: History, period: str) -> list[str]:
    """What the history shows and a law with independent, identical periods cannot."""
    series = history.series()
    top = np.argsort(-system.demand.mean, kind="stable")[: _TESTED * (series.shape[1] > 1)]
    named = {"total demand": series.sum(axis=1)} | {system.products[i]: series[:, i] for i in top}
    week = {"day": 7, "workday": 5, "week": 1}[period]
    found: dict[str, list[str]] = {}
    for name, values in named.items():
        level = _LEVEL if name == "total demand" else _LEVEL / len(top)
        for pattern, detail in _patterns(values, week, level).items():
            found.setdefault(pattern, []).append(f"{name} ({detail})")
    return [
        f"the history shows {pattern} that the model cannot see, in {', '.join(names[:4])}"
        + (f" and {len(names) - 4} more" if names[4:] else "")
        for pattern, names in found.items()
    ]


def _patterns(values: Array, week: int, level: float) -> dict[str, str]:
    weeks = values[: len(values) // week * week].reshape(-1, week)
    totals, found = weeks.sum(axis=1), dict[str, str]()
    if len(weeks) < 6 or np.ptp(values) == 0:
        return found
    time, mean = np.arange(len(totals)), totals.mean() or 1
    line = stats.linregress(time, totals)
    change = line.slope * len(totals) / mean
    if line.pvalue < level and abs(change) > 0.15:
        found["a trend"] = f"{change:+.0%} in all"
    months = (totals - line.slope * (time - time.mean()))[: len(totals) // 4 * 4].reshape(-1, 4)
    for pattern, groups, unit in (
        ("a season", months, "month"),
        ("a weekly season", weeks.T, "weekday"),
    ):
        means = groups.mean(axis=1) / (groups.mean() or 1)
        if len(groups) > 3 and np.ptp(means) > 0.3 and _differ(groups) < level:
            found[pattern] = f"{max(means.min(), 0):.0%} to {means.max():.0%} by {unit}"
    return found


def _differ(groups: Array) -> float:
    """The p-value of equal means in the rows, by analysis of variance."""
    count, size = groups.shape
    within = max(groups.var(axis=1, ddof=1).mean(), 1e-12)
    return float(
        stats.f.sf(size * groups.mean(axis=1).var(ddof=1) / within, count - 1, count * (size - 1))
    )
