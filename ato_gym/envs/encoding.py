"""The default spaces: scaled numbers that a neural network can learn from."""

from __future__ import annotations

from functools import partial
from typing import Any

import numpy as np
from gymnasium import spaces
from numpy.typing import ArrayLike

from ato_gym.envs import scaling
from ato_gym.envs.calendar import Calendar, Known, calendar_names
from ato_gym.envs.fused import read_epoch
from ato_gym.envs.scaling import BOUND, BUCKETS, INDEX, LAG
from ato_gym.loading import SystemLike, as_system
from ato_gym.model.system import System
from ato_gym.simulation import Decision, Simulator, State, layout, simulator_for
from ato_gym.simulation.actions import action_tables, room_to_decode, write_actions
from ato_gym.simulation.continuous.simulator import ticks_of
from ato_gym.simulation.simulator import quantities, table_of
from ato_gym.simulation.state import TimedArrivals
from ato_gym.validation import Array, nearest, refuse

_FLOATS = (np.dtype(np.float32), np.dtype(np.float64))
# Observations are taken to be ours if this share of their entries is this close to whole units.
_MOST_ENTRIES, _NEARLY_WHOLE = 0.9, 1e-2


class Encoding:
    """Turns states into observations and actions into decisions, and back, for many copies.

    With `u`, `σ` the mean and standard deviation of a component's usage per period, and `μ`, `s`
    those of a product's demand, an entry is `z / (1 + |z|/10)`. Each divisor is at least 1.

    | entries | `z` |
    |---|---|
    | on hand | `(x − u) / (σ√L)` |
    | backlog | `(x − μ) / s` |
    | position | `(x − (L−1)u) / (σ√L)` |
    | each component's `L − 1` pipeline slots | `(x − u) / σ` |

    An order action of −1 is `floor(max(0, u − 5σ))`, 0 is `u` and +1 is `ceil(u + 5σ)`. An
    allocation action `a ≥ 0` asks to serve the whole backlog, and `a < 0` the share `1 + a`.

    Beyond the paper's model, an observation ends with those of these entries that apply:

    | for each | entry |
    |---|---|
    | component with delays | `z = x / (u + σ)` for what is overdue, which no slot then holds |
    | component with order days | the periods until the next one, over `order_every`; 0 is today |
    | season | the phase over the cycle |
    | product, in a season | `z` for the next period's mean demand, as for its backlog |
    | component, in a season | `z = (x − uL) / (σ√L)` for the mean usage of the coming lead time |
    | regime that is seen | 1 if it drew the latest demand, and else 0 |
    | span and product, if regimes are hidden | `z` for the `recent_demand`, as for its backlog |

    There, −1 orders nothing, and +1 twice the minimum or economic order, or the busiest order
    cycle's usage, and 5σ more. 0 is a mean cycle's usage, or nothing if such a lot is larger.
    Under regimes, +1 also adds the most by which a change of regime raises a lead time's usage.

    `observation_names` has a name for each entry, in this order: `on_hand[j]`, `backlog[i]`,
    `position[j]`, `pipeline[j, k]`, `overdue[j]`, `until_order_day[j]`, `phase`,
    `coming_demand[i]`, `coming_usage[j]`, `regime[r]` and `recent_demand[i, span]`. Here j is a
    component's name, i a product's, and k a slot as in `State`. Continuous review has `demand[i]`,
    `pipeline_quarter[j, k]` and `may_order` after the positions.

    The docstring of `ATO-Continuous-v0` has the spaces for `review="continuous"`.
    """

    def __init__(self, system: SystemLike, review: str = "periodic") -> None:
        self.system, self.review = as_system(system), review
        system = self.system
        simulator_for(review).check(system)
        self._continuous = review == "continuous"
        if self._continuous:
            self._entries = scaling.continuous_entries(system)
        else:
            self._entries = scaling.periodic_entries(system)
        self._ranges, self._reordered = action_tables(system, review)
        self._calendar = Calendar(system)
        # Continuous review ends an observation with `may_order`.
        self._observed = len(self._entries) + self._continuous + self._calendar.size
        self._acted = sum(system.bom.shape)
        self.observation_space = spaces.Box(-BOUND, BOUND, (self._observed,))
        self.action_space = spaces.Box(-1, 1, (self._acted,))
        self._rows = layout.slices(system.bom.shape)
        shares = np.arange(BUCKETS + 1)[:, None] / BUCKETS
        self._bucket_edges = shares * system.lead_times
        components = np.arange(len(system.components))
        self._edges_in_ticks = np.vstack([nearest(shares * ticks_of(system)[1]), components])

    @property
    def observation_names(self) -> tuple[str, ...]:
        """A name for each entry of an observation, such as `on_hand[frame]`."""
        names = scaling.entry_names(self.system, self._entries, self._continuous)
        return (*names, *(["may_order"] if self._continuous else calendar_names(self.system)))

    def observe(self, state: State) -> Array:
        """The observations (copies, entries) of a state."""
        shown = ("on_hand", "backlog", "position", "demand")
        units = table_of(self.system, **{name: getattr(state, name) for name in shown})
        overdue = np.ascontiguousarray((state.overdue * (self.system.longest_delays > 0)).T)
        if self._continuous:
            totals = np.stack([state.arriving_within(edge).T for edge in self._bucket_edges])
        else:
            # As a periodic simulator's log: running totals of orders, with the latest last.
            totals = np.zeros((state.pipeline.shape[2] + 1, *state.on_hand.T.shape), np.int64)
            for j, lead in enumerate(self.system.lead_times):
                open_orders = state.pipeline[:, j, : lead - 1].copy()
                open_orders[:, :1] -= overdue[j, :, None]
                totals[len(totals) + 1 - lead :, j] = np.cumsum(open_orders, axis=1).T
        observations = self._squash(units, np.ascontiguousarray(totals), len(totals) - 1)
        if self._continuous:
            observations[:, -1] = state.may_order
        if self._calendar.size:
            recent = None
            if self.system.demand.is_hidden:
                recent = np.ascontiguousarray(state.recent_demand.transpose(1, 2, 0))
            known = Known(nearest(state.time), state.phase, overdue, recent)
            self._calendar.write(known, observations)
        return observations

    def state(self, observation: ArrayLike) -> State:
        """The state behind observations: exact for ordinary ones, approximate far out.

        The chances of a hidden regime follow from the latest demand alone.
        """
        observations = as_rows("observation", observation, self._observed).astype(float)
        refuse("observation", observations, np.isnan(observations), "it must be a number")
        amounts = nearest(scaling.unsquash(observations, self._entries))
        lag, index = self._entries[:, [LAG, INDEX]].astype(int).T
        units = np.zeros((len(amounts), layout.height(self.system.bom.shape)), np.int64)
        units[:, index[lag == 0]] = amounts[:, lag == 0]
        counts = {name: np.maximum(units[:, rows], 0) for name, rows in self._rows.items()}
        on_order, leads = np.maximum(amounts[:, lag > 0], 0), self.system.lead_times
        if self._continuous:
            buckets = on_order.reshape(len(units), -1, BUCKETS)
            return State.unchecked(
                system=self.system,
                position=units[:, self._rows["position"]],
                time=np.zeros(len(units)),
                may_order=observations[:, -1] > 0.5,
                arrivals=TimedArrivals(partial(_spread_evenly, leads), (buckets,)),
                **{name: counts[name] for name in ("on_hand", "backlog", "demand", "served")},
            )
        pipeline, component = np.zeros((len(units), len(leads), leads.max()), int), index[lag > 0]
        pipeline[:, component, leads[component] - 1 - lag[lag > 0]] = on_order
        shown = self._calendar.read(observations)
        pipeline[:, :, 0] += shown["overdue"]
        stocks = {name: counts[name] for name in ("on_hand", "backlog")}
        state = State(self.system, **stocks, pipeline=pipeline, **shown)
        if self.system.demand.is_hidden:
            state.recent_demand = self._calendar.recent_in(observations)
        return state

    def decision(self, action: ArrayLike, state: State) -> Decision:
        """What actions ask for, in units."""
        units = table_of(self.system, backlog=state.backlog, demand=state.demand)
        self._decode(as_rows("action", action, self._acted, len(state.backlog)), units)
        return Decision(units[self._rows["ordered"]].T, units[self._rows["served"]].T)

    def action(self, decision: Decision, state: State) -> Array:
        """The actions (copies, n + m) that come nearest to a decision."""
        (n, m), copies = self.system.bom.shape, len(state.backlog)
        middle, down, up = self._ranges.T
        reordered = state.demand @ self.system.bom.T * self._continuous
        excess = quantities("order", decision[0], copies, n) - middle - reordered
        order = excess / np.maximum(np.where(excess < 0, down + reordered, up), 1e-9)
        serve = quantities("serve", decision[1], copies, m)
        share = np.where(serve >= state.backlog, 1, serve / np.maximum(state.backlog, 1) - 1)
        return np.clip(np.hstack([order, share]), -1, 1).astype(np.float32)

    def read(self, simulator: Any) -> Array:
        """Every copy's observation, as `observe` would give it, from a simulator's own arrays."""
        if not self._continuous:
            squashed = self._squash(simulator.units, simulator.log, simulator.now)
            return self.with_calendar(simulator, squashed)
        observations = np.empty((simulator.copies, self._observed), np.float32)
        arrays = simulator.units, simulator.clock, simulator.queue, simulator.ends
        read_epoch(observations, self.kernel_tables(simulator.copies)[1], *arrays)
        return observations

    def with_calendar(self, simulator: Any, observations: Array) -> Array:
        """A periodic simulator's `observations`, after writing the entries that features add."""
        if self._calendar.size:
            extras = simulator.extras
            known = Known(extras.time, extras.phase, extras.overdue, simulator.recent)
            self._calendar.write(known, observations)
        return observations

    def write(self, simulator: Simulator, actions: Any) -> None:
        """Decode every copy's action into the simulator's next decision."""
        self._decode(as_rows("action", actions, self._acted, simulator.copies), simulator.units)

    def kernel_tables(self, copies: int) -> tuple[Any, ...]:
        """What the kernels in `fused` take as `to_decode` and `to_observe`."""
        to_observe = self._entries, scaling.room_to_squash()
        if not self._continuous:
            return (self._ranges, room_to_decode()), to_observe
        arrivals = np.empty((*self._bucket_edges.shape, copies), np.int64)
        to_decode = self._ranges, self._reordered, room_to_decode()
        return to_decode, (*to_observe, self._edges_in_ticks, arrivals)

    def check_fits(self, system: System, review: str) -> None:
        """Refuse a system or a clock on which the entries would mean something else."""
        ours = self.system
        if review != self.review:
            raise ValueError(f"encoding is for {self.review} review; give one for {review} review")
        if ours.bom.shape != system.bom.shape or (ours.lead_times != system.lead_times).any():
            raise ValueError(
                f"encoding is for a bom of shape {ours.bom.shape} with lead times "
                f"{ours.lead_times}, and the system has {system.bom.shape} with "
                f"{system.lead_times}; they must match"
            )
        if self._calendar.shape != Calendar(system).shape:
            raise ValueError(
                "encoding is for a system with other order days, another season, other regimes, or "
                "delays for other components; they must match"
            )

    def __setstate__(self, state: dict[str, Any]) -> None:
        # Pickles of the first release have no calendar.
        vars(self).update(state, _calendar=Calendar(state["system"]))

    def could_have_made(self, observations: Any) -> bool:
        """Whether these are the observations of some whole numbers of units."""
        if np.shape(observations)[1:] != (self._observed,):
            return False
        amounts = scaling.unsquash(np.asarray(observations, float), self._entries)
        return bool(np.mean(np.abs(amounts - np.round(amounts)) < _NEARLY_WHOLE) > _MOST_ENTRIES)

    def _squash(self, units: Array, totals: Array, now: int) -> Array:
        observations = np.empty((units.shape[1], self._observed), np.float32)
        scaling.write_observations(units, totals, now, self._entries, observations)
        return observations

    def _decode(self, actions: Array, units: Array) -> None:
        if not write_actions(actions, units, self._ranges, self._reordered):
            refuse("action", actions, np.isnan(actions), "it must be a number from -1 to 1")


def as_rows(name: str, value: Any, width: int, copies: int | None = None) -> Array:
    """A user's one row or batch of rows, as contiguous floats (copies, width)."""
    array = np.ascontiguousarray(value)
    if array.dtype not in _FLOATS:
        if array.dtype.kind not in "iufb":
            raise ValueError(f"{name} is {value!r:.60}; give an array of {width} numbers")
        array = array.astype(float)
    if array.ndim == 1:
        array = array[None]
    if array.shape != (copies or len(array), width):
        expected = (width,) if copies in (1, None) else (copies, width)
        raise ValueError(f"{name} has shape {np.shape(value)}; it must be {expected}")
    return array


def _spread_evenly(leads: Array, buckets: Array, horizons: Array, components: Array) -> Array:
    """The arrivals, if each bucket's units come evenly over its part of the lead time."""
    reached = horizons / leads[components] * BUCKETS
    shares = np.clip(reached[:, None] - np.arange(BUCKETS), 0, 1)
    return nearest((buckets[:, components] * shares).sum(axis=2))
