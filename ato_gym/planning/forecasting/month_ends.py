"""Which days around a month's end, if any, bring a batch of orders."""

import numpy as np

from ato_gym.model.timeline import MonthEnd
from ato_gym.planning.forecasting.evidence import Evidence
from ato_gym.planning.forecasting.running import lagged, trailing
from ato_gym.planning.forecasting.sales import SalesModel
from ato_gym.validation import Array

# None; the last day; the last three and the first; the last five; the first; the first four.
CANDIDATES = (
    None,
    MonthEnd(0, 0),
    MonthEnd(-2, 1),
    MonthEnd(-4, 0),
    MonthEnd(1, 1),
    MonthEnd(1, 4),
)
# A month end is believed once its squared errors are below this share of those without one.
_CLEARLY_BETTER = 0.8
# Forecasts are judged once they can have seen a batch.
_MONTH_DAYS = 31


def chosen_month_ends(evidence: Evidence, values: Array, horizon: int) -> Array:
    """At each origin, the index of the candidate that has so far best forecast total sales.

    Products count by their `values`, and errors are those over the `horizon`.
    """
    total = evidence.in_total(values)
    is_judged = total.observed & (
        np.arange(len(total.units)) >= horizon + total.timeline.periods_in(_MONTH_DAYS)
    )
    squares = []
    for month_end in CANDIDATES:
        model = SalesModel(total, month_end, np.ones(1), horizon)
        forecasts = np.sum([model.ahead(k) for k in range(1, horizon + 1)], axis=(0, 1))
        errors = (trailing(total.units, horizon) - lagged(forecasts, horizon))[:, 0]
        squares.append(np.cumsum(is_judged * errors**2) * (1 if month_end else _CLEARLY_BETTER))
    return np.argmin(squares, axis=0)
