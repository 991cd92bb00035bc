"""Periodic review: serve, order, charge, deliver, draw demand."""

from functools import partial
from typing import Any

import numpy as np

from ato_gym.model.demand.history import recent_after
from ato_gym.model.features import TERMS_DEMAND_AND_LOSSES
from ato_gym.model.system import System
from ato_gym.runtime.compiling import lean_kernel
from ato_gym.simulation.decisions import prices_of
from ato_gym.simulation.filtering import recent_at_first, remember
from ato_gym.simulation.periodic.demand import (
    draw_in_phases,
    draw_in_threads,
    first_period_tables,
    pays_to_share,
)
from ato_gym.simulation.periodic.extras import Extras
from ato_gym.simulation.periodic.step import step_period
from ato_gym.simulation.replay import Replay, check_total
from ato_gym.simulation.serving import bom_lines
from ato_gym.simulation.simulator import Simulator
from ato_gym.simulation.state import WHOLE_PERIOD, Arrivals, State, check_slots
from ato_gym.validation import Array, nearest, numbers

# A log has spare rows for this many steps, if they take no more than so many numbers.
_SPARE_ROWS, _SPARE_NUMBERS = 256, 2**17


class PeriodicSimulator(Simulator):
    """The pipeline is `log` (rows, n, copies): cumulative orders, with the latest in row `now`.

    Rows are only ever added, and a full log is replaced by a new one. So a `State` can keep its
    pipeline by reference, and a step costs the same whatever the lead times.

    `recent` (spans, m, copies) is the recent demand. It is kept up under hidden regimes, while a
    `History` is replayed, and once someone has asked to `keep_recent`.
    """

    review, handles = "periodic", TERMS_DEMAND_AND_LOSSES
    recent: Array | None = None
    _draws_in_threads = False

    def __init__(self, system: System, copies: int) -> None:
        super().__init__(system, copies)
        self.leads = np.array(system.lead_times)
        self._depth = log_depth(system)
        self.extras = Extras(system, copies) if system.features else None
        spare = max(self._depth, min(_SPARE_ROWS, _SPARE_NUMBERS // self.on_hand.size))
        self.log = np.zeros((self._depth + spare, *self.on_hand.shape), np.int64)
        self.now = self._depth - 1
        self._steps, self._started = 0, np.zeros(copies, np.int64)
        self._constants = constants_of(system)
        self._draws_in_threads = not system.features and pays_to_share(copies, self._constants[-1])
        self._warm = self._start_with(nearest(system.mean_usage))

    def _start_with(self, usage: Array) -> tuple[Array, Array, Array]:
        """The `_columns` of a state with this `usage` on hand and in each slot of the pipeline."""
        slots = np.arange(self.leads.max()) < self.leads[:, None] - 1
        return self._columns(State(self.system, on_hand=usage, pipeline=usage[:, None] * slots))

    @classmethod
    def check(cls, system: System) -> None:
        """Refuse unknown features, fractional lead times, and pipelines that are too large."""
        system.check_handled(cls.handles, "periodic review", "leave that out of the system")
        remedy = (
            "periodic review needs whole periods; use ATO-Continuous-v0 (review 'continuous'), "
            "or restate the system with system.with_period(length)"
        )
        system.check_whole_lead_times(remedy)
        check_slots(system)

    @classmethod
    def footprint(cls, system: System) -> int:
        """About how many numbers one copy takes, mostly for its log."""
        n, m = system.bom.shape
        # A log is twice the longest lead time, and an old one lives on while it is renewed.
        return int(n * (4 * (system.lead_times + system.longest_delays).max() + 8) + 6 * m)

    @classmethod
    def steps_per_period(cls, system: System) -> float:
        """One, under any policy."""
        return 1.0

    def _histories(self, demand: Any, which: Array) -> Array:
        demand, m = numbers("demand", demand, whole=True), len(self.backlog)
        if demand.shape[1:] not in ((m,), (1, m), (self.copies, m)) or not len(demand):
            raise ValueError(
                f"demand has shape {demand.shape}; give (periods, {m}) "
                f"or (periods, {self.copies}, {m})"
            )
        check_total("demand", demand.sum(axis=0, dtype=float), self.system)
        histories = demand.reshape(len(demand), -1, m).transpose(1, 0, 2)
        return histories if len(histories) == 1 else histories[which]

    def reset(self, which: Array | None = None, state: State | None = None) -> None:
        """Start the copies in `which` from `state`, or warm and with the demand of time 0.

        A warm start has a period's mean usage on hand and in each slot of the pipeline.
        """
        which = np.ones(self.copies, bool) if which is None else which.copy()
        self._put_into(state, which)
        if state is None:
            self._add_first_demand(which)
        self._reset_recent(which, state)

    def reset_by(self, step: Any, first_argument: Any) -> None:
        """`reset()` by a kernel as for `step_by`, for a system without features or a history."""
        everyone = np.ones(self.copies, bool)
        self._put_into(None, everyone)
        period = self.now, True, True
        step(first_argument, self.units, self.log, self.rates, self.streams, period, None)
        self._reset_recent(everyone, None)

    def _put_into(self, state: State | None, which: Array) -> None:
        if state is not None:
            self._check_state(
                state, np.maximum(self.leads - 2, np.sign(self.system.longest_delays) - 1)
            )
            units, log, time = self._columns(state)
        elif self.opening.empty is not None:
            usage = nearest(self.system.mean_usage) * ~self.opening.empty
            units, log, time = self._start_with(usage)
        else:
            units, log, time = self._warm
        if state is None and (dated := self.history and self.history.dated):
            time = time + len(dated.earlier) % self.system.cycle
        self._renew_log()
        # The first state has a column for each copy, or one for all.
        np.copyto(self.units, units, where=which)
        np.copyto(self.log[: len(log)], log, where=which)
        np.copyto(self._started, self._steps - time, where=which)
        np.copyto(self.rates, 0.0, where=which)
        if self.extras is not None:
            overdue = 0 if state is None else self._overdue_in(state).T
            self.extras.reset(which, self.streams, time, overdue, self._first_chances(state))

    def _first_chances(self, state: State | None) -> Array:
        """The long-run law, unless there is a state of a system with as many regimes."""
        chain = self.system.demand.chain
        is_told = state is not None and len(state.system.demand.chain) == len(chain)
        return state.chances if is_told and state else chain.stationary[None]

    def _add_first_demand(self, which: Array) -> None:
        draws = self.history is None or not self.history.active[which].any()
        if self.history is not None and not draws:
            self.demand[:, which] = self.history.take(which).T
        elif self.extras is not None:
            self._draw(which, self.regime)
            draws = False
        units, streams = self.units.compress(which, axis=1), self.streams[which]
        period, extras = (self.now, draws, True), self.extras and self.extras.arrays
        step_period(self._constants, units, self.log, self.rates, streams, period, extras)
        self.units[:, which], self.streams[which] = units, streams
        if self.extras is not None:
            self.extras.see_first_demand(which, self.demand)

    def _reset_recent(self, which: Array, state: State | None) -> None:
        dated, mean = self.history and self.history.dated, self.system.demand.mean
        if state is not None and "recent_demand" in vars(state):
            recent = np.broadcast_to(
                state.recent_demand, (self.copies, *state.recent_demand.shape[1:])
            )
        elif dated:
            before = recent_after(dated.earlier, mean)
            recent = (
                recent_at_first(before, self.demand.T)
                if state is None
                else np.tile(before, (self.copies, 1, 1))
            )
        elif self.system.demand.is_hidden or self.recent is not None:
            recent = recent_at_first(mean, self.demand.T)
        else:
            return
        self.keep_recent()[..., which] = recent[which].transpose(1, 2, 0)

    def keep_recent(self) -> Array:
        """`recent`. If it has not been kept so far, it begins with the latest demand."""
        if self.recent is None:
            first = recent_at_first(self.system.demand.mean, self.demand.T)
            self.recent = np.ascontiguousarray(first.transpose(1, 2, 0))
        return self.recent

    def _columns(self, state: State) -> tuple[Array, Array, Array]:
        """A state as columns of `units` and of `log`, and its time."""
        # The order in slot k was placed L − 1 − k periods ago.
        slot = np.arange(self._depth)[:, None] - self._depth + self.leads - 1
        slots = state.pipeline.shape[2]
        placed = state.pipeline[:, np.arange(len(self.leads)), slot.clip(0, slots - 1)]
        placed = placed * ((slot >= 0) & (slot < slots))
        # What is overdue is taken to be one period late.
        placed += self._overdue_in(state)[:, None] * (1 * (slot == -1) - (slot == 0))
        log = np.cumsum(placed, axis=1).transpose(1, 2, 0)
        return self._units_of(state), np.ascontiguousarray(log), nearest(state.time)

    def _overdue_in(self, state: State) -> Array:
        """With a lead time of 1, all that is on order is overdue."""
        first_slot = state.pipeline[:, :, 0]
        overdue = np.where(self.leads == 1, first_slot, np.minimum(state.overdue, first_slot))
        return overdue * (self.system.longest_delays > 0)

    def _unknown_future(self, keys: Array) -> dict[str, Any]:
        extras = self.extras and self.extras.with_other_streams(keys)
        return super()._unknown_future(keys) | {"extras": extras}

    def _take_demand(self, history: Replay) -> None:
        """The next period's demand, from the history for copies that have one."""
        self.demand[:, history.active] = history.take(history.active).T
        if not history.active.all():
            coming = self.extras.coming_phases() if self.extras else np.zeros(self.copies, np.int64)
            self._draw(~history.active, coming)

    def _draw(self, which: Array, phases: Array) -> None:
        """Draw the demand of the copies in the mask `which`, apart from a step."""
        streams = self.streams[which]
        self.demand[:, which] = draw_in_phases(self.system, streams, phases[which])
        self.streams[which] = streams

    def _renew_log(self) -> None:
        log = np.empty_like(self.log)
        log[: self._depth] = self.log[self.now + 1 - self._depth : self.now + 1]
        self.log, self.now = log, self._depth - 1

    def step(self) -> None:
        """Carry out the decision, and run all copies on by one period."""
        self.step_by(step_period, self._constants)

    def step_by(self, step: Any, first_argument: Any) -> Any:
        """Step by a kernel that takes `first_argument`, and then the others of `step_period`."""
        if self.now + 1 == len(self.log):
            self._renew_log()
        draws, lead_in = self.history is None, self.opening.lead_in
        if self.history is not None:
            self._take_demand(self.history)
        elif lead_in is not None and self._steps - self._started[0] < lead_in.periods:
            self.demand[:], draws = lead_in.demand(self.time + 1), False
        elif self._draws_in_threads:
            draw_in_threads(self.streams, self.demand, self._constants[-1])
            draws = False
        period = self.now, draws, False
        extras = None if self.extras is None else self.extras.arrays
        outcome = step(
            first_argument, self.units, self.log, self.rates, self.streams, period, extras
        )
        if outcome is not None:
            self.now += 1
            self._steps += 1
            if self.recent is not None:
                remember(self.recent, self.demand)
        return outcome

    @property
    def time(self) -> Array:
        """Each copy's time, in whole periods."""
        return self._steps - self._started

    @property
    def elapsed(self) -> float:
        """Every step takes one period."""
        return 1.0

    @property
    def may_order(self) -> Array:
        """True for every copy. Order days are applied within the step."""
        return np.ones(self.copies, bool)

    @property
    def exhausted(self) -> Array | bool:
        """Which copies have taken the last period of their history."""
        return self.history is not None and self.history.active & (self.history.rows_left <= 0)

    def arrivals(self) -> Arrivals:
        """The pipeline as it is now, with overdue units due in the next period."""
        if self.extras is None or "delays" not in self.system.features:
            return arrivals_in(self.log, self.now, self.leads, None)
        return arrivals_in(self.log, self.now, self.leads, self.extras.overdue.copy())

    def foresee(self, horizons: Array, components: Array, out: Array) -> None:
        """Straight from the log, if nothing can be overdue."""
        if "delays" in self.system.features:
            super().foresee(horizons, components, out)
        else:
            _foresee(self.balance, self.log, self.now, self.leads, horizons, components, out)

    @property
    def lost(self) -> Array:
        """The units (m, copies) whose customers left in the last period."""
        return super().lost if self.extras is None else self.extras.lost

    @property
    def regime(self) -> Array:
        """Each copy's regime, hidden or not."""
        if self.extras is None or not self.system.demand.has_regimes:
            return super().regime
        return self.extras.phase

    def state(self) -> State:
        """A snapshot. Of a hidden regime it has only the chances."""
        state, extras = super().state(), self.extras
        if extras is not None:
            state.overdue = extras.overdue.copy().T
            if len(extras.chances):
                state.chances = extras.chances.copy().T
            else:
                state.phase = extras.phase.copy()
        if self.recent is not None:
            state.recent_demand = self.recent.copy().transpose(2, 0, 1)
        if self.history is not None and (dates := self.history.dates()) is not None:
            state.date = dates
        return state


def log_depth(system: System) -> int:
    """How many of a log's latest rows a step may read."""
    return int((system.lead_times + system.longest_delays).max()) + ("delays" in system.features)


def constants_of(system: System) -> tuple[Any, ...]:
    """The `constants` of `step_period`: lead times, `bom_lines`, prices, and tables of demand."""
    leads = np.array(system.lead_times)
    return leads, bom_lines(system), prices_of(system), first_period_tables(system)


def arrivals_in(log: Array, now: int, leads: Array, overdue: Array | None) -> Arrivals:
    """The pipeline of a `log` (rows, n, copies), and of what is `overdue` (n, copies)."""
    punctual = partial(_arrivals, log, now, leads)
    return punctual if overdue is None else partial(_with_overdue, punctual, overdue)


def _with_overdue(punctual: Arrivals, overdue: Array, horizons: Array, components: Array) -> Array:
    """What is overdue counts as due in the next period."""
    return punctual(horizons, components) + overdue[components].T * (horizons + WHOLE_PERIOD >= 1)


def _arrivals(log: Array, now: int, leads: Array, horizons: Array, components: Array) -> Array:
    """What is due within a horizon was ordered within that time after the last one delivered."""
    delivered = now + 1 - leads[components]
    due = np.minimum(delivered + horizons + WHOLE_PERIOD, now).astype(int)
    return (log[due, components] - log[delivered, components]).T


@lean_kernel
def _foresee(
    balance: Array,
    log: Array,
    now: int,
    leads: Array,
    horizons: Array,
    components: Array,
    out: Array,
) -> None:
    """The balances less `_arrivals`, in one pass."""
    for row in range(len(components)):
        j = components[row]
        delivered = now + 1 - leads[j]
        due = min(int(delivered + horizons[row] + WHOLE_PERIOD), now)
        short, before, after, foreseen = balance[j], log[delivered, j], log[due, j], out[row]
        for k in range(len(foreseen)):
            foreseen[k] = short[k] - (after[k] - before[k])
