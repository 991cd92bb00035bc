"""What a forecast has to go on: past sales, and what the planner knows ahead."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ato_gym.files.inputs import LoadedInputs
from ato_gym.importers.statements import Statement
from ato_gym.model.timeline import Timeline
from ato_gym.planning.forecasting.shutdowns import shut_periods
from ato_gym.validation import Array

# Sales for which the planner has stated units count this little, so that a promotion leaves no
# trace, while a new product still has a level once its stated periods end.
_WEIGHT_IF_STATED = 1e-3


class Evidence(NamedTuple):
    """For T origins, and the H periods that follow the last. A column may stand for all products.

    | field | shape | holds |
    |---|---|---|
    | `when` | (T + H,) | each row's period; it jumps where today is after the history's end |
    | `units`, `orders` | (T, m) | what was sold, and in how many orders |
    | `observed` | (T,) | false for a today that the history does not hold, or in a shutdown |
    | `factors` | (T + H, m) | what a season or the planner multiplies demand by |
    | `stated` | (T + H, m) | the mean demand that takes the forecast's place, or NaN |
    | `extra` | (T + H, m) | mean demand on top of the forecast |
    """

    timeline: Timeline
    when: Array
    units: Array
    orders: Array
    observed: Array
    factors: Array
    stated: Array
    extra: Array

    @property
    def weights(self) -> Array:
        """How much the sales of each period and product count in estimates, as (T, m)."""
        is_stated = ~np.isnan(self.stated) | (self.extra > 0)
        return self.observed[:, None] * np.where(is_stated[: len(self.units)], _WEIGHT_IF_STATED, 1)

    def ahead(self, rows: Array, periods: int) -> Array:
        """Of `rows` (T + H, ...), the one that lies so many `periods` after each origin."""
        return rows[periods : periods + len(self.units)]

    def without_shutdowns(self) -> "Evidence":
        """The same, where the periods in which the works were shut count as not observed."""
        is_shut = shut_periods(self.units.sum(axis=1), self.timeline)
        return self._replace(observed=self.observed & ~is_shut)

    def in_total(self, values: Array) -> "Evidence":
        """The evidence for total sales as one product, with each unit weighted by `values` (m,)."""
        nothing = np.zeros((len(self.when), 1))
        return self._replace(
            units=(self.units @ values)[:, None],
            orders=self.orders.sum(axis=1, keepdims=True),
            factors=self.factors.mean(axis=1, keepdims=True),
            stated=nothing + np.nan,
            extra=nothing,
        )


def evidence_of(
    files: LoadedInputs,
    statements: Sequence[Statement],
    timeline: Timeline,
    today: int,
    horizon: int,
) -> Evidence:
    """With an origin for each period of the history up to `today`, and for `today` itself."""
    system, history = files.system, files.history
    if history is None:
        units = orders = np.zeros((0, len(system.products)))
    else:
        units, orders = (sales[: today + 1] for sales in (history.series(), history.counts()))
    known = len(units)
    when = np.union1d(np.arange(known), today + np.arange(horizon + 1))
    origins = len(when) - horizon
    units, orders = (
        np.pad(sales * 1.0, ((0, origins - known), (0, 0))) for sales in (units, orders)
    )

    phases = when if files.months is None else files.months.phases_of(timeline.days_of(when))
    means = system.demand.means[system.demand.phase_at(phases)]
    factors = np.divide(means, system.demand.mean, out=np.ones(means.shape), where=system.sells)
    # A product that has a mean demand and no history is taken at the planner's word.
    is_new = system.sells & (history is None or ~history.series().any(axis=0))
    stated, extra = np.where(is_new, means, np.nan), np.zeros(means.shape)
    for statement in sorted(statements, key=lambda each: each.kind == "factor"):
        first, last = timeline.period_of(np.array([statement.first, statement.last], "M8[D]"))
        cells = (first <= when) & (when <= last), statement.products
        each_period = statement.value / (last - first + 1)
        if statement.kind == "factor":
            factors[cells] *= statement.value
            stated[cells] *= statement.value
        elif statement.kind == "extra":
            extra[cells] += each_period
        else:
            stated[cells] = each_period if statement.kind == "quantity" else statement.value
    observed = np.arange(origins) < known
    return Evidence(timeline, when, units, orders, observed, factors, stated, extra)
