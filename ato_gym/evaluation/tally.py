"""One run of a policy, summed up for each copy."""

from bisect import bisect_left, bisect_right
from typing import Any, NamedTuple

import numpy as np

from ato_gym.evaluation.controls import Controls
from ato_gym.evaluation.run import SPANS, Run
from ato_gym.evaluation.staggering import Cycle, MeanPath, draw_stagger
from ato_gym.lp.targets import backlog_solver_of
from ato_gym.model.lots import may_strand_odd_units
from ato_gym.model.system import System
from ato_gym.runtime import progress
from ato_gym.runtime.compiling import inline_kernel, lean_kernel
from ato_gym.simulation import Simulator
from ato_gym.simulation.decisions import ORDER_RATE
from ato_gym.simulation.opening import Opening
from ato_gym.simulation.playing import Driver, start
from ato_gym.validation import Array

_STEPS_PER_REPORT = 64
# Means that differ by less than this share count as equal.
_ROUNDING = 1e-12


class Tally(NamedTuple):
    """Means per period, with copies along the last axis.

    | field | shape | holds |
    |---|---|---|
    | `costs` | (parts, spans, copies) | those of `COST_NAMES` that the simulator has |
    | `perfect_cost` | (spans, copies) | the cost under perfect allocation: φ(Q) − h·Q + orders |
    | `position` | (spans, n, copies) | the inventory position after ordering |
    | `backlog` | (spans, m, copies) | what still waits after serving |
    | `demand`, `late` | (m, copies) | units demanded, and those not served at the first chance |
    | `controls` | (controls, copies) | control variates, each with the mean 0; there may be none |

    `cycles` are what the copies did in step. `doubts` are the driver's. `started_empty` is the mask
    of the run's `Opening`.
    """

    costs: Array
    perfect_cost: Array
    position: Array
    backlog: Array
    demand: Array
    late: Array
    controls: Array
    cycles: list[Cycle]
    doubts: tuple[str, ...] = ()
    started_empty: Array | None = None


def tally_of(
    system: System, policy: Any, run: Run, *, with_controls: bool, demand: Any = None
) -> Tally:
    """Play `policy` on this run. `demand` is a history to replay.

    A long-run cost must not hold starting stock that is stranded. Where lots would strand it, the
    run starts without. Where the policy turns out to, it is played again without.
    """
    lead_in, delays = draw_stagger(system, run)

    def play(empty: Array | None) -> Tally:
        opening = Opening(lead_in, empty)
        simulator, driver = start(
            system, policy, run.review, run.copies, run.seed, demand=demand, opening=opening
        )
        tally = simulate(simulator, driver, run, with_controls, delays)
        return tally._replace(doubts=driver.doubts, started_empty=empty)

    if not (system.features and run.warmup > 0 and demand is None):
        return play(None)
    odd = may_strand_odd_units(system)
    tally = play(odd)
    return play(odd | (system.waiting_usage == 0)) if _gave_up_on_a_part(system, tally) else tally


def _gave_up_on_a_part(system: System, tally: Tally) -> bool:
    """Whether some component is only for products of which every customer was lost."""
    is_served = (tally.demand - tally.late > _ROUNDING * tally.demand).any(axis=1)
    has_a_use = system.bom @ (system.sells & (is_served | ~system.loses)) > 0
    return not has_a_use[system.components_in_use].all()


def simulate(
    simulator: Simulator,
    driver: Driver,
    run: Run,
    with_controls: bool,
    delays: Array | None = None,
) -> Tally:
    """Each copy counts `run.periods` after its warm-up, which is put off by its `delays`."""
    sums, path, steps = _Sums(simulator, run), MeanPath(simulator, run), 0
    controls = Controls(simulator, run, wanted=with_controls)
    first, last = float(run.warmup), float(run.warmup + run.periods)
    is_periodic = run.review == "periodic"
    counts_together = is_periodic and not run.stagger
    # Times are by copy, or one for all. `before` and `after` are on the clocks of the warm-ups.
    time: Array = np.zeros(1 if is_periodic else run.copies)
    put_off: Array = np.zeros(1) if delays is None else delays
    before = time - put_off
    earliest, latest = float(before.min()), float(before.max())
    now = earliest
    while now < last:
        if steps % _STEPS_PER_REPORT == 0:
            progress.report("simulating", (now - earliest) / (last - earliest))
        driver.act(simulator)
        counts = latest + steps >= first or not is_periodic
        if counts:
            sums.note_before_step()
        controls.note_before_step()
        simulator.step()
        steps, next_time = steps + 1, time + 1 if is_periodic else simulator.time
        after = next_time - put_off if run.stagger else next_time
        path.add_step(time, next_time)
        controls.add_step(before, after)
        if counts and counts_together:
            sums.add_period(now)
        elif counts:
            sums.add_steps(before, after)
        now, before, time = now + 1 if is_periodic else after.min(), after, next_time
    return sums.tally(controls.by_copy(), path.cycles())


