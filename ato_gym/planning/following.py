"""The two policies whose levels follow the order history: `forecast` and `rolling`."""

from typing import NamedTuple

import numpy as np

from ato_gym.baselines.rule import Setting
from ato_gym.model.protection import protection_interval
from ato_gym.model.system import System
from ato_gym.planning.forecasting.evidence import Evidence
from ato_gym.planning.forecasting.outlook import outlook_of
from ato_gym.planning.forecasting.running import ratio, trailing
from ato_gym.planning.forecasting.safety import levels_for
from ato_gym.simulation import State
from ato_gym.simulation.order_up_to import order_quantity
from ato_gym.simulation.state import check_fit
from ato_gym.validation import Array, nearest

# The spreadsheet rule looks back eight weeks, and aims at no stock-out in 95% of lead times.
_ROLLING_DAYS, SPREADSHEET_FACTOR = 56, 1.645
# A level this little above a whole number, relatively, is that number.
_ROUNDING = 1e-12


class Schedule(NamedTuple):
    """By origin and component, the `levels` and the `usage` that they expect to cover.

    An order is placed once the position is `lot_sizes` below the level. `coming` is as an
    `Outlook`'s.
    """

    levels: Array
    usage: Array
    lot_sizes: Array
    coming: Array


class Following:
    """Orders up to a schedule's levels. Time 0 is the origin `first`, and the last levels stay."""

    def __init__(self, system: System, schedule: Schedule, first: int) -> None:
        self._system, self.schedule, self._first = system, schedule, first

    def __call__(self, state: State) -> Array:
        check_fit(self._system, state)
        levels, lot_sizes = self.schedule.levels, self.schedule.lot_sizes
        origins = np.minimum(self._first + nearest(state.time), len(levels) - 1)
        return order_quantity(levels[origins] - state.position, lot_sizes[origins])


def by_forecast(evidence: Evidence, setting: Setting) -> Schedule:
    outlook = outlook_of(evidence, setting.system, protection_interval(setting.system).horizon)
    levels, lot_sizes = levels_for(outlook, setting)
    return Schedule(levels, outlook.usage, lot_sizes, outlook.coming)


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
    coming = np.outer(
        np.arange(protection_interval(system).horizon.max() + 1), units[-span:].mean(axis=0)
    )
    return Schedule(levels, usage, np.ones_like(levels), coming)


def spreadsheet_levels(system: System, mean: Array, variance: Array) -> tuple[Array, Array]:
    """The rule's levels and the usage that they cover, from one period's `mean` and `variance`."""
    covered = protection_interval(system).mean + (system.order_every - 1) / 2
    levels = mean * covered + SPREADSHEET_FACTOR * np.sqrt(variance * covered)
    return np.ceil(levels * (1 - _ROUNDING)).astype(np.int64), mean * covered
