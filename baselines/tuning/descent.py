"""Stochastic gradient descent on a rule's parameters.

Derivatives differ by orders of magnitude between kits. So each parameter moves by its derivative
over that one's root mean square, as in RMSProp, in a unit of its own. The steps shrink, and the
last ones are averaged.
"""

from typing import NamedTuple

import numpy as np

from ato_gym.baselines.rule import Setting
from ato_gym.baselines.tuning.engine import Engine
from ato_gym.baselines.tuning.grid import TimeGrid, grid_of
from ato_gym.baselines.tuning.partners import stranded_units
from ato_gym.baselines.tuning.restrictions import Restrictions, SamplePath
from ato_gym.evaluation.run import TUNING_SEED
from ato_gym.runtime import effort, progress
from ato_gym.runtime.threads import in_threads
from ato_gym.simulation.coordination import CoordinatedBaseStock, CoordinationParameters
from ato_gym.validation import Array

# The last step is this share of the first.
_LAST_STEP = 0.1
# The unit of a slope, as a share of the units that a shortage strands.
_SLOPE_UNIT = 0.3
# The weight of the past in a derivative's mean square.
_MEMORY = 0.98
# The result is the mean over this last share of the updates, which evens out their noise.
_AVERAGED_SHARE = 1 / 3
_FEWEST_UPDATES = 10
# A gradient is the mean over this many plays, which may run side by side, of so many copies.
_PLAYS, _COPIES = 2, 16
# Serving starts once every kit has been delivered. This many steps later, costs are counted.
_SETTLING_STEPS = 10


class Schedule(NamedTuple):
    """One kind of descent.

    | field | meaning |
    |---|---|
    | `task` | what a progress bar calls it |
    | `budget` | its effort, which the setting's `effort` multiplies |
    | `first_step` | in each parameter's own unit |
    | `stream` | tells its demand from that of other descents under the same seed |
    """

    task: str
    budget: float
    first_step: float
    stream: int


class Descended(NamedTuple):
    """A tuned `rule`, and by how much each regime `shifts` its levels: (regimes, kits).

    In a phase, each shift counts by the chance of its regime. Without regimes there are no rows.
    """

    rule: CoordinatedBaseStock
    shifts: Array


def descend(
    setting: Setting,
    start: CoordinatedBaseStock,
    schedule: Schedule,
    restrictions: Restrictions | None,
) -> Descended:
    """The rule `start`, with its parameters tuned on the engine. Its partners stay."""
    grid = grid_of(setting.system, setting.review)
    rng = np.random.default_rng([TUNING_SEED, setting.seed, schedule.stream])
    kits, beyond_leads = grid.kits, restrictions.longest_waits if restrictions else 0
    longest = int((grid.leads + beyond_leads).max())
    first_counted = longest + _SETTLING_STEPS
    per_step = effort.engine_step(
        len(kits), len(grid.backlog_costs), len(grid.lines), start.partners.size
    )
    updates, counted = effort.descent(schedule.budget, per_step * _PLAYS * _COPIES, first_counted)
    updates, steps = max(_FEWEST_UPDATES, round(setting.effort * updates)), first_counted + counted
    engines = [Engine(grid, steps, _COPIES, longest, first_counted) for _ in range(_PLAYS)]
    demand, streams = setting.system.demand, rng.spawn(_PLAYS)
    # The values are the rule's parameters, and then the shifts.
    beliefs = demand.beliefs[:, : len(demand.chain) * demand.has_regimes * bool(restrictions)]
    no_shifts, units_of_rule = (
        np.zeros((beliefs.shape[1], len(kits))),
        _units(grid, start, restrictions),
    )
    units = np.append(_flat(units_of_rule), no_shifts + units_of_rule.safety)
    values = np.append(_flat(start.parameters), no_shifts)
    lowest = np.append(_flat(_lowest(start.parameters)), no_shifts - np.inf)
    gradients = np.empty((_PLAYS, len(units)))

    def unpacked(values: Array) -> Descended:
        of_rule, shifts = np.split(values, [len(values) - no_shifts.size])
        return Descended(_with_values(start, of_rule), shifts.reshape(no_shifts.shape))

    def draw(stream: np.random.Generator, shifts: Array) -> tuple[Array, SamplePath | None]:
        if restrictions is None:
            return grid.draw(stream, steps, _COPIES), None
        demand, path = restrictions.draw(stream, steps, _COPIES, start.partners)
        return demand, path._replace(offsets=path.offsets + shifts.T @ beliefs.T)

    def play(first: int, last: int) -> None:
        rule, shifts = unpacked(values)
        for k in range(first, last):
            gradient = engines[k].play(rule, *draw(streams[k], shifts))[1]
            by_shift = (engines[k].by_offset @ beliefs).T if shifts.size else no_shifts
            gradients[k] = np.append(_flat(gradient), by_shift)

    squares, weight, latest = np.zeros(len(values)), 0.0, []
    for update, size in enumerate(schedule.first_step * np.geomspace(1, _LAST_STEP, updates)):
        progress.report(schedule.task, update / updates)
        in_threads(play, _PLAYS, int(per_step) * steps)
        gradient = gradients.mean(axis=0)
        squares, weight = _MEMORY * squares + gradient**2, _MEMORY * weight + 1
        direction = gradient / np.sqrt(np.where(squares > 0, squares, 1) / weight)
        values = np.maximum(values - size * units * direction, lowest)
        if update >= (1 - _AVERAGED_SHARE) * updates:
            latest.append(values)
    return unpacked(np.mean(latest, axis=0))


def _units(
    grid: TimeGrid, rule: CoordinatedBaseStock, restrictions: Restrictions | None
) -> CoordinationParameters:
    """Stocks are measured in σ√L, or in units if that is less. Slopes go by what is stranded."""
    kits = grid.kits
    spread = np.maximum(kits.window_sd, 1.0)
    if restrictions is not None:  # the wait for an order and the lots spread a stock about evenly
        evenly = np.maximum(restrictions.longest_waits * kits.mean[kits.row], restrictions.lots - 1)
        spread = np.hypot(spread, evenly / np.sqrt(12))
    stranded = np.take_along_axis(stranded_units(kits), rule.partners, axis=1)
    return CoordinationParameters(spread, _SLOPE_UNIT * stranded, spread[rule.partners])


def _lowest(like: CoordinationParameters) -> CoordinationParameters:
    """The least values of parameters of this shape. Only a slope has one: it is not negative."""
    safety, slopes, knees = (np.full(part.shape, -np.inf) for part in like)
    return CoordinationParameters(safety, np.zeros(slopes.shape), knees)


def _flat(parameters: CoordinationParameters) -> Array:
    return np.concatenate([part.ravel() for part in parameters])


def _with_values(rule: CoordinatedBaseStock, values: Array) -> CoordinatedBaseStock:
    kits, shape = len(rule.partners), rule.partners.shape
    slopes, knees = values[kits:].reshape(2, *shape)
    return rule._replace(parameters=CoordinationParameters(values[:kits], slopes, knees))
