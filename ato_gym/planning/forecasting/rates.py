"""A rate that drifts, such as orders a day or units an order, by exponential smoothing.

With amounts y_s and exposures x_s, and weights w_s that halve every so many days, a model is

    a level     r = Σ w·y / Σ w·x,    or
    a trend     the line through the y/x by least squares, with the weights w·x.

The models are blended by how well each has forecast the next week so far. With N independent errors
whose squares sum to E, a model's log-likelihood is −(N/2)·log E. Its weight goes by its likelihood
on this product and on the average product, since products mostly drift at a like pace.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import softmax

from ato_gym.model.timeline import Timeline
from ato_gym.planning.forecasting.running import discounted, lagged, ratio, trailing
from ato_gym.validation import Array


class _Model(NamedTuple):
    half_life: float
    has_trend: bool = False


# The first is the plain mean, which is right for steady demand.
_MODELS = (
    *(_Model(days) for days in (np.inf, 112, 56, 28, 14, 7)),
    *(_Model(days, has_trend=True) for days in (56, 28)),
)
# Models are judged on their errors over so many days. A day's errors would chase short
# promotions, and a lead time's are too few to tell much. Such errors are forgotten with this
# half-life.
_JUDGED_DAYS, _MEMORY_DAYS = 7, 180
# A product's own log-likelihood counts this much beside the average product's.
_OWN_SHARE = 0.5
# A slope is shrunk as if the sales had been spread over so many more days, with no trend. And it
# moves a level by this factor at most.
_RIDGE_DAYS, _MOST_CHANGE = 14, 2
# Keeps the logarithm finite for a model that has made no error.
_LEAST_ERROR = 1e-12


class Launches(NamedTuple):
    """By origin and product: whether it `has_sold`, and if the time before is to be left out."""

    has_sold: Array
    is_late: Array

    @classmethod
    def of(cls, units: Array, significance: float) -> "Launches":
        """From the `units` (T, m) sold. A launch is late if chance cannot explain the wait for it.

        Suppose that a product was on sale all along, and has sold in k periods. The chance that
        they all lie in the last share q of the history, from the first of them on, is about q^(k −
        1).
        """
        with_sales = np.cumsum(units > 0, axis=0)
        share = np.cumsum(with_sales > 0, axis=0) / np.arange(1, len(units) + 1)[:, None]
        return cls(with_sales > 0, share ** np.maximum(with_sales - 1, 0) < significance)

    def discounted(self, values: Array, half_life: float) -> Array:
        """A discounted sum that begins at each product's launch."""
        since = discounted(values * self.has_sold, half_life)
        return np.where(self.is_late, since, discounted(values, half_life))


class Smoother(NamedTuple):
    """`stakes` (T, m) weigh products in the average one. Rates are for the next `horizon`."""

    timeline: Timeline
    launches: Launches
    stakes: Array
    horizon: int

    def blend(self, amounts: Array, exposures: Array, odds_of_steady: float) -> Array:
        """The rate (T, m) to expect. Before any error, the plain mean has these odds on a rival."""
        span = round(self.timeline.periods_in(_JUDGED_DAYS))
        memory = self.timeline.periods_in(_MEMORY_DAYS)
        # A forecast is judged if it was made after the product's first sale and the first week.
        is_judged = lagged(self.launches.has_sold, span)
        is_judged[: 2 * span] = False
        seen, exposed = trailing(amounts, span), trailing(exposures, span)
        rates, scores = np.empty((2, len(_MODELS), *amounts.shape))
        for k, model in enumerate(_MODELS):
            rates[k], next_week = self.fit(amounts, exposures, model, (self.horizon, span))
            errors = seen - lagged(next_week, span) * exposed
            scores[k] = self.score(errors, is_judged, span, memory)
        scores[0] += np.log(odds_of_steady)
        return np.asarray((softmax(scores, axis=0) * rates).sum(axis=0))

    def score(self, errors: Array, is_judged: Array, span: int, memory: float) -> Array:
        """A model's log-weight (T, m), from its `errors` over the last `span` periods.

        Those that are judged are remembered with the half-life `memory`.
        """
        independent_errors = discounted(is_judged, memory) / span
        squares = discounted(is_judged * errors**2, memory)
        own = -independent_errors / 2 * np.log(squares + _LEAST_ERROR)
        average = ratio((own * self.stakes).sum(axis=1), self.stakes.sum(axis=1))
        return np.asarray(_OWN_SHARE * own + average[:, None])

    def fit(
        self, amounts: Array, exposures: Array, model: _Model, horizons: tuple[int, ...]
    ) -> list[Array]:
        """The model's mean rate over each of these horizons."""
        half_life = self.timeline.periods_in(model.half_life)
        total = self.launches.discounted(exposures, half_life)

        def mean_of(values: Array) -> Array:
            return ratio(self.launches.discounted(values, half_life), total)

        level = mean_of(amounts)
        if not model.has_trend:
            return [level] * len(horizons)
        now = np.arange(len(amounts), dtype=float)[:, None]
        centre = mean_of(exposures * now)
        spread = (
            mean_of(exposures * now**2) - centre**2 + self.timeline.periods_in(_RIDGE_DAYS) ** 2
        )
        slope = (mean_of(amounts * now) - level * centre) / spread
        lines = (level + slope * (now + horizon / 2 - centre) for horizon in horizons)
        return [line.clip(level / _MOST_CHANGE, level * _MOST_CHANGE) for line in lines]
