"""The two policies whose levels follow the order history: `forecast` and `rolling`."""

from typing import Any, NamedTuple

import numpy as np

from ato_gym.baselines.rule import Setting
from ato_gym.model.protection import protection_interval
from ato_gym.model.system import System
from ato_gym.planning.forecasting.evidence import Evidence
from ato_gym.planning.forecasting.outlook import outlook_of, typical_horizon
from ato_gym.planning.forecasting.running import ratio, trailing
from ato_gym.planning.forecasting.safety import levels_for
from ato_gym.simulation import State
from ato_gym.simulation.order_up_to import order_quantity
from ato_gym.simulation.state import check_fit
from ato_gym.validation import Array, nearest

# The spreadsheet rule looks back eight weeks, and aims at no stock-out in 95% of lead times.
_ROLLING_DAYS, _SPREADSHEET_FACTOR = 56, 1.645
# A level this little above a whole number, relatively, is that number.
_ROUNDING = 1e-12


class Schedule(NamedTuple):
    """Order-up-to levels for each of T origins, the periods in which a forecast is made.

    | field | shape | holds |
    |---|---|---|
    | `levels` | (T, n) | the order-up-to levels |
    | `usage` | (T, n) | the mean usage that they cover; the rest is safety stock |
    | `lot_sizes` | (T, n) | how far below its level a position must be for an order |
    | `coming` | (H + 1, m) | the mean demand within 0, 1, ..., H periods of the last origin |
    | `sales` | (T, m) | the mean demand within the `span`, a typical horizon, of each origin |
    """

    levels: Array
    usage: Array
    lot_sizes: Array
    coming: Array
    sales: Array = np.zeros((0, 0))
    span: int = 0


class ScheduledLevels:
    """An ordering rule: up to the levels of the origin `first` + time, or else of the last one."""

    def __init__(self, system: System, schedule: Schedule, first: int) -> None:
        self._system, self.schedule, self._first = system, schedule, first

    def __call__(self, state: State) -> Array:
        check_fit(self._system, state)
        levels, lot_sizes = self.schedule.levels, self.schedule.lot_sizes
        origins = np.minimum(self._first + nearest(state.time), len(levels) - 1)
        return order_quantity(levels[origins] - state.position, lot_sizes[origins])


def schedule_of(policy: Any) -> Schedule | None:
    """The schedule of a policy that follows the history, and None for any other."""
    rule = getattr(policy, "ordering", None)
    return rule.schedule if isinstance(rule, ScheduledLevels) else None


def levels_at(policy: Any, system: System, time: int | None) -> Array | None:
    """A policy's order-up-to levels (n,) at this `time`, if it has any.

    Without a time they are a season's average. A policy that follows the history gives its latest.
    """
    if schedule := schedule_of(policy):
        return np.asarray(schedule.levels[-1])
    by_phase = getattr(getattr(policy, "ordering", None), "levels_by_phase", ())
    if time is not None and len(by_phase) > 1:
        return np.asarray(by_phase[system.demand.phase_at(time)])
    levels = getattr(policy, "levels", None)
    return levels if isinstance(levels, np.ndarray) else None


def by_forecast(evidence: Evidence, setting: Setting) -> Schedule:
    """The levels of `forecast`: the usage forecast over the horizon, plus safety stock."""
    horizons = protection_interval(setting.system).horizon
    outlook = outlook_of(evidence.without_shutdowns(), setting.system, horizons)
    levels, lot_sizes = levels_for(outlook, setting)
    span = typical_horizon(setting.system, horizons)
    return Schedule(levels, outlook.usage, lot_sizes, outlook.coming, outlook.sales, span)


def by_rolling(evidence: Evidence, setting: Setting) -> Schedule:
    """`mean·L + 1.645·σ·√L` of the last eight weeks' usage, rounded up.

    As a planner would, it adds the wait for the next order day and the usual delay to L.
    """
    system, span = setting.system, round(evidence.timeline.periods_in(_ROLLING_DAYS))
    units = evidence.units[evidence.observed]
    used, periods = units @ system.bom.T, np.minimum(np.arange(1, len(units) + 1), span)[:, None]
    mean = trailing(used, span) / periods
    variance = ratio(trailing(used**2, span) - periods * mean**2, periods - 1).clip(0)
    levels, usage = spreadsheet_levels(system, mean, variance)
    horizons, rates = protection_interval(system).horizon, trailing(units, span) / periods
    coming, typical = (
        np.outer(np.arange(horizons.max() + 1), rates[-1]),
        typical_horizon(system, horizons),
    )
    return Schedule(levels, usage, np.ones_like(levels), coming, typical * rates, typical)


def spreadsheet_levels(system: System, mean: Array, variance: Array) -> tuple[Array, Array]:
    """The rule's levels and the usage that they cover, from one period's `mean` and `variance`."""
    covered = protection_interval(system).mean + (system.order_every - 1) / 2
    levels = mean * covered + _SPREADSHEET_FACTOR * np.sqrt(variance * covered)
    return np.ceil(levels * (1 - _ROUNDING)).astype(np.int64), mean * covered