class _Sums:
    """Integrals over the counted time, for each span and copy."""

    def __init__(self, simulator: Simulator, run: Run) -> None:
        (n, m), copies = simulator.system.bom.shape, run.copies
        self._simulator, self._run, self._targets = (
            simulator,
            run,
            backlog_solver_of(simulator.system),
        )
        self._edge_array = np.linspace(run.warmup, run.warmup + run.periods, SPANS + 1)
        self._edges = self._edge_array.tolist()
        self._costs = np.zeros((SPANS, len(simulator.rates) + 1, copies))
        self._units = np.zeros((SPANS, m + n + m, copies))
        self._by_span = list(zip(self._costs, self._units, strict=True))
        self._demand, self._late = np.zeros((2, m, copies))
        self._arrived, self._perfect = np.empty((m, copies), np.int64), np.empty(copies)
        self._ones = np.ones(copies)
        self._watched = simulator.backlog, simulator.position, simulator.demand

    def note_before_step(self) -> None:
        """The step will overwrite the demand that it serves and the balance that it lasts at."""
        simulator = self._simulator
        self._arrived[:] = simulator.demand
        shortage = self._targets.shortage_costs(simulator.balance)
        _perfect_cost(shortage, simulator.system.holding_costs, simulator.balance, self._perfect)

    def add_period(self, start: float) -> None:
        """The period from `start` on, of all copies. It lies within the counted time."""
        edges, rates, end = self._edges, self._simulator.rates, start + 1
        for span in range(bisect_right(edges, start) - 1, bisect_left(edges, end)):
            overlap = min(end, edges[span + 1]) - max(start, edges[span])
            time = self._ones if overlap == 1 else overlap * self._ones
            _integrate(time, rates, self._perfect, self._watched, *self._by_span[span])
        self._count(self._ones)

    def add_steps(self, before: Array, after: Array) -> None:
        """Each copy's step, between its own times."""
        rates, sums = (self._simulator.rates, self._perfect), (self._costs, self._units)
        _integrate_by_copy((before, after), self._edge_array, rates, self._watched, sums)
        self._count(((before >= self._edges[0]) & (before < self._edges[-1])).astype(float))

    def tally(self, controls: Array, cycles: list[Cycle]) -> Tally:
        """The integrals as means per period."""
        (n, m), periods = self._simulator.system.bom.shape, self._run.periods
        costs = self._costs * (SPANS / periods)
        # A step ends by adding the next demand, which did not wait while the step's time passed.
        backlog, position, coming = np.split(self._units * (SPANS / periods), [m, m + n], axis=1)
        return Tally(
            costs=costs[:, :-1].transpose(1, 0, 2),
            perfect_cost=costs[:, -1]
            + (costs[:, ORDER_RATE] if self._simulator.system.features else 0),
            position=position + self._simulator.system.bom.astype(float) @ coming,
            backlog=np.maximum(backlog - coming, 0),
            demand=self._demand / periods,
            late=self._late / periods,
            controls=controls / periods,
            cycles=cycles,
        )

    def _count(self, counted: Array) -> None:
        waiting = self._simulator.backlog, self._simulator.demand
        _count_service(counted, self._arrived, *waiting, self._demand, self._late)
        if "lost_sale_costs" in self._simulator.system.features:
            self._late += counted * self._simulator.lost


@lean_kernel
def _perfect_cost(shortage: Array, holding: Array, balance: Array, costs: Array) -> None:
    """φ(Q) − h·Q into `costs`."""
    for k in range(len(costs)):
        costs[k] = shortage[k]
    for j in range(len(holding)):
        price, row = holding[j], balance[j]
        for k in range(len(costs)):
            costs[k] -= price * row[k]


@inline_kernel
def _accrue(total: Array, time: Array, rate: Array) -> None:
    for k in range(len(total)):
        total[k] += time[k] * rate[k]


@lean_kernel
def _integrate(
    time: Array,
    rates: Array,
    perfect: Array,
    watched: tuple[Array, ...],
    costs: Array,
    units: Array,
) -> None:
    """Add the last step's costs and units, each copy's for its `time`."""
    for part in range(len(rates)):
        _accrue(costs[part], time, rates[part])
    _accrue(costs[-1], time, perfect)
    row = 0
    for block in watched:
        for item in range(len(block)):
            _accrue(units[row], time, block[item])
            row += 1


@lean_kernel
def _integrate_by_copy(
    step: tuple[Array, Array],
    edges: Array,
    rates: tuple[Array, Array],
    watched: tuple[Array, ...],
    sums: tuple[Array, Array],
) -> None:
    """As `_integrate`, for copies whose steps fall into different spans."""
    (before, after), (by_part, perfect), (costs, units) = step, rates, sums
    for k in range(len(before)):
        if after[k] <= edges[0] or before[k] >= edges[-1]:
            continue
        for span in range(len(edges) - 1):
            time = min(after[k], edges[span + 1]) - max(before[k], edges[span])
            if time <= 0:
                continue
            for part in range(len(by_part)):
                costs[span, part, k] += time * by_part[part, k]
            costs[span, -1, k] += time * perfect[k]
            row = 0
            for block in watched:
                for item in range(len(block)):
                    units[span, row, k] += time * block[item, k]
                    row += 1


@lean_kernel
def _count_service(
    counted: Array, arrived: Array, backlog: Array, coming: Array, demand: Array, late: Array
) -> None:
    """Count what `arrived` for this step, and what of it still waits. The oldest go first."""
    for i in range(len(arrived)):
        _accrue(demand[i], counted, arrived[i])
        for k in range(len(counted)):
            late[i, k] += counted[k] * min(arrived[i, k], backlog[i, k] - coming[i, k])
