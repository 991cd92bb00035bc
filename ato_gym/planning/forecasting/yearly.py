"""A yearly season, where the history bears one out.

With ω = 2π / year, a product's rate of sales in period s is a *curve*

    r(s) = c₀ + Σ_k (a_k·cos kωs + b_k·sin kωs),   k = 1, ..., K.

Its shape is fitted by least squares to all the past, beside a straight line that takes up any
growth, and is refitted every four weeks. It is then scaled to the sales of the last months. A slow
mover's own shape is mostly noise, so the shape of all products together is a candidate too.
K is 3 for a smooth season, and each shape is also tried with a K that can follow a peak of a month.

The level of `rates` is the curve that has only c₀. The candidates are blended with it as the models
are there: by the likelihood of the errors that they have made, on sales that they had not seen.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.special import softmax

from ato_gym.planning.forecasting.rates import Smoother
from ato_gym.planning.forecasting.running import discounted, lagged, ratio, trailing
from ato_gym.validation import Array

_YEAR_DAYS, _REFIT_DAYS = 365.25, 28
_HARMONICS = (3, 8)
# A shape is scaled to past sales whose weights halve in so many days. The shorter follows growth.
_SCALE_DAYS = (90, 28)
# Curves are judged on their errors over the horizon, or over this many days if that is longer,
# since a level keeps up with a season from one week to the next. Those errors have this half-life.
_LEAST_JUDGED_DAYS, _MEMORY_DAYS = 28, 730
# The prior odds of no season against each candidate.
_ODDS_OF_NONE = 50
# Keeps the least squares solvable for a product that has hardly been on sale.
_RIDGE = 1e-6


class Season(NamedTuple):
    """`curves` (T, 2K + 1, m) are each origin's coefficients of the `waves` (T + H, 2K + 1).

    `trust` (T, m) is the weight that the seasonal candidates have in the blend.
    """

    curves: Array
    waves: Array
    trust: Array

    def rates_ahead(self, periods: int) -> Array:
        """The rates (T, m) in the period that lies so many after each origin."""
        waves = self.waves[periods : periods + len(self.curves)]
        return np.einsum("tk,tkm->tm", waves, self.curves).clip(0)


def yearly_season(
    units: Array, exposures: Array, level: Array, when: Array, smoother: Smoother
) -> Season | None:
    """From the `units` sold, their `exposures` and the `level` without a season, each (T, m).

    `when` (T + H,) are the periods. There is no season in a history of less than a year.
    """
    timeline, origins = smoother.timeline, len(units)
    year = timeline.periods_in(_YEAR_DAYS)
    if origins <= year:
        return None
    angles = np.outer(2 * np.pi * when / year, np.arange(1, max(_HARMONICS) + 1))
    waves = np.column_stack(
        [np.ones(len(when)), *np.dstack([np.cos(angles), np.sin(angles)]).reshape(len(when), -1).T]
    )
    exposures = exposures * smoother.launches.has_sold
    exposed = waves[:origins, :, None] * exposures[:, None]
    shapes = []
    for harmonics in _HARMONICS:
        own = _shapes(units, exposures, waves[:origins, : 2 * harmonics + 1], smoother)
        shapes += [own, _common_shape(own, smoother.stakes)]

    def candidates() -> Iterator[Array]:
        """Made anew for each pass, since together they would take much memory."""
        yield level[:, None]
        for days in _SCALE_DAYS:
            half_life = timeline.periods_in(days)
            sold, offered = discounted(units, half_life), discounted(exposed, half_life)
            for shape in shapes:
                expected = _dot(shape, offered)
                curve = shape * ratio(sold, expected)[:, None]
                curve[:, 0] += level * (expected <= 0)
                yield curve

    span = max(smoother.horizon, round(timeline.periods_in(_LEAST_JUDGED_DAYS)))
    memory = timeline.periods_in(_MEMORY_DAYS)
    is_judged = lagged((shapes[-1][:, 0] > 0) & smoother.launches.has_sold, span)
    seen, offered = trailing(units, span), trailing(exposed, span)
    errors = (seen - _dot(lagged(curve, span), offered).clip(0) for curve in candidates())
    scores = np.array([smoother.score(each, is_judged, span, memory) for each in errors])
    scores[0] += np.log(_ODDS_OF_NONE)
    weights = softmax(scores, axis=0)
    weights[1:] *= is_judged
    weights[0] = 1 - weights[1:].sum(axis=0)
    curves = np.zeros(exposed.shape)
    for share, curve in zip(weights, candidates(), strict=True):
        curves[:, : curve.shape[1]] += share[:, None] * curve
    return Season(curves, waves, 1 - weights[0])


def _dot(curves: Array, terms: Array) -> Array:
    """Σ over the coefficients that the `curves` have, as (T, m)."""
    return np.asarray(np.einsum("tk...,tk...->t...", curves, terms[:, : curves.shape[1]]))


def _shapes(units: Array, exposures: Array, waves: Array, smoother: Smoother) -> Array:
    """Each product's curve with c₀ = 1, as (T, 2K + 1, m); 0 in its first year of sales."""
    timeline, (origins, products) = smoother.timeline, units.shape
    year, step = timeline.periods_in(_YEAR_DAYS), round(timeline.periods_in(_REFIT_DAYS))
    terms = np.column_stack([waves, np.arange(origins) / year])
    ages = np.cumsum(smoother.launches.has_sold, axis=0)
    shapes = np.zeros((origins, waves.shape[1], products))
    # The normal equations, Σ x·φ·φᵀ·β = Σ y·φ, gain the periods up to each refit.
    left = np.tile(_RIDGE * np.eye(terms.shape[1]), (products, 1, 1))
    right = np.zeros((products, terms.shape[1]))
    for end in range(step, origins + 1, step):
        new = slice(end - step, end)
        left += np.einsum("tm,tj,tk->mjk", exposures[new], terms[new], terms[new], optimize=True)
        right += units[new].T @ terms[new]
        fitted = np.linalg.solve(left, right[:, :, None])[:, :, 0]
        # The waves are relative to the straight line, at the middle of the periods that they fit.
        mean = fitted[:, :1] + fitted[:, -1:] * ratio(left[:, 0, -1:], left[:, 0, :1])
        shape = np.column_stack([mean > 0, ratio(fitted[:, 1:-1], mean)])
        shapes[end - 1 : end - 1 + step] = shape.T * (ages[end - 1] >= year - 2)
    return shapes


def _common_shape(shapes: Array, stakes: Array) -> Array:
    """The products' mean shape (T, 2K + 1, 1), weighted by the value that each has sold."""
    total = np.einsum("tkm,tm->tk", shapes, stakes**2)
    return ratio(total, total[:, :1])[:, :, None]
